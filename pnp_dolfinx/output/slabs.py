"""An HDF5 file that all ranks write at once, without a parallel build of HDF5.

Rank 0 lays out every dataset first. From then on ranks only overwrite their own bytes, so the
file's structure never changes, and no kill can damage it.
"""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from pnp_dolfinx.output.files import draft_of, writing
from pnp_dolfinx.support.parallel import on_root, together

Shapes = Mapping[str, tuple[tuple[int, ...], Any]]  # shape and type by name


class SlabFile:
    def __init__(self, comm: MPI.Comm, path: Path, offsets: dict[str, int]) -> None:
        self._comm, self.path, self._offsets = comm, path, offsets

    @staticmethod
    def create(comm: MPI.Comm, path: Path, shapes: Shapes) -> "SlabFile":
        """As a draft, until `publish`."""
        return SlabFile(
            comm, draft_of(path), on_root(comm, lambda: _lay_out(draft_of(path), shapes))
        )

    @staticmethod
    def reopen(comm: MPI.Comm, path: Path, names: Iterable[str]) -> "SlabFile":
        def offsets() -> dict[str, int]:
            with writing(path), h5py.File(path, "r", locking=False) as file:
                return {name: file[name].id.get_offset() for name in names}

        return SlabFile(comm, path, on_root(comm, offsets))

    def write(self, slabs: Mapping[str, tuple[int, np.ndarray]], flush: bool = False) -> None:
        """For each dataset, this rank's first row and its rows."""
        with together(self._comm), writing(self.path), self.path.open("r+b") as file:
            for name, (start, rows) in slabs.items():
                if len(rows):
                    file.seek(self._offsets[name] + start * rows[:1].nbytes)
                    file.write(np.ascontiguousarray(rows).data)
            if flush:
                file.flush()
                os.fsync(file.fileno())

    def publish(self) -> None:
        self.write({}, flush=True)
        draft, self.path = self.path, self.path.with_suffix("")
        with together(self._comm), writing(self.path):
            if self._comm.rank == 0:
                draft.replace(self.path)


def _lay_out(path: Path, shapes: Shapes) -> dict[str, int]:
    with writing(path), h5py.File(path, "w", locking=False) as file:
        offsets = {}
        for name, (shape, dtype) in shapes.items():
            early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            offsets[name] = file.create_dataset(name, shape, dtype, dcpl=early).id.get_offset()
        return offsets
