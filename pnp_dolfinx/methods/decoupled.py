"""Poisson's equation for a given charge, and each species in a given potential."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.equations import Step, amount_defect
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.linear.solver import LinearSolver
from pnp_dolfinx.linear.system import Constraint, System
from pnp_dolfinx.methods.magnitudes import Magnitudes
from pnp_dolfinx.sparse.blocks import Block
from pnp_dolfinx.support.parallel import smallest
from pnp_dolfinx.support.timings import timed

# Of the nonlinear tolerance. Each solve corrects a guess, so a good guess saves iterations.
_LINEAR_SHARE = 1e-3


class DecoupledSolver:
    def __init__(self, operators: Operators, magnitudes: Magnitudes) -> None:
        self._operators, self._magnitudes = operators, magnitudes
        self._tolerance = _LINEAR_SHARE * operators.settings.tolerance
        self.solvers: dict[int, LinearSolver] = {}  # by field

    @timed("assembly")
    def potential(self, step: Step, guess: np.ndarray, charge: np.ndarray) -> np.ndarray:
        operators, guess = self._operators, self._with_held(0, step, guess)
        defect = (
            step.forcing.loads[0] + operators.charge_mass @ charge - operators.stiffness @ guess
        )
        rhs = [operators.potential_space.summed(defect)]
        return guess + self._poisson.solve(rhs, 1e-12, self._tolerance)[0]

    @timed("assembly")
    def species(
        self, step: Step, guesses: list[np.ndarray], potential: np.ndarray
    ) -> list[np.ndarray]:
        return [self._one_species(k, step, guess, potential) for k, guess in enumerate(guesses)]

    @cached_property
    def _poisson(self) -> LinearSolver:
        operators = self._operators
        solver = self._solver(0, "poisson")
        solver.use(System({(0, 0): operators.stiffness}))
        return solver

    def _one_species(
        self, index: int, step: Step, guess: np.ndarray, potential: np.ndarray
    ) -> np.ndarray:
        operators, guess = self._operators, self._with_held(1 + index, step, guess)
        flux = operators.transport.flux(index, potential, None)
        matrix = flux.matrix + operators.mass * step.rate
        load = step.forcing.loads[1 + index] + step.rate * (operators.mass @ step.past[index])
        constraints = [
            Constraint(
                0,
                nodes,
                {0: operators.volumes * nodes},
                amount_defect(operators, step, k, nodes, guess),
            )
            for k, nodes in operators.closed
            if k == index
        ]
        solver = self._solver(1 + index, "species")
        solver.use(System({(0, 0): matrix}, constraints=constraints))
        tolerance = self._tolerance * self._magnitudes.typical[index]
        found = (
            guess
            + solver.solve([operators.ion_space.summed(load - matrix @ guess)], 1e-12, tolerance)[0]
        )
        if self._magnitudes.positive and operators.transport.monotone:
            found = self._resolve_depleted(matrix, load, found, tolerance)
        return found

    def _resolve_depleted(
        self, matrix: Block, load: np.ndarray, found: np.ndarray, tolerance: float
    ) -> np.ndarray:
        """The solution of this M-matrix system is not negative, but where it lies below the linear
        solver's error, an iterate can be. One Jacobi sweep there has only non-negative terms."""
        space = self._operators.ion_space
        if not -1e3 * tolerance < smallest(space.comm, found) < 0:
            return found
        inflow = space.summed(load - matrix @ np.maximum(found, 0))
        diagonal = space.summed(matrix.diagonal())
        return np.divide(np.abs(inflow), diagonal, out=found.copy(), where=found < 0)

    def _solver(self, field: int, role: str) -> LinearSolver:
        if field not in self.solvers:
            operators, settings = self._operators, self._operators.settings
            # Newton's methods come here once, for the start, and factorise where they would.
            if "newton" in settings.method and settings.linear == "auto" and operators.grid.dim < 3:
                settings = replace(settings, linear="direct")
            spaces, free = (
                operators.spaces[field : field + 1],
                operators.conditions.free[field : field + 1],
            )
            self.solvers[field] = LinearSolver(role, settings, spaces, free)
        return self.solvers[field]

    def _with_held(self, field: int, step: Step, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[self._operators.conditions.held[field].nodes] = step.forcing.held[field]
        return values
