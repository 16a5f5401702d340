"""The machine's memory. A case far past it is refused before anything is built."""

import ctypes
import math
import os
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from pnp_dolfinx.errors import InputError

# By dimension, with multigrid; a factorisation needs more.
_BYTES_PER_UNKNOWN = {1: 700, 2: 900, 3: 2200}
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class MemoryBudget:
    available: float
    fields: int
    degree: int

    @staticmethod
    def of(comm: MPI.Comm, fields: int, degree: int) -> "MemoryBudget":
        machines = dict(comm.allgather((MPI.Get_processor_name(), _machine_memory())))
        return MemoryBudget(sum(machines.values()), fields, degree)

    def unknowns(self, dim: int, cells: float, refine: int) -> float:
        nodes = cells / math.factorial(dim) * 2.0 ** (dim * min(refine, 100)) * self.degree**dim
        return nodes * self.fields

    def needed(self, dim: int, cells: float, refine: int) -> float:
        return self.unknowns(dim, cells, refine) * _BYTES_PER_UNKNOWN[dim]

    def most_unknowns(self, dim: int) -> float:
        return self.available / _BYTES_PER_UNKNOWN[dim]

    def require(self, dim: int, cells: float, refine: int) -> None:
        if (needed := self.needed(dim, cells, refine)) > self.available:
            raise InputError(
                f"mesh: with refine = {refine} there would be about "
                f"{self.unknowns(dim, cells, refine):.2g} unknowns, which need an estimated "
                f"{needed / 1e9:.3g} GB of memory, and there are {self.available / 1e9:.3g} GB; "
                "use fewer cells or refinements, or more machines"
            )


def return_freed_memory() -> None:
    """glibc keeps what set-up's temporary arrays took, and later, larger ones come on top of it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _machine_memory() -> float:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, _LIMIT_FILES):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)
