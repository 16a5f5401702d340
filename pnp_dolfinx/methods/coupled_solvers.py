"""The linear solvers for one grid's Newton steps, and which of them takes the next."""

import logging
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.errors import ConvergenceError
from pnp_dolfinx.grids.grid import Grid
from pnp_dolfinx.linear.nested_multigrid import NestedSolver
from pnp_dolfinx.linear.options import user_options
from pnp_dolfinx.linear.solver import CHEAP_SIZE, LinearSolver
from pnp_dolfinx.linear.system import System

log = logging.getLogger("pnp_dolfinx")


class CoupledSolvers:
    def __init__(self, operators: Operators, is_coarse: bool) -> None:
        self._operators, self._role = operators, "coarse" if is_coarse else "coupled"
        self._nested: NestedSolver | None = None
        self._nested_failed = False
        self.all: list[LinearSolver] = []  # newest first
        self.current: LinearSolver

    def choose(self, coarse: Grid | None) -> None:
        """With a coarse grid, multigrid down to it where that applies."""
        if coarse is None or self._nested_failed or not self._can_nest(coarse):
            self.current = self._general
            return
        if self._nested is None:
            operators = self._operators
            self._nested = NestedSolver(
                operators.settings, operators.spaces, operators.conditions.free, coarse
            )
            self.all.insert(0, self._nested)
        self.current = self._nested

    def solve(
        self, system: System, rhs: list[np.ndarray], relative: float, absolute: float
    ) -> list[np.ndarray]:
        self.current.use(system)
        try:
            return self.current.solve(rhs, relative, absolute)
        except ConvergenceError as error:
            if self.current is not self._nested:
                raise
            if self._operators.comm.rank == 0:
                log.info(f"going on without the coarse grid as a preconditioner: {error}")
        finally:
            self.current.release()
        self._nested_failed, self.current = True, self._general
        return self.solve(system, rhs, relative, absolute)

    @cached_property
    def _general(self) -> LinearSolver:
        operators = self._operators
        solver = LinearSolver(
            self._role, operators.settings, operators.spaces, operators.conditions.free
        )
        self.all.insert(0, solver)
        return solver

    def _can_nest(self, coarse: Grid) -> bool:
        """In a short time step its point smoother fails, and in 3D its matrix is too large."""
        operators, settings, grid = self._operators, self._operators.settings, self._operators.grid
        return (
            operators.problem.schedule is None
            and grid.dim == 2
            and grid is not coarse
            and grid.descends_from(coarse)
            and (settings.linear, settings.scheme, settings.potential_degree) == ("auto", "eafe", 1)
            and "pc_type" not in user_options(self._role, settings.petsc)
            and operators.unknowns >= CHEAP_SIZE
        )
