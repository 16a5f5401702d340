"""A PETSc matrix that is filled again and again from entries at fixed places.

PETSc's COO interface does the same, but petsc4py 3.22 does not offer it.
"""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc


class SummedMatrix:
    """Entries at one place add up, whichever rank gives them. A negative index drops an entry."""

    def __init__(
        self, comm: MPI.Comm, local_shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray
    ) -> None:
        self._comm = comm
        first_rows, first_columns = np.cumsum([(0, 0), *comm.allgather(local_shape)], axis=0).T
        first, width = first_rows[comm.rank], max(1, first_columns[-1])
        valid = (rows >= 0) & (columns >= 0)
        own = valid & (first <= rows) & (rows < first + local_shape[0])

        outgoing = np.flatnonzero(valid & ~own)
        outgoing = outgoing[np.argsort(rows[outgoing], kind="stable")]
        self._outgoing = np.split(outgoing, np.searchsorted(rows[outgoing], first_rows[1:-1]))
        keys = rows.astype(np.int64) * width + columns
        incoming = np.concatenate(comm.alltoall([keys[which] for which in self._outgoing]))
        keys = np.concatenate([keys[own], incoming])
        # A stable sort is fastest here, as the keys come in long ordered runs.
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        is_new = np.diff(keys, prepend=-1) > 0
        places = np.empty(len(keys), dtype=PETSc.IntType)
        places[order] = np.cumsum(is_new, dtype=PETSc.IntType) - 1
        keys = keys[is_new]

        # Entries that are not this rank's go to a spare place at the end.
        self._places = np.full(len(rows), len(keys), dtype=PETSc.IntType)
        self._places[own], self._incoming = np.split(places, [len(places) - len(incoming)])
        self._incoming = self._incoming.copy()
        self._starts = np.searchsorted(
            keys, (first + np.arange(local_shape[0] + 1)) * width
        ).astype(PETSc.IntType)
        self._columns = (keys % width).astype(PETSc.IntType)
        self._size = ((local_shape[0], first_rows[-1]), (local_shape[1], first_columns[-1]))
        self._matrix: PETSc.Mat | None = None

    def summed(self, entries: np.ndarray) -> np.ndarray:
        """The values of this rank's rows."""
        values = np.bincount(self._places, entries, len(self._columns) + 1)[:-1].astype(
            float, copy=False
        )
        if self._comm.size > 1:
            received = self._comm.alltoall([entries[which] for which in self._outgoing])
            np.add.at(values, self._incoming, np.concatenate(received))
        return values

    def fill(self, entries: np.ndarray) -> PETSc.Mat:
        """Always the same object."""
        csr = self._starts, self._columns, self.summed(entries)
        if self._matrix is None:
            self._matrix = PETSc.Mat().createAIJ(self._size, csr=csr, comm=self._comm)
            self._matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)
        else:
            self._matrix.setValuesCSR(*csr)
        self._matrix.assemble()
        return self._matrix
