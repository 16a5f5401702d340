"""A grid's edges, each once and pointing the same way on all ranks that have it."""

import numpy as np

from pnp_dolfinx.discrete.cells import Cells
from pnp_dolfinx.grids.space import Space


class Links:
    def __init__(self, space: Space, cells: Cells) -> None:
        # The quadratic space has a node on each edge, and knows who shares it.
        self._midpoints = midpoints = Space(space.grid, 2)
        local = (midpoints.lattice[:, cells.tail] * midpoints.lattice[:, cells.head]).argmax(axis=0)
        places = midpoints.cell_nodes[:, local]
        is_edge = np.bincount(places.ravel(), minlength=midpoints.size) > 0
        self._places, self._of_cells = np.flatnonzero(is_edge), (np.cumsum(is_edge) - 1)[places]
        self.is_owned = self._places < midpoints.owned
        tails, heads = cells.nodes[:, cells.tail], cells.nodes[:, cells.head]
        forward = space.global_numbers[tails] < space.global_numbers[heads]
        self._signs = np.where(forward, 1, -1).astype(np.int8)
        self.tail, self.head = np.zeros((2, len(self._places)), dtype=np.intp)
        self.tail[self._of_cells] = np.where(forward, tails, heads)
        self.head[self._of_cells] = np.where(forward, heads, tails)

    def summed(self, by_cell: np.ndarray, is_directed: bool = False) -> np.ndarray:
        """Over the cells of all ranks, from numbers on each cell's edges."""
        values = (by_cell * self._signs if is_directed else by_cell).ravel()
        everywhere = np.zeros(self._midpoints.size)
        everywhere[self._places] = np.bincount(self._of_cells.ravel(), values, len(self._places))
        return self._midpoints.summed(everywhere)[self._places]

    def in_cells(self, directed: np.ndarray) -> np.ndarray:
        return directed[self._of_cells] * self._signs

    def falls(self, nodal: np.ndarray) -> np.ndarray:
        return nodal[self.tail] - nodal[self.head]

    def means(self, nodal: np.ndarray) -> np.ndarray:
        return (nodal[self.tail] + nodal[self.head]) / 2
