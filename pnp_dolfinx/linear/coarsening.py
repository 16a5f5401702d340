"""The next level of a multigrid hierarchy, from the grid that this one was refined from."""

import numpy as np
from petsc4py import PETSc

from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.grids.transfer import from_ancestors
from pnp_dolfinx.linear.matrices import Layout
from pnp_dolfinx.sparse.summed_matrix import SummedMatrix


def coarser(fine: Layout) -> tuple[Layout, PETSc.Mat]:
    """The free nodes of the parent grid, and the interpolation from them."""
    space = fine.spaces[0]
    assert space.grid.parent is not None
    parent, nodes = Space(space.grid.parent, 1), np.arange(space.size)
    sources, weights = from_ancestors(parent, space, nodes)
    rows, corner = np.nonzero(weights > 0.25)
    columns, weights = sources[rows, corner], np.round(2 * weights[rows, corner]) / 2
    twin = np.empty(parent.size, dtype=np.int64)
    twin[columns[weights == 1]] = rows[weights == 1]
    coarse = Layout([parent] * len(fine.spaces), [free[twin] for free in fine.free], fine.by_node)
    owned = rows < space.owned
    matrix = SummedMatrix(
        space.comm,
        (fine.size, coarse.size),
        np.concatenate([numbers[rows[owned]] for numbers in fine.numbers]),
        np.concatenate([numbers[columns[owned]] for numbers in coarse.numbers]),
    )
    return coarse, matrix.fill([(weights[owned],)] * len(fine.spaces))
