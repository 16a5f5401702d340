"""checkpoint.h5: the levels' histories in an order that any number of ranks can read."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.grids.ordering import node_ordering
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.output.slabs import SlabFile
from pnp_dolfinx.support.parallel import on_root, together

FORMAT = 1


class Checkpoint:
    def __init__(self, comm: MPI.Comm, path: Path, fingerprint: str) -> None:
        self._comm, self.path, self._fingerprint = comm, path, fingerprint
        self._ordering = cache(node_ordering)

    def save(self, levels: list[Level], record: dict[str, Any]) -> None:
        """`record` is whatever else the run needs, as JSON values."""
        histories = [
            {
                "depth": level.history.depth,
                "positions": [s.position for s in level.history.snapshots],
            }
            for level in levels
        ]
        header = {
            "format": FORMAT,
            "input_hash": self._fingerprint,
            "levels": histories,
            "record": record,
        }
        text = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        shapes: dict[str, Any] = {"header": (text.shape, np.uint8)}
        slabs = {"header": (0, text)} if self._comm.rank == 0 else {}
        for number, level in enumerate(levels):
            for field, space in enumerate(level.operators.spaces):
                ordering, name = self._ordering(space), f"level{number}/field{field}"
                columns = np.column_stack(
                    [s.state[field][: space.owned] for s in level.history.snapshots]
                )
                shapes[name] = (ordering.count, columns.shape[1]), np.float64
                slabs[name] = ordering.start, ordering.to_slab(columns)
        file = SlabFile.create(self._comm, self.path, shapes)
        file.write(slabs)
        file.publish()

    def header(self) -> dict[str, Any] | None:
        """None without a checkpoint. One that cannot be used is refused."""
        header = on_root(self._comm, self._read_header)
        if header is not None and header.get("format") != FORMAT:
            raise InputError(
                f"{self.path} has format {header.get('format')}; this version reads {FORMAT}"
            )
        if header is not None and header["input_hash"] != self._fingerprint:
            raise different_problem(self.path)
        return header

    def restore(self, levels: list[Level], header: dict[str, Any]) -> None:
        for number, (level, history) in enumerate(zip(levels, header["levels"], strict=True)):
            fields = []
            for field, space in enumerate(level.operators.spaces):
                ordering = self._ordering(space)
                with together(self._comm), h5py.File(self.path, "r", locking=False) as file:
                    slab = file[f"level{number}/field{field}"][ordering.start : ordering.stop]
                fields.append(
                    [space.shared(np.ascontiguousarray(c)) for c in ordering.from_slab(slab).T]
                )
            states = map(level.operators.fields.each, zip(*fields, strict=True))
            level.history.snapshots = list(map(level.snapshot, history["positions"], states))
            level.history.depth = history["depth"]
            level.state = level.history.snapshots[0].state

    def _read_header(self) -> dict[str, Any] | None:
        if not self.path.exists():
            return None
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                return json.loads(file["header"][()].tobytes())
        except (OSError, KeyError, ValueError) as error:
            raise InputError(
                f"the checkpoint {self.path} is damaged ({error}); start anew with --overwrite"
            ) from None


def different_problem(path: Path) -> InputError:
    return InputError(
        f"cannot resume: {path} belongs to a different problem, as the case or its mesh has "
        "changed. Resume with the case.toml in that folder, or use another --output."
    )
