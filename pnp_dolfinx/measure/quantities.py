"""The results whose errors are estimated: currents, charges, potentials and probes. On any grid."""

from collections.abc import Iterator
from typing import Any

from pnp_dolfinx.case.schema import Output
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.measure.fluxes import boundary_currents, readings
from pnp_dolfinx.measure.potentials import ElectrodePotentials
from pnp_dolfinx.measure.probes import Probes
from pnp_dolfinx.measure.sections import Sections
from pnp_dolfinx.problem import Problem

# The keys that lead to one of them, in a result's `estimated_error`.
Path = tuple[str, ...]
_WORDS = {
    "charge": "charge on",
    "displacement_current": "displacement current of",
    "surface_charge": "charge of the sites on",
    "potential": "potential of",
}


class Quantities:
    def __init__(self, operators: Operators, output: Output, strict: bool = True) -> None:
        self.operators = operators
        self.sections = Sections(operators, output.sections)
        self.probes = Probes(operators, output.probes, strict)
        self._potentials = ElectrodePotentials(operators)

    def __call__(self, equations: Equations) -> dict[str, Any]:
        """Part of a result, with whatever else the terms report."""
        found = {"current": boundary_currents(equations), **readings(equations)}
        found["potential"] = self._potentials(equations.step.forcing)
        found["probes"] = self.probes(equations)
        if sections := self.sections.currents(equations):
            found["section_current"] = sections
        return found


def estimated_values(
    result: dict[str, Any], problem: Problem
) -> Iterator[tuple[Path, float | None]]:
    for kind in ("current", "section_current"):
        for name, currents in result.get(kind, {}).items():
            yield (kind, name), currents["total"]
    for kind in ("charge", "displacement_current", "surface_charge"):
        yield from (((kind, name), value) for name, value in result.get(kind, {}).items())
    for name in (problem.boundaries[index].name for index in problem.floating):
        yield ("potential", name), result["potential"][name]
    for name, fields in result["probes"].items():
        for field, value in fields.items():
            yield ("probes", name, field), value


def describe(path: Path) -> str:
    if path[0] == "probes":
        what = "the potential" if path[2] == "potential" else f"the concentration of {path[2]}"
        return f"{what} at '{path[1]}'"
    if path[0] == "impedance":
        return f"the impedance's {'real' if path[1] == 'real' else 'imaginary'} part"
    return f"the {_WORDS.get(path[0], 'current through')} '{path[1]}'"
