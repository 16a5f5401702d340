"""Fields at points."""

import numpy as np
from mpi4py import MPI

from pnp_dolfinx.grids.locate import Locator
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.parallel import total


class PointValues:
    """Evaluates fields of one space at points that every rank knows, within the given cells."""

    def __init__(self, space: Space, points: np.ndarray, cells: np.ndarray) -> None:
        self._comm = comm = space.comm
        self._size = space.size
        location = Locator(space.grid, np.flatnonzero(cells)).find(points, nearest=False)
        finder = np.where(location.distance == 0, comm.rank, -1)
        comm.Allreduce(MPI.IN_PLACE, finder, MPI.MAX)
        self.found, self._mine = finder >= 0, finder == comm.rank
        self._nodes = space.cell_nodes[location.cell[self._mine]]
        self._weights = space.basis(location.barycentric[self._mine])[0]

    def __call__(self, field: np.ndarray) -> np.ndarray:
        """NaN at a point that was not found."""
        values = np.where(self.found, 0.0, np.nan)
        values[self._mine] = (field[self._nodes] * self._weights).sum(axis=1)
        return total(self._comm, values)

    def deposit(self, amounts: np.ndarray) -> np.ndarray:
        """The load vector of these amounts at the points."""
        load = np.zeros(self._size)
        np.add.at(load, self._nodes, amounts[self._mine, None] * self._weights)
        return load
