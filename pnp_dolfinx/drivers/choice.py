"""The grids, the method and the driver for a model."""

from mpi4py import MPI

from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.drivers.adaptive_steps import AdaptiveSteps
from pnp_dolfinx.drivers.driver import Driver
from pnp_dolfinx.drivers.fixed_steps import FixedSteps
from pnp_dolfinx.drivers.steady import Steady
from pnp_dolfinx.grids.grid import Grid, distribute
from pnp_dolfinx.grids.refine import refine
from pnp_dolfinx.guards.solvability import require_solvable
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.registry import create_method
from pnp_dolfinx.model import Model
from pnp_dolfinx.sparse.kernels import kernels
from pnp_dolfinx.support.parallel import together
from pnp_dolfinx.support.timings import timed
from pnp_dolfinx.terms.registry import TERMS


def create_driver(model: Model, comm: MPI.Comm) -> Driver:
    # Rank 0 first, so that the others find them compiled.
    for is_turn in (comm.rank == 0, comm.rank > 0):
        with together(comm):
            if is_turn:
                kernels()
    problem, settings, schedule = model.problem, model.settings, model.problem.schedule
    # Newton's method uses a coarse grid, where there is one, to find its first steady state.
    wants_coarse = settings.two_grids or (settings.method == "newton" and schedule is None)
    fine_grid, coarse_grid = _grids(model, comm, wants_coarse)
    fine = Level(Operators(problem, settings, fine_grid, TERMS), is_coarse=False)
    coarse = (
        Level(Operators(problem, settings, coarse_grid, TERMS), is_coarse=True)
        if coarse_grid
        else None
    )
    require_solvable(fine)
    method = create_method(settings.method, fine, coarse)
    if schedule is None:
        return Steady(method, coarse, problem.sweep.potentials if problem.sweep else None)
    if schedule.step is not None:
        return FixedSteps(method, coarse, schedule, model.screening)
    return AdaptiveSteps(method, coarse, schedule, model.screening)


@timed("set-up: grids")
def _grids(model: Model, comm: MPI.Comm, wants_coarse: bool) -> tuple[Grid, Grid | None]:
    table, base = model.case.mesh, distribute(comm, model.meshes.get("base"))
    if wants_coarse and model.has_coarse_mesh:
        coarse = refine(distribute(comm, model.meshes.get("coarse")), table.coarse_refine)
        return refine(base, model.refine), coarse
    if wants_coarse and model.refine:
        coarse = refine(base, table.coarse_refine)
        return refine(coarse, model.refine - table.coarse_refine), coarse
    return refine(base, model.refine), None
