"""What this installation is made of."""

import platform
from importlib import metadata

from mpi4py import MPI  # isort: skip

import dolfinx
from petsc4py import PETSc


def versions() -> dict[str, str]:
    try:
        own = metadata.version("pnp-dolfinx")
    except metadata.PackageNotFoundError:
        own = "not installed"
    vendor, release = MPI.get_vendor()
    return {
        "pnp-dolfinx": own,
        "DOLFINx": dolfinx.__version__,
        "PETSc": ".".join(map(str, PETSc.Sys.getVersion())),
        "MPI": f"{vendor} {'.'.join(map(str, release))}",
        "Python": platform.python_version(),
    }
