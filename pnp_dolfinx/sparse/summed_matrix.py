"""A PETSc matrix that is filled again and again from entries at fixed places.

It lives in NumPy's arrays, so a fill is one pass over the values. With 69,000 rows in 3D, on one
rank, PETSc's CSR interface takes 12 times as long. Its COO interface takes 1.4 times as long (and a
fifth of the set-up), but petsc4py 3.22, which comes with DOLFINx 0.9, does not offer it.
"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

# NumPy gathers fastest with 64-bit indices, but in a large matrix their memory counts for more.
_MOST_WIDE_INDICES = 1_500_000


class SummedMatrix:
    """Entries at one place add up, whichever rank gives them. A negative index drops an entry."""

    def __init__(
        self, comm: MPI.Comm, local_shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray
    ) -> None:
        self._comm, (height, breadth) = comm, local_shape
        first_rows, first_columns = np.cumsum([(0, 0), *comm.allgather(local_shape)], axis=0).T
        top, left, width = first_rows[comm.rank], first_columns[comm.rank], first_columns[-1] + 1
        valid = (rows >= 0) & (columns >= 0)
        own = valid & (top <= rows) & (rows < top + height)

        outgoing = np.flatnonzero(valid & ~own)
        outgoing = outgoing[np.argsort(rows[outgoing], kind="stable")]
        self._outgoing = np.split(outgoing, np.searchsorted(rows[outgoing], first_rows[1:-1]))
        if comm.size > 1:
            received = self._exchanged(rows)
            rows, own = np.append(rows, received), np.append(own, np.ones(len(received), bool))
            columns = np.append(columns, self._exchanged(columns))

        # PETSc keeps the columns of other ranks apart; here they count as further rows.
        keys = rows - top + height * ((columns < left) | (columns >= left + breadth))
        keys *= width
        keys += columns
        keys[~own] = -1
        # A stable sort is fastest here, as the keys come in long ordered runs.
        order = np.argsort(keys, kind="stable")[len(own) - np.count_nonzero(own) :]
        keys = keys[order]
        is_first = np.diff(keys, prepend=-1) > 0
        repeated = np.flatnonzero(~is_first)
        self._first, self._repeated = order[is_first], order[repeated]
        if _MOST_WIDE_INDICES < len(own) < 2**31:
            self._first = self._first.astype(np.int32)
        self._repeated_at = repeated - np.arange(1, len(repeated) + 1)

        starts = np.searchsorted(keys[is_first], np.arange(2 * height + 1) * width)
        self._row_lengths = np.diff(starts).astype(np.int32)
        starts, cut = starts.astype(PETSc.IntType), starts[height]
        columns, self._values = columns[self._first].astype(PETSc.IntType), np.zeros(starts[-1])
        columns[:cut] -= left
        near = starts[: height + 1], columns[:cut], self._values[:cut]
        far = starts[height:] - starts[height], columns[cut:], self._values[cut:]
        self._matrix = PETSc.Mat().createAIJWithArrays(
            ((height, first_rows[-1]), (breadth, first_columns[-1])),
            (near, far) if comm.size > 1 else near,
            comm=comm,
        )

    def summed(self, entries: np.ndarray) -> np.ndarray:
        """The values of this rank's rows, in the matrix's own storage."""
        if self._comm.size > 1:
            entries = np.append(entries, self._exchanged(entries))
        # In this mode NumPy writes straight to `out`; all indices are in range.
        entries.take(self._first, out=self._values, mode="clip")
        np.add.at(self._values, self._repeated_at, entries[self._repeated])
        return self._values

    def fill(self, entries: np.ndarray, row_factors: np.ndarray | float = 1.0) -> PETSc.Mat:
        """Always the same object."""
        self.summed(entries)
        if isinstance(row_factors, np.ndarray):
            self._values *= np.tile(row_factors, 2).repeat(self._row_lengths)
        elif row_factors != 1:
            self._values *= row_factors
        self._matrix.assemble()
        return self._matrix

    def _exchanged(self, values: np.ndarray) -> np.ndarray:
        """Those that other ranks give for this rank's rows."""
        return np.concatenate(self._comm.alltoall([values[which] for which in self._outgoing]))
