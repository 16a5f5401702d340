"""The results whose errors are estimated: currents, charges and probes. On any grid."""

from collections.abc import Iterator
from typing import Any

from pnp_dolfinx.case.schema import Output
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.measure.fluxes import boundary_currents, readings
from pnp_dolfinx.measure.probes import Probes
from pnp_dolfinx.measure.sections import Sections

# The keys that lead to one of them, in a result's `estimated_error`.
Path = tuple[str, ...]


class Quantities:
    def __init__(self, operators: Operators, output: Output, strict: bool = True) -> None:
        self.operators = operators
        self.sections = Sections(operators, output.sections)
        self.probes = Probes(operators, output.probes, strict)

    def __call__(self, equations: Equations) -> dict[str, Any]:
        """Part of a result, with whatever else the terms report."""
        found = {"current": boundary_currents(equations), **readings(equations)}
        found["probes"] = self.probes(equations.concentrations)
        if sections := self.sections.currents(equations):
            found["section_current"] = sections
        return found


def estimated_values(result: dict[str, Any]) -> Iterator[tuple[Path, float | None]]:
    for kind in ("current", "section_current"):
        for name, currents in result.get(kind, {}).items():
            yield (kind, name), currents["total"]
    for name, charge in result["charge"].items():
        yield ("charge", name), charge
    for name, fields in result["probes"].items():
        for field, value in fields.items():
            yield ("probes", name, field), value


def describe(path: Path) -> str:
    if path[0] == "probes":
        what = "the potential" if path[2] == "potential" else f"the concentration of {path[2]}"
        return f"{what} at '{path[1]}'"
    return f"the {'charge on' if path[0] == 'charge' else 'current through'} '{path[1]}'"
