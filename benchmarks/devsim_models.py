"""DEVSIM's models with their derivatives, for all scripts that use it.

DEVSIM solves with MKL's Pardiso if it finds that (pip install mkl), and else with UMFPACK.
"""

import json
from collections.abc import Sequence
from typing import Any

import devsim

CHARGE, BOLTZMANN, VACUUM = 1.602176634e-19, 1.380649e-23, 8.8541878128e-12
# A device, and a region or a contact of it.
Place = dict[str, str]
_statistics = {"unknowns": 0, "solves": 0, "iterations": 0}


def node_model(where: Place, name: str, formula: str, variables: Sequence[str] = ()) -> None:
    create = devsim.contact_node_model if "contact" in where else devsim.node_model
    create(**where, name=name, equation=formula)
    for variable in variables:
        create(**where, name=f"{name}:{variable}", equation=f"diff({formula}, {variable})")


def edge_model(where: Place, name: str, formula: str, variables: Sequence[str]) -> None:
    devsim.edge_model(**where, name=name, equation=formula)
    for end in (f"{variable}@n{side}" for variable in variables for side in (0, 1)):
        devsim.edge_model(**where, name=f"{name}:{end}", equation=f"diff({formula}, {end})")


def unknown(where: Place, name: str, start: str) -> None:
    node_model(where, f"first_{name}", start)
    devsim.node_solution(**where, name=name)
    devsim.set_node_values(**where, name=name, init_from=f"first_{name}")
    devsim.edge_from_node_model(**where, node_model=name)


def potential(where: Place, start: str, permittivity: float) -> None:
    """The unknown phi, and its displacement D."""
    unknown(where, "phi", start)
    edge_model(where, "D", f"{permittivity} * (phi@n0 - phi@n1) * EdgeInverseLength", ["phi"])


def transport(where: Place, name: str, per_volt: float, diffusivity: float, **parts: str) -> None:
    """A species' balance, with Scharfetter and Gummel's flux. `per_volt` is z e / kT."""
    fall = f"({per_volt} * (phi@n0 - phi@n1))"
    flow = f"B({fall}) * ({name}@n0 - {name}@n1) + {fall} * {name}@n0"
    edge_model(where, f"J{name}", f"{diffusivity} * EdgeInverseLength * ({flow})", ["phi", name])
    parts |= {"edge_model": f"J{name}", "variable_update": "positive"}
    devsim.equation(**where, name=f"flux{name}", variable_name=name, **parts)


def hold_potential(contact: Place, offset: str = "0") -> None:
    """At `offset` above the contact's bias."""
    name = contact["contact"]
    set_bias(contact, 0.0)
    node_model(contact, f"{name}_phi", f"phi - {offset} - {name}_bias", ["phi"])
    devsim.contact_equation(**contact, name="Poisson", node_model=f"{name}_phi")


def hold_species(contact: Place, name: str, value: str) -> None:
    held = f"{contact['contact']}_{name}"
    node_model(contact, held, f"{name} - {value}", [name])
    devsim.contact_equation(
        **contact, name=f"flux{name}", node_model=held, edge_current_model=f"J{name}"
    )


def set_bias(contact: Place, volts: float) -> None:
    devsim.set_parameter(device=contact["device"], name=f"{contact['contact']}_bias", value=volts)


def current(contact: Place, species: dict[str, tuple[int, float]]) -> float:
    """That of the species, which come with their charges first; no displacement current."""
    return CHARGE * sum(
        z * devsim.get_contact_current(**contact, equation=f"flux{name}")
        for name, (z, _) in species.items()
    )


def solve(**options: Any) -> None:
    info = devsim.solve(**options, maximum_iterations=60, info=True)
    if not info["converged"]:
        raise SystemExit(f"DEVSIM did not converge with {options}")
    _statistics["unknowns"] = info["number_of_equations"]
    _statistics["solves"] += 1
    _statistics["iterations"] += len(info["iterations"])


def report(currents: Sequence[float]) -> None:
    """As a last line of JSON."""
    info = devsim.get_parameter(name="info")
    solver = info.get("custom_solver", info["direct_solver"])
    print(json.dumps({"currents": currents, "solver": solver, **_statistics}))
