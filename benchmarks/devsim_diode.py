"""The pn-junction starter with Shockley-Read-Hall recombination, by DEVSIM.

python benchmarks/devsim_diode.py     # prints the currents at VOLTS in A/m², as JSON
"""

import json

import devsim

CHARGE, INTRINSIC, LIFETIME = 1.602176634e-19, 1e10, 1e-8  # lengths are in centimetres
THERMAL, SILICON = 1.380649e-23 * 300 / CHARGE, 11.7 * 8.8541878128e-14
CARRIERS = {"holes": (1, 12), "electrons": (-1, 36)}
VOLTS = (-0.4, 0.2, 0.5)
RATE = f"(holes*electrons - {INTRINSIC**2}) / ({LIFETIME}*(holes + electrons + {2 * INTRINSIC}))"
DEVICE = {"device": "diode"}
BULK = DEVICE | {"region": "silicon"}


def model(name: str, formula: str, variables: list[str], **where: str) -> None:
    create = devsim.contact_node_model if "contact" in where else devsim.node_model
    create(**where, name=name, equation=formula)
    for variable in variables:
        create(**where, name=f"{name}:{variable}", equation=f"diff({formula}, {variable})")


def edge_model(name: str, formula: str, variables: list[str]) -> None:
    devsim.edge_model(**BULK, name=name, equation=formula)
    for end in (f"{variable}@n{side}" for variable in variables for side in (0, 1)):
        devsim.edge_model(**BULK, name=f"{name}:{end}", equation=f"diff({formula}, {end})")


def unknown(name: str, start: str) -> None:
    devsim.node_model(**BULK, name=f"first_{name}", equation=start)
    devsim.node_solution(**BULK, name=name)
    devsim.set_node_values(**BULK, name=name, init_from=f"first_{name}")
    devsim.edge_from_node_model(**BULK, node_model=name)


def poisson(density: str, variables: list[str]) -> None:
    model("charge", f"-{CHARGE} * (doping + {density})", variables, **BULK)
    parts = {"edge_model": "D", "node_model": "charge", "variable_update": "log_damp"}
    devsim.equation(**BULK, name="Poisson", variable_name="phi", **parts)


def solve() -> None:
    devsim.solve(type="dc", absolute_error=1e30, relative_error=1e-9, maximum_iterations=60)


def equilibrium() -> None:
    devsim.create_1d_mesh(mesh="mesh")
    for tag, place, spacing in (("left", 0, 1e-6), ("middle", 2e-4, 5e-9), ("right", 4e-4, 1e-6)):
        devsim.add_1d_mesh_line(mesh="mesh", pos=place, ps=spacing, tag=tag)
    for name in ("left", "right"):
        devsim.add_1d_contact(mesh="mesh", name=name, tag=name, material="metal")
    devsim.add_1d_region(mesh="mesh", material="Si", region="silicon", tag1="left", tag2="right")
    devsim.finalize_mesh(mesh="mesh")
    devsim.create_device(mesh="mesh", **DEVICE)
    for name in ("solver", "model", "equation"):
        devsim.set_parameter(name=f"extended_{name}", value=True)
    model("doping", "ifelse(x < 2e-4, -1e17, 1e16)", [], **BULK)
    model("neutral", f"{THERMAL} * sgn(doping) * log(abs(doping) / {INTRINSIC})", [], **BULK)
    unknown("phi", "neutral")
    edge_model("D", f"{SILICON} * (phi@n0 - phi@n1) * EdgeInverseLength", ["phi"])
    poisson(f"{INTRINSIC} * (exp(-phi / {THERMAL}) - exp(phi / {THERMAL}))", ["phi"])
    for contact in ("left", "right"):
        at = DEVICE | {"contact": contact}
        devsim.set_parameter(**DEVICE, name=f"{contact}_bias", value=0.0)
        model(f"{contact}_phi", f"phi - neutral - {contact}_bias", ["phi"], **at)
        devsim.contact_equation(**at, name="Poisson", node_model=f"{contact}_phi")
    solve()


def devsim_currents() -> list[float]:
    equilibrium()
    for name, (z, _) in CARRIERS.items():
        unknown(name, f"{INTRINSIC} * exp({-z} * phi / {THERMAL})")
    poisson("holes - electrons", ["phi", *CARRIERS])
    model("lost", RATE, list(CARRIERS), **BULK)
    for name, (z, diffusivity) in CARRIERS.items():
        fall = f"({z / THERMAL} * (phi@n0 - phi@n1))"
        flow = f"B({fall}) * ({name}@n0 - {name}@n1) + {fall} * {name}@n0"
        edge_model(f"J{name}", f"{diffusivity} * EdgeInverseLength * ({flow})", ["phi", name])
        parts = {"edge_model": f"J{name}", "node_model": "lost", "variable_update": "positive"}
        devsim.equation(**BULK, name=f"flux{name}", variable_name=name, **parts)
        for contact in ("left", "right"):
            at, held = DEVICE | {"contact": contact}, f"{contact}_{name}"
            model(held, f"{name} - {INTRINSIC} * exp({-z} * neutral / {THERMAL})", [name], **at)
            devsim.contact_equation(
                **at, name=f"flux{name}", node_model=held, edge_current_model=f"J{name}"
            )
    currents = {}
    for tenths in (*range(0, -5, -1), *range(-3, 6)):
        devsim.set_parameter(**DEVICE, name="left_bias", value=tenths / 10)
        solve()
        currents[tenths / 10] = (1e4 * CHARGE) * sum(
            z * devsim.get_contact_current(**DEVICE, contact="left", equation=f"flux{name}")
            for name, (z, _) in CARRIERS.items()
        )
    return [currents[volts] for volts in VOLTS]


if __name__ == "__main__":
    print(json.dumps(devsim_currents()))
