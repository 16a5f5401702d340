"""A case made ready: the problem, the settings, and labelled meshes on rank 0."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from pnp_dolfinx.case.gauge import with_ground
from pnp_dolfinx.case.loading import PATH_KEYS
from pnp_dolfinx.case.quantities import blaming
from pnp_dolfinx.case.resolve import resolve
from pnp_dolfinx.case.schema import Case, Region
from pnp_dolfinx.case.screening import Screening
from pnp_dolfinx.case.settings import resolve_settings
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.geometry import sources
from pnp_dolfinx.geometry.dolfinx_mesh import DolfinxMesh, collect
from pnp_dolfinx.geometry.labels import Labels, label
from pnp_dolfinx.geometry.sources import Meshes
from pnp_dolfinx.geometry.surroundings import Surroundings, survey
from pnp_dolfinx.geometry.tagged import Group, TaggedMesh
from pnp_dolfinx.problem import DOMAIN, Problem, Settings
from pnp_dolfinx.protein import case as protein
from pnp_dolfinx.support.memory import MemoryBudget
from pnp_dolfinx.support.parallel import on_root, together
from pnp_dolfinx.support.timings import timed
from pnp_dolfinx.terms.registry import TERMS

# These say how to compute, not what; a run may be resumed with other values.
_NOT_HASHED = {
    "mesh": set(PATH_KEYS),
    "solver": {"linear", "petsc"},
    "output": {"checkpoint_seconds"},
}
_SAMPLES = 2000


@dataclass(frozen=True)
class Model:
    case: Case
    problem: Problem
    settings: Settings
    screening: Screening
    budget: MemoryBudget
    fingerprint: str
    # What was done to the case or its mesh that its author should know.
    notes: list[str]
    surroundings: list[Surroundings]
    has_coarse_mesh: bool
    # By "base" and "coarse"; empty on other ranks.
    meshes: dict[str, tuple[TaggedMesh, Labels]]


@timed("set-up: case and mesh")
def prepare(case: Case, comm: MPI.Comm, given: DolfinxMesh | None = None) -> Model:
    table = case.mesh
    source = sources.check_keys(table, given is not None)
    budget = MemoryBudget.of(comm, 1 + len(case.species), case.solver.degree)
    base = collect(given) if given else None
    with together(comm):
        if source == "file" and comm.rank == 0:
            base = sources.read_file("file", table)
    dim = comm.bcast(base.dim if base else len(table.size or ()) or 3)
    problem = resolve(_with_default_regions(case), dim)
    atoms = on_root(comm, lambda: protein.read_atoms(table)) if table.pqr else None
    if atoms is not None:
        problem = protein.with_atoms(problem, atoms)

    labelled: dict[str, tuple[TaggedMesh, Labels]] = {}
    with together(comm):
        if comm.rank == 0:
            if base is not None:
                meshes = Meshes(base)
            elif atoms is not None:
                meshes = protein.build_meshes(table, atoms, budget)
            else:
                meshes = sources.box_meshes(case, problem, budget)
            labelled = _label(case, problem, meshes, budget)

    surroundings = on_root(comm, lambda: survey(problem, *labelled["base"]))
    for kind in TERMS:
        problem = kind.complete(problem, surroundings)
    problem, gauge = with_ground(problem)
    has_coarse_mesh, notes, samples, fingerprint = on_root(
        comm, lambda: _facts(case, problem, labelled)
    )
    return Model(
        case=case,
        problem=problem,
        settings=resolve_settings(case, problem, has_coarse_mesh or table.refine > 0),
        screening=Screening(problem, samples),
        budget=budget,
        fingerprint=fingerprint,
        notes=[*notes, *filter(None, [gauge])],
        surroundings=surroundings,
        has_coarse_mesh=has_coarse_mesh,
        meshes=labelled,
    )


def _with_default_regions(case: Case) -> Case:
    if case.mesh.pqr:
        return protein.with_dry_regions(case)
    if not case.regions and case.dimensionless:
        return case.model_copy(update={"regions": {DOMAIN: Region()}})
    if not case.regions:
        raise InputError(
            "regions: this is required, with a permittivity for each region of the mesh; "
            f"that of a mesh given by `size` is [regions.{DOMAIN}]"
        )
    return case


def _label(
    case: Case, problem: Problem, meshes: Meshes, budget: MemoryBudget
) -> dict[str, tuple[TaggedMesh, Labels]]:
    table, labelled = case.mesh, {}
    coarse = sources.read_file("coarse_file", table) if table.coarse_file else meshes.coarse
    if coarse is not None:
        _check_overlap(meshes.base, coarse)
    for name, mesh, refine in (
        ("base", meshes.base, table.refine),
        ("coarse", coarse, table.coarse_refine),
    ):
        if mesh is None:
            continue
        budget.require(mesh.dim, len(mesh.cells), refine)
        if not case.regions:
            mesh = replace(mesh, regions=(Group(DOMAIN, None, np.arange(len(mesh.cells))),))
        if name == "base":
            labelled[name] = mesh, label(mesh, problem)
        else:
            with blaming("in the coarse mesh"):
                labelled[name] = mesh, label(mesh, problem)
    return labelled


def _check_overlap(base: TaggedMesh, coarse: TaggedMesh) -> None:
    """Curved boundaries differ a little between grids; anything more is another geometry."""
    boxes = [
        np.array([mesh.points.min(axis=0), mesh.points.max(axis=0)]) for mesh in (base, coarse)
    ]
    if base.dim != coarse.dim or np.any(
        np.abs(boxes[0] - boxes[1]) > 0.1 * np.ptp(boxes[0], axis=0)
    ):
        raise InputError(
            f"mesh.coarse_file: it spans {boxes[1].tolist()} and the fine mesh "
            f"{boxes[0].tolist()}; both must cover the same domain, in the same unit"
        )


def _facts(
    case: Case, problem: Problem, labelled: dict[str, tuple[TaggedMesh, Labels]]
) -> tuple[bool, list[str], np.ndarray, str]:
    keys = case.model_dump(exclude_defaults=True, exclude=_NOT_HASHED)
    digest = hashlib.sha256(json.dumps({k: v for k, v in keys.items() if v}, default=repr).encode())
    arrays = [
        a
        for mesh, labels in labelled.values()
        for a in (mesh.points, mesh.cells, labels.region, labels.facets)
    ]
    if problem.point_charges:
        arrays += [problem.point_charges.positions, problem.point_charges.charges]
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    mesh = labelled["base"][0]
    corners = [*mesh.points.argmin(axis=0), *mesh.points.argmax(axis=0)]
    samples = np.vstack([mesh.points[corners], mesh.points[:: len(mesh.points) // _SAMPLES + 1]])
    return (
        "coarse" in labelled,
        [f"mesh: {note}" for note in mesh.notes],
        samples,
        digest.hexdigest(),
    )
