"""A pore of meshes/nanopore.geo with the liquid and wall of nanopore.toml, as a DEVSIM device.

Lengths are in nanometres. A mesh is its `points`, the triangles of `water` and `membrane`, and the
edges of `top`, `bottom`, `wall` and `faces`.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import devsim
import devsim_models as models
import numpy as np
from devsim_models import BOLTZMANN, CHARGE, VACUUM

THERMAL = BOLTZMANN * 298.15 / CHARGE
BULK, WALL_CHARGE = 0.0602214076, -0.05e-18  # per nm^3, and C per nm^2
SPECIES = {"K": (1, 1.96e9), "Cl": (-1, 2.03e9)}
PERMITTIVITY = {"water": 78.5, "membrane": 3.0}
DEVICE = {"device": "pore"}
WATER, MEMBRANE = (DEVICE | {"region": name} for name in PERMITTIVITY)
TOP, BOTTOM = (DEVICE | {"contact": name} for name in ("top", "bottom"))
FIELDS = [(WATER, "phi"), (MEMBRANE, "phi"), *((WATER, name) for name in SPECIES)]


def load_mesh(data: Mapping[str, np.ndarray]) -> None:
    data = {**data, "interface": np.vstack([data["wall"], data["faces"]])}
    names = ["water", "membrane", "top", "bottom", "interface"]
    elements = [
        np.column_stack(
            [np.full((len(data[name]), 2), (data[name].shape[1] - 1, index)), data[name]]
        ).ravel()
        for index, name in enumerate(names)
    ]
    coordinates = np.pad(data["points"], ((0, 0), (0, 1))).ravel()
    devsim.create_gmsh_mesh(
        mesh="mesh",
        coordinates=coordinates.tolist(),
        physical_names=names,
        elements=np.concatenate(elements).tolist(),
    )
    for name in PERMITTIVITY:
        devsim.add_gmsh_region(mesh="mesh", gmsh_name=name, region=name, material=name)
    for name in ("top", "bottom"):
        devsim.add_gmsh_contact(
            mesh="mesh", gmsh_name=name, name=name, region="water", material="metal"
        )
    devsim.add_gmsh_interface(
        mesh="mesh", gmsh_name="interface", name="surface", region0="water", region1="membrane"
    )
    devsim.finalize_mesh(mesh="mesh")
    devsim.create_device(mesh="mesh", **DEVICE)
    devsim.set_parameter(**DEVICE, name="raxis_variable", value="x")
    devsim.set_parameter(**DEVICE, name="raxis_zero", value=0.0)
    for region in PERMITTIVITY:
        devsim.cylindrical_node_volume(**DEVICE, region=region)
        devsim.cylindrical_edge_couple(**DEVICE, region=region)
    devsim.set_parameter(name="node_volume_model", value="CylindricalNodeVolume")
    devsim.set_parameter(name="edge_couple_model", value="CylindricalEdgeCouple")

    # The wall's charge, as a density in the cells of the nodes on it.
    ends = data["points"][data["wall"]]
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
    shares = np.pi / 3 * length * (2 * ends[:, :, 0] + ends[:, ::-1, 0])
    area = np.bincount(data["wall"].ravel(), shares.ravel(), len(data["points"]))
    index = np.array(devsim.get_node_model_values(**WATER, name="coordinate_index"), dtype=int)
    volume = np.array(devsim.get_node_model_values(**WATER, name="CylindricalNodeVolume"))
    devsim.node_solution(**WATER, name="wall")
    devsim.set_node_values(
        **WATER, name="wall", values=(WALL_CHARGE * area[index] / volume).tolist()
    )


def poisson(density: str, variables: list[str], update: str) -> None:
    models.node_model(WATER, "charge", f"-(wall + {CHARGE} * ({density}))", variables)
    parts = {"name": "Poisson", "variable_name": "phi", "edge_model": "D"}
    devsim.equation(**WATER, **parts, node_model="charge", variable_update=update)
    devsim.equation(**MEMBRANE, **parts, variable_update=update)


def start_in_equilibrium(mesh: Mapping[str, np.ndarray]) -> None:
    """Solves Poisson-Boltzmann, and then makes the ions unknowns."""
    load_mesh(mesh)
    for region, relative in PERMITTIVITY.items():
        models.potential(DEVICE | {"region": region}, "0", relative * VACUUM * 1e-9)
    poisson(f"{BULK} * (exp(-phi / {THERMAL}) - exp(phi / {THERMAL}))", ["phi"], "log_damp")
    surface = DEVICE | {"interface": "surface"}
    for name, formula in (("jump", "phi@r0 - phi@r1"), ("jump:phi@r0", "1"), ("jump:phi@r1", "-1")):
        devsim.interface_model(**surface, name=name, equation=formula)
    devsim.interface_equation(**surface, name="Poisson", interface_model="jump", type="continuous")
    for contact in (TOP, BOTTOM):
        models.hold_potential(contact)
    solve()

    for name, (z, diffusivity) in SPECIES.items():
        models.unknown(WATER, name, f"{BULK} * exp({-z} * phi / {THERMAL})")
        models.node_model(WATER, f"stored{name}", name, [name])
        models.transport(WATER, name, z / THERMAL, diffusivity, time_node_model=f"stored{name}")
        for contact in (TOP, BOTTOM):
            models.hold_species(contact, name, str(BULK))
    # With the ions as unknowns, damping the potential would only add iterations.
    poisson("K - Cl", ["phi", *SPECIES], "default")


def solve(kind: str = "dc", last_update: float = 1e-4, **options: Any) -> None:
    # A last update of 0.1 mV leaves about 1e-5 kT/e, a little more than pnp-dolfinx's tolerance.
    models.solve(type=kind, absolute_error=last_update, relative_error=1e30, **options)


def current() -> float:
    return models.current(BOTTOM, SPECIES)


def steady_currents(volts: Sequence[float], stride: float) -> list[float]:
    """Ramps from equilibrium to either side, in steps of at most `stride` volts."""
    rest = [devsim.get_node_model_values(**where, name=name) for where, name in FIELDS]
    currents = {0.0: 0.0}
    for side in ([v for v in volts if v < 0], [v for v in volts if v > 0]):
        for (where, name), values in zip(FIELDS, rest, strict=True):
            devsim.set_node_values(**where, name=name, values=values)
        for start, end in itertools.pairwise([0.0, *sorted(side, key=abs)]):
            steps = math.ceil(abs(end - start) / stride - 1e-9)
            for bias in np.linspace(start, end, steps + 1)[1:].tolist():
                models.set_bias(BOTTOM, bias)
                # On the way, a state has only to be a good start for the next.
                solve() if bias == end else solve(last_update=THERMAL)
            currents[end] = current()
    return [currents[each] for each in volts]
