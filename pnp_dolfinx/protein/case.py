"""What `mesh.pqr` means for a case."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pnp_dolfinx.case.quantities import blaming
from pnp_dolfinx.case.schema import Case, Mesh
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.geometry.gmsh_files import write_msh
from pnp_dolfinx.geometry.sources import Meshes
from pnp_dolfinx.problem import AtomicCharges, Problem
from pnp_dolfinx.protein.pqr import Atoms, read_pqr
from pnp_dolfinx.support.constants import ELEMENTARY_CHARGE
from pnp_dolfinx.support.memory import MemoryBudget

# In Å.
_RESOLUTION = 0.5
_PADDING = 25.0
_PROBE_RADIUS = 1.4
# How much coarser the coarse partner is: the first of these at which the pore stays open.
_COARSENINGS = (2.0, 1.5)


def with_dry_regions(case: Case) -> Case:
    """The protein and the membrane hold no ions, whether or not the case says so."""
    if case.dimensionless or case.exact is not None:
        raise InputError("mesh.pqr: needs a case in SI units, without [exact]")
    regions = dict(case.regions)
    for name in ("solvent", "protein", *(["membrane"] if case.mesh.membrane else [])):
        if name not in regions:
            raise InputError(
                f"regions.{name}: this is required with mesh.pqr, with its permittivity"
            )
    for name in {"protein", "membrane"} & set(regions):
        if regions[name].ions and "ions" in regions[name].model_fields_set:
            raise InputError(f"regions.{name}.ions: with mesh.pqr this region cannot hold ions")
        regions[name] = regions[name].model_copy(update={"ions": False})
    return case.model_copy(update={"regions": regions})


def read_atoms(table: Mesh) -> Atoms:
    path = Path(table.pqr or "")
    with blaming(f"mesh.pqr ({path.name})"):
        return read_pqr(path)


def with_atoms(problem: Problem, atoms: Atoms) -> Problem:
    region = [region.name for region in problem.regions].index("protein")
    if problem.dim != 3 or problem.regions[region].permittivity.value is None:
        raise InputError(
            "mesh.pqr: point charges need a 3D mesh, and a constant regions.protein.permittivity"
        )
    if problem.needs_gauge:
        raise InputError("mesh.pqr: needs a potential on the boundary `top` or `bottom`")
    charged = atoms.charges != 0
    charges = atoms.charges[charged] * ELEMENTARY_CHARGE / problem.scales.charge
    points = AtomicCharges(region, atoms.positions[charged], charges)
    return replace(problem, point_charges=points) if charged.any() else problem


def build_meshes(table: Mesh, atoms: Atoms, budget: MemoryBudget) -> Meshes:
    # Imported here, as SciPy's spatial routines take longer to load than a small case to solve.
    from pnp_dolfinx.protein.mesher import ProteinGeometry

    if table.membrane and table.membrane[0] >= table.membrane[1]:
        raise InputError("mesh.membrane: expected [z_low, z_high], the lower first")
    resolution, padding = table.resolution or _RESOLUTION, table.padding or _PADDING
    if padding < 4 * resolution:
        raise InputError("mesh.padding: expected at least four times mesh.resolution")
    # About 20 cells for each square of the molecule's surface, and one for each 50 Å^3 of the box.
    extent = np.ptp(atoms.positions, axis=0) + 2 * atoms.radii.max()
    area = min(extent @ np.roll(extent, 1), 4 * np.pi * atoms.radii @ atoms.radii)
    budget.require(3, 20 * area / resolution**2 + np.prod(extent + 2 * padding) / 50, table.refine)

    probe = _PROBE_RADIUS if table.probe_radius is None else table.probe_radius
    with blaming("mesh"):
        geometry = ProteinGeometry(atoms, table.membrane, padding, probe)
        fine, coarse = geometry.mesh(resolution), None
    for factor in () if table.refine or table.accuracy else _COARSENINGS:
        with suppress(InputError):
            coarse = coarse or geometry.mesh(factor * resolution)
    if table.save:
        path = Path(table.save)
        write_msh(path, fine)
        if coarse:
            write_msh(path.with_stem(f"{path.stem}-coarse"), coarse)
    return Meshes(fine, coarse)
