"""Running a case from Python. Every rank calls these functions."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from pnp_dolfinx.case.loading import load_case, validate
from pnp_dolfinx.case.schema import Case
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.geometry.dolfinx_mesh import DolfinxMesh
from pnp_dolfinx.model import prepare
from pnp_dolfinx.output.folder import Folder
from pnp_dolfinx.results import Result, Step
from pnp_dolfinx.simulation import Simulation
from pnp_dolfinx.support.interrupts import deferred_signals
from pnp_dolfinx.support.parallel import abort_on_uncaught_errors, on_root

CaseSource = Case | Mapping[str, Any] | str | Path


def run(
    case: CaseSource,
    output: str | Path | None = None,
    *,
    mesh: DolfinxMesh | None = None,
    callback: Callable[[Step], Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    comm: MPI.Comm | None = None,
) -> Result:
    """Solve a case: a `Case`, a dictionary shaped like a case file, or the path of one.

    Files are written only with `output`. Resuming a finished run gives its summary and no fields.
    """
    started = perf_counter()
    abort_on_uncaught_errors()
    if comm is None:
        comm = MPI.COMM_WORLD if mesh is None else mesh.mesh.comm
    if resume and (overwrite or output is None):
        raise InputError("resume needs an output folder, and cannot go with overwrite")
    model = prepare(as_case(case, comm), comm, mesh)
    folder = None if output is None else Folder(comm, Path(output), model)
    earlier = folder.earlier_run(resume, overwrite) if folder else None
    if folder and earlier and earlier["converged"]:
        folder.remove_checkpoint()
        return Result(earlier, {}, folder.path)
    simulation = Simulation(model, comm, started)
    with deferred_signals() if folder else nullcontext():
        if folder:
            simulation.store_in(folder, resume)
        summary = simulation.run(callback)
    result = Result(summary, simulation.fields(), folder.path if folder else None)
    # In parallel PETSc frees the objects of earlier runs only when all ranks ask.
    PETSc.garbage_cleanup(comm)
    return result


def as_case(case: CaseSource, comm: MPI.Comm) -> Case:
    if isinstance(case, str | Path):
        return on_root(comm, lambda: load_case(case))
    return case if isinstance(case, Case) else validate(case)
