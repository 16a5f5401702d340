"""The pn-junction starter with Shockley-Read-Hall recombination, by DEVSIM.

python benchmarks/devsim_diode.py     # prints the currents at VOLTS in A/m², as JSON
"""

import argparse

import devsim
import devsim_models as models
from devsim_models import BOLTZMANN, CHARGE, VACUUM

INTRINSIC, LIFETIME = 1e10, 1e-8  # lengths are in centimetres
THERMAL, SILICON = BOLTZMANN * 300 / CHARGE, 11.7 * VACUUM / 100
CARRIERS = {"holes": (1, 12.0), "electrons": (-1, 36.0)}
VOLTS = (-0.4, 0.2, 0.5)
RATE = f"(holes*electrons - {INTRINSIC**2}) / ({LIFETIME}*(holes + electrons + {2 * INTRINSIC}))"
DEVICE = {"device": "diode"}
BULK = DEVICE | {"region": "silicon"}
LEFT, RIGHT = (DEVICE | {"contact": name} for name in ("left", "right"))


def poisson(density: str, variables: list[str]) -> None:
    models.node_model(BULK, "charge", f"-{CHARGE} * (doping + {density})", variables)
    parts = {"edge_model": "D", "node_model": "charge", "variable_update": "log_damp"}
    devsim.equation(**BULK, name="Poisson", variable_name="phi", **parts)


def solve() -> None:
    models.solve(type="dc", absolute_error=1e30, relative_error=1e-9)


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
    models.node_model(BULK, "doping", "ifelse(x < 2e-4, -1e17, 1e16)")
    models.node_model(BULK, "neutral", f"{THERMAL} * sgn(doping) * log(abs(doping) / {INTRINSIC})")
    models.potential(BULK, "neutral", SILICON)
    poisson(f"{INTRINSIC} * (exp(-phi / {THERMAL}) - exp(phi / {THERMAL}))", ["phi"])
    for contact in (LEFT, RIGHT):
        models.hold_potential(contact, "neutral")
    solve()


def main() -> None:
    equilibrium()
    for name, (z, _) in CARRIERS.items():
        models.unknown(BULK, name, f"{INTRINSIC} * exp({-z} * phi / {THERMAL})")
    poisson("holes - electrons", ["phi", *CARRIERS])
    models.node_model(BULK, "lost", RATE, list(CARRIERS))
    for name, (z, diffusivity) in CARRIERS.items():
        models.transport(BULK, name, z / THERMAL, diffusivity, node_model="lost")
        for contact in (LEFT, RIGHT):
            models.hold_species(contact, name, f"{INTRINSIC} * exp({-z} * neutral / {THERMAL})")
    currents = {}
    for tenths in (*range(0, -5, -1), *range(-3, 6)):
        models.set_bias(LEFT, tenths / 10)
        solve()
        currents[tenths / 10] = 1e4 * models.current(LEFT, CARRIERS)
    models.report([currents[volts] for volts in VOLTS])


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
