"""The coupled system of a refined grid: one multigrid cycle on the grids that it was refined from.

The unknowns are the potential and each species' electrochemical potential. Those stay smooth across
a double layer, so a grid that does not resolve the layer can still correct them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from petsc4py import PETSc

from pnp_dolfinx.grids.grid import Grid
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.grids.transfer import from_ancestors
from pnp_dolfinx.linear import options
from pnp_dolfinx.linear.krylov import Krylov
from pnp_dolfinx.linear.matrices import Layout
from pnp_dolfinx.linear.solver import NAMES, LinearSolver
from pnp_dolfinx.linear.system import Place, System
from pnp_dolfinx.problem import Settings
from pnp_dolfinx.sparse.blocks import Block
from pnp_dolfinx.sparse.summed_matrix import SummedMatrix
from pnp_dolfinx.support.timings import timed

# It needs about five. Where it needs this many, by dimension, a factorisation is the better tool.
_MOST_ITERATIONS = {2: 30, 3: 150}


class NestedSolver(LinearSolver):
    """For edge-averaged steady states with a potential of degree 1."""

    def __init__(
        self,
        settings: Settings,
        spaces: Sequence[Space],
        free: Sequence[np.ndarray],
        coarsest: Grid,
        stretched: bool,
    ) -> None:
        self._stretched = stretched
        super().__init__("coupled", settings, spaces, free)
        self._following: dict[int, np.ndarray] = {}
        with timed("set-up: interpolation"):
            interpolations, layout = [], self.layout
            while layout.spaces[0].grid is not coarsest:
                layout, interpolation = _coarser(layout)
                interpolations.append(interpolation)
        assert isinstance(self.krylov, Krylov)
        pc = self.krylov.ksp.getPC()
        pc.setType("mg")
        pc.setMGLevels(len(interpolations) + 1)
        for level, interpolation in enumerate(reversed(interpolations), 1):
            pc.setMGInterpolation(level, interpolation)

    def _create_krylov(self, role: str, settings: Settings) -> Krylov:
        dim = self.layout.spaces[0].grid.dim
        defaults = options.nested_options(self.layout.comm.size, dim, self._stretched)
        given = options.user_options(role, settings.petsc)
        return Krylov(NAMES[role], self.layout, defaults, given, None, _MOST_ITERATIONS[dim])

    def _assembled(self, system: System) -> PETSc.Mat:
        """With each change of potential taking the activities along, as in Boltzmann's law."""
        assert system.screened is not None
        free, self._potential = self.layout.free, system.screened.potential
        slopes = system.screened.boltzmann(np.ones(len(free[self._potential])))
        self._following = {field: slope * free[field] for field, slope in slopes.items()}
        blocks = dict(system.blocks)
        for (row, column), block in system.blocks.items():
            if column in self._following:
                blocks[row, self._potential] += block * self._following[column]
        return super()._assembled(replace(system, blocks=blocks))

    def _equilibrate(self, blocks: Mapping[Place, Block]) -> None:
        """Rows stay as they are: a coarse node's equation must be the plain sum of fine ones."""

    def _solve(self, rhs: np.ndarray, relative: float, absolute: float) -> list[np.ndarray]:
        solution = super()._solve(rhs, relative, absolute)
        for field, following in self._following.items():
            solution[field] += following * solution[self._potential]
        return solution


def _coarser(fine: Layout) -> tuple[Layout, PETSc.Mat]:
    """The free nodes of the parent grid, and the interpolation from them."""
    space = fine.spaces[0]
    assert space.grid.parent is not None
    parent, nodes = Space(space.grid.parent, 1), np.arange(space.size)
    sources, weights = from_ancestors(parent, space, nodes)
    rows, corner = np.nonzero(weights > 0.25)
    columns, weights = sources[rows, corner], np.round(2 * weights[rows, corner]) / 2
    twin = np.empty(parent.size, dtype=np.int64)
    twin[columns[weights == 1]] = rows[weights == 1]
    coarse = Layout([parent] * len(fine.spaces), [free[twin] for free in fine.free])
    owned = rows < space.owned
    matrix = SummedMatrix(
        space.comm,
        (fine.size, coarse.size),
        np.concatenate([numbers[rows[owned]] for numbers in fine.numbers]),
        np.concatenate([numbers[columns[owned]] for numbers in coarse.numbers]),
    )
    return coarse, matrix.fill(np.tile(weights[owned], len(fine.spaces)))
