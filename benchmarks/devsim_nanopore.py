"""The nanopore's I-V curve with DEVSIM, on a mesh in nanometres. Prints the currents as JSON.

python benchmarks/devsim_nanopore.py MESH.npz
"""

import json
import sys
from typing import Any

import devsim
import numpy as np

CHARGE, THERMAL_VOLTAGE, VACUUM = 1.602176634e-19, 0.02569258, 8.8541878128e-21
BULK, WALL_CHARGE = 0.0602214076, -0.05e-18  # per nm^3, and C per nm^2
SPECIES = {"K": (1, 1.96e9), "Cl": (-1, 2.03e9)}
PERMITTIVITY = {"water": 78.5, "membrane": 3.0}
DEVICE: dict[str, Any] = {"device": "pore"}
WATER = DEVICE | {"region": "water"}


def load_mesh(path: str) -> None:
    data = np.load(path)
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


def edge_model(where: dict[str, Any], name: str, formula: str, variables: list[str]) -> None:
    devsim.edge_model(**where, name=name, equation=formula)
    for end in (f"{variable}@n{side}" for variable in variables for side in (0, 1)):
        devsim.edge_model(**where, name=f"{name}:{end}", equation=f"diff({formula}, {end})")


def node_model(name: str, formula: str, variables: list[str], contact: str | None = None) -> None:
    for label, equation in [
        (name, formula),
        *((f"{name}:{v}", f"diff({formula}, {v})") for v in variables),
    ]:
        if contact:
            devsim.contact_node_model(**DEVICE, contact=contact, name=label, equation=equation)
        else:
            devsim.node_model(**WATER, name=label, equation=equation)


def poisson(charge: str, variables: list[str]) -> None:
    node_model("charge", f"-(wall + {charge})", variables)
    devsim.equation(
        **WATER,
        name="Poisson",
        variable_name="phi",
        edge_model="D",
        node_model="charge",
        variable_update="log_damp",
    )


def equilibrium() -> None:
    """Poisson-Boltzmann, as the start."""
    for region, relative in PERMITTIVITY.items():
        where = DEVICE | {"region": region}
        devsim.node_solution(**where, name="phi")
        devsim.edge_from_node_model(**where, node_model="phi")
        edge_model(
            where, "D", f"{relative * VACUUM} * (phi@n0 - phi@n1) * EdgeInverseLength", ["phi"]
        )
    devsim.equation(
        **DEVICE,
        region="membrane",
        name="Poisson",
        variable_name="phi",
        edge_model="D",
        variable_update="log_damp",
    )
    poisson(
        f"{CHARGE * BULK} * (exp(-phi / {THERMAL_VOLTAGE}) - exp(phi / {THERMAL_VOLTAGE}))", ["phi"]
    )
    surface = DEVICE | {"interface": "surface"}
    for name, formula in (("jump", "phi@r0 - phi@r1"), ("jump:phi@r0", "1"), ("jump:phi@r1", "-1")):
        devsim.interface_model(**surface, name=name, equation=formula)
    devsim.interface_equation(**surface, name="Poisson", interface_model="jump", type="continuous")
    for contact in ("top", "bottom"):
        devsim.set_parameter(**DEVICE, name=f"{contact}_bias", value=0.0)
        node_model(f"{contact}_phi", f"phi - {contact}_bias", ["phi"], contact)
        devsim.contact_equation(
            **DEVICE, contact=contact, name="Poisson", node_model=f"{contact}_phi"
        )
    solve()


def transport() -> None:
    for name, (z, diffusivity) in SPECIES.items():
        devsim.node_solution(**WATER, name=name)
        phi = np.array(devsim.get_node_model_values(**WATER, name="phi"))
        devsim.set_node_values(
            **WATER, name=name, values=(BULK * np.exp(-z * phi / THERMAL_VOLTAGE)).tolist()
        )
        devsim.edge_from_node_model(**WATER, node_model=name)
        fall = f"({z / THERMAL_VOLTAGE} * (phi@n0 - phi@n1))"
        flow = f"B({fall}) * ({name}@n0 - {name}@n1) + {fall} * {name}@n0"
        flux = f"{diffusivity} * EdgeInverseLength * ({flow})"
        edge_model(WATER, f"J{name}", flux, ["phi", name])
        devsim.equation(
            **WATER,
            name=f"flux{name}",
            variable_name=name,
            edge_model=f"J{name}",
            variable_update="positive",
        )
        for contact in ("top", "bottom"):
            node_model(f"{contact}_{name}", f"{name} - {BULK}", [name], contact)
            devsim.contact_equation(
                **DEVICE,
                contact=contact,
                name=f"flux{name}",
                node_model=f"{contact}_{name}",
                edge_current_model=f"J{name}",
            )
    poisson(f"{CHARGE} * (K - Cl)", ["phi", *SPECIES])


def solve() -> None:
    # A last update of 0.1 mV leaves about 1e-5 kT/e, a little more than pnp-dolfinx's tolerance.
    devsim.solve(type="dc", absolute_error=1e-4, relative_error=1e30, maximum_iterations=50)


def main(path: str) -> None:
    load_mesh(path)
    equilibrium()
    transport()
    fields = [(region, "phi") for region in PERMITTIVITY] + [("water", name) for name in SPECIES]
    rest = [
        devsim.get_node_model_values(**DEVICE, region=region, name=name) for region, name in fields
    ]
    currents = {0.0: 0.0}
    for sign in (-1, 1):
        for (region, name), values in zip(fields, rest, strict=True):
            devsim.set_node_values(**DEVICE, region=region, name=name, values=values)
        for tenths in range(1, 6):
            devsim.set_parameter(**DEVICE, name="bottom_bias", value=sign * tenths / 10)
            solve()
            currents[sign * tenths / 10] = CHARGE * sum(
                z * devsim.get_contact_current(**DEVICE, contact="bottom", equation=f"flux{name}")
                for name, (z, _) in SPECIES.items()
            )
    print(json.dumps([currents[volts] for volts in sorted(currents)]))


if __name__ == "__main__":
    main(sys.argv[-1])
