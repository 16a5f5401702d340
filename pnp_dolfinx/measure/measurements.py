"""One entry of `results` in summary.json."""

import math
from typing import Any

import numpy as np

from pnp_dolfinx.case.schema import Output
from pnp_dolfinx.drivers.driver import Driver
from pnp_dolfinx.drivers.steady import Steady
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.fields import State
from pnp_dolfinx.grids.point_values import PointValues
from pnp_dolfinx.measure.errors import Errors
from pnp_dolfinx.measure.fields import FieldOutput
from pnp_dolfinx.measure.fluxes import Sections, boundary_currents, readings
from pnp_dolfinx.support.parallel import smallest
from pnp_dolfinx.support.timings import timed

# In kT/e: half the span of the central difference for a capacitance.
_NUDGE = 0.01


class Measurements:
    @timed("measurements")
    def __init__(self, driver: Driver, output: Output) -> None:
        self._driver, self._level = driver, driver.method.fine
        self._operators = operators = self._level.operators
        self._problem = operators.problem
        self.fields = FieldOutput(self._level)
        self._sections = Sections(operators, output.sections)
        self._errors = Errors(operators) if self._problem.exact else None
        self._probe_names = list(output.probes)
        if output.probes:
            self._locate(output.probes)

    @timed("measurements")
    def __call__(self) -> dict[str, Any]:
        level, problem, scales = self._level, self._problem, self._problem.scales
        equations, space = level.equations(), self._operators.ion_space
        named = {s.name: equations.concentrations[s] for s in problem.fields.species}
        reported = readings(equations)
        result: dict[str, Any] = {"time": level.stage.time if problem.schedule else None}
        if level.stage.swept is not None:
            result["sweep_potential"] = float(f"{level.stage.swept * scales.potential:.14e}")
        result |= {
            "current": boundary_currents(equations),
            "charge": reported.pop("charge"),
            "amount": {
                name: self._operators.amount(c) * scales.amount for name, c in named.items()
            },
            "min_concentration": {
                name: smallest(level.comm, c[space.wet]) * scales.concentration
                for name, c in named.items()
            },
            "probes": self._probes(equations.concentrations) if self._probe_names else {},
        }
        if sections := self._sections.currents(equations):
            result["section_current"] = sections
        for coarse in self._driver.method.levels[1:]:
            result["current_error_estimate"] = {
                name: abs(current["total"] - result["current"][name]["total"])
                for name, current in boundary_currents(coarse.equations()).items()
            }
        if self._errors:
            result["error"] = self._errors(equations.concentrations, level.stage.time)
        result |= reported
        if problem.sweep and not problem.boundaries[problem.sweep.boundary].concentration:
            result["differential_capacitance"] = self._capacitance(
                problem.boundaries[problem.sweep.boundary].name
            )
        return result

    def _locate(self, probes: dict[str, list[float]]) -> None:
        operators, grid = self._operators, self._operators.grid
        for name, point in probes.items():
            if len(point) != grid.dim:
                raise InputError(
                    f"output.probes.{name}: expected {grid.dim} coordinate(s), not {len(point)}"
                )
        points = np.array(list(probes.values()))
        self._potential_at = PointValues(operators.potential_space, points, np.ones_like(grid.wet))
        self._ions_at = PointValues(operators.ion_space, points, grid.wet)
        for name, found in zip(probes, self._potential_at.found, strict=True):
            if not found:
                raise InputError(f"output.probes.{name}: {probes[name]} is outside the mesh")
        self._known = sum(term.known_potential(points) for term in operators.terms)

    def _probes(self, concentrations: State) -> dict[str, dict[str, float | None]]:
        scales = self._problem.scales
        columns = [
            scales.potential * (self._potential_at(self.fields.gauged_potential()) + self._known)
        ]
        columns += [scales.concentration * self._ions_at(c) for c in concentrations.species]
        return {
            probe: {
                field.name: None if math.isnan(value) else value
                for field, value in zip(self._problem.fields, row, strict=True)
            }
            for probe, row in zip(self._probe_names, np.transpose(columns).tolist(), strict=True)
        }

    def _capacitance(self, electrode: str) -> float:
        assert isinstance(self._driver, Steady)
        charges = []
        for offset in (-_NUDGE, _NUDGE):
            with self._driver.nearby(offset):
                charges.append(readings(self._level.equations())["charge"][electrode])
        return (charges[1] - charges[0]) / (2 * _NUDGE * self._problem.scales.potential)
