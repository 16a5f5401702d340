"""PETSc vectors and matrices over the free nodes of some fields."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.linear.system import Place
from pnp_dolfinx.sparse.blocks import Block, Pattern
from pnp_dolfinx.sparse.summed_matrix import SummedMatrix
from pnp_dolfinx.support.parallel import count_before


class Layout:
    """Numbers the free nodes, field after field on each rank. Held and dry nodes take no part."""

    def __init__(self, spaces: Sequence[Space], free: Sequence[np.ndarray]) -> None:
        self.spaces, self.free, self.comm = spaces, free, spaces[0].comm
        self._owned = [
            np.flatnonzero(mask[: s.owned]) for s, mask in zip(spaces, free, strict=True)
        ]
        ends = np.cumsum([0, *map(len, self._owned)])
        self.parts = [slice(start, end) for start, end in zip(ends, ends[1:], strict=False)]
        self.size = int(ends[-1])
        self.global_size: int = self.comm.allreduce(self.size)
        first = count_before(self.comm, self.size)
        counted = self.unpack(np.arange(first + 1.0, first + self.size + 1))
        self.numbers = [(field - 1).astype(PETSc.IntType) for field in counted]

    def pack(self, fields: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(
            [field[owned] for field, owned in zip(fields, self._owned, strict=True)]
        )

    def unpack(self, packed: np.ndarray) -> list[np.ndarray]:
        """With ghosts, and with zeros where a node is not free."""
        fields = []
        for space, owned, part in zip(self.spaces, self._owned, self.parts, strict=True):
            values = np.zeros(space.size)
            values[owned] = packed[part]
            fields.append(space.shared(values))
        return fields

    def vector(self) -> PETSc.Vec:
        return PETSc.Vec().createMPI((self.size, self.global_size), comm=self.comm)

    def field(self, index: int) -> "Layout":
        return Layout([self.spaces[index]], [self.free[index]])


def coupling_matrix(layout: Layout, patterns: list[tuple[Place, Pattern]]) -> SummedMatrix:
    """To be filled with the blocks' values, in this order."""
    return SummedMatrix(
        layout.comm,
        (layout.size, layout.size),
        np.concatenate([pattern.by_row(layout.numbers[row]) for (row, _), pattern in patterns]),
        np.concatenate(
            [layout.numbers[column][pattern.columns] for (_, column), pattern in patterns]
        ),
    )


def has_positive_off_diagonal(block: Block, space: Space) -> bool:
    """After the ranks' contributions are added, and beyond rounding."""
    diagonal = space.summed(block.diagonal())
    entries = block.data / block.pattern.by_row(diagonal)
    entries[block.pattern.rows == block.pattern.columns] = 0
    if space.comm.size > 1:
        everything = Layout([space], [np.ones(space.size, dtype=bool)])
        entries = coupling_matrix(everything, [((0, 0), block.pattern)]).summed(entries)
    return space.comm.allreduce(bool(np.any(entries > 1e-12)), MPI.LOR)
