"""All fields at named points."""

import math
from collections.abc import Mapping

import numpy as np

from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.grids.point_values import PointValues
from pnp_dolfinx.measure.fields import gauged_potential


class Probes:
    def __init__(
        self, operators: Operators, points: Mapping[str, list[float]], strict: bool
    ) -> None:
        """Unless `strict`, a point outside the cells gets the nearest value."""
        self._operators, self.names, grid = operators, list(points), operators.grid
        for name, point in points.items():
            if len(point) != grid.dim:
                raise InputError(
                    f"output.probes.{name}: expected {grid.dim} coordinate(s), not {len(point)}"
                )
        if not points:
            return
        places, everywhere = np.array(list(points.values())), np.ones_like(grid.wet)
        ions = PointValues(operators.ion_space, places, grid.wet, nearest=not strict)
        self.samplers = operators.fields.join(
            PointValues(operators.potential_space, places, everywhere, nearest=not strict),
            (ions for _ in operators.fields.species),
        )
        for name, found in zip(points, self.samplers.potential.found, strict=True):
            if not found:
                raise InputError(f"output.probes.{name}: {points[name]} is outside the mesh")
        self._known = sum(term.known_potential(places) for term in operators.terms)
        # What the fluxes carry is continuous, so that is interpolated, and then taken times these.
        self.partition = {
            species: ions.of_cells(
                np.array([r.partition.get(species.index, 1.0) for r in operators.problem.regions])[
                    grid.labels.region
                ]
            )
            for species in operators.mixture.partition
        }

    def __call__(self, equations: Equations) -> dict[str, dict[str, float | None]]:
        if not self.names:
            return {}
        state = equations.carried.with_potential(
            gauged_potential(self._operators, equations.state.potential)
        )
        values = state.like(
            self.samplers[f](nodal) * self.partition.get(f, 1) for f, nodal in state.items()
        )
        values = values.with_potential(values.potential + self._known)
        unit_of = self._operators.problem.unit_of
        return {
            name: {
                field.name: None if math.isnan(row[k]) else float(unit_of(field) * row[k])
                for field, row in values.items()
            }
            for k, name in enumerate(self.names)
        }
