"""Currents and charges from the discrete residual, so that they balance."""

from collections.abc import Mapping

import numpy as np

from pnp_dolfinx.discrete.balance import Books, by_boundary
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.term import Readings
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.graph import AXES
from pnp_dolfinx.support.parallel import largest, smallest

Currents = dict[str, dict[str, float]]


def boundary_currents(equations: Equations) -> Currents:
    """Into the domain, through each boundary that sets a concentration."""
    problem = equations.operators.problem
    flows = [Books(equations, species).inflows for species in problem.fields.species]
    return {
        boundary.name: _as_currents(equations.operators, [each.get(index, 0.0) for each in flows])
        for index, boundary in enumerate(problem.boundaries)
        if boundary.concentration
    }


def readings(equations: Equations) -> Readings:
    """The charge on each electrode, in the case's order, and whatever else the terms report."""
    operators, problem = equations.operators, equations.operators.problem
    held = by_boundary(operators, problem.fields.potential, equations.residual.potential)
    found: Readings = {
        "charge": {
            problem.boundaries[index].name: held.get(index, 0.0) * problem.scales.charge
            for index in operators.conditions.electrodes
        }
    }
    for term in operators.terms:
        for key, value in term.report(equations.concentrations, equations.step).items():
            found[key] = found.get(key, {}) | value if isinstance(value, dict) else value
    return found


class Sections:
    """Planes across the domain. The current counts towards the rising coordinate."""

    def __init__(self, operators: Operators, planes: Mapping[str, Mapping]) -> None:
        self.behind = {}
        for name, plane in planes.items():
            if len(plane) != 1 or AXES.index(next(iter(plane))) >= operators.grid.dim:
                raise InputError(
                    f"output.sections.{name}: expected one of the mesh's axes, as in {{ x = 0 }}"
                )
            ((axis, position),) = plane.items()
            along = operators.ion_space.points[:, AXES.index(axis)]
            low, high = smallest(operators.comm, along), largest(operators.comm, along)
            if not low < position < high:
                raise InputError(
                    f"output.sections.{name}: expected {axis} between {low:g} and {high:g}"
                )
            # Nodes in the plane count half, which takes the mean of the flows on both sides.
            on_plane = np.abs(along - position) < 1e-13 * (high - low)
            self.behind[name] = np.where(on_plane, 0.5, along < position)

    def currents(self, equations: Equations) -> Currents:
        books = [Books(equations, species) for species in equations.fluxes if self.behind]
        return {
            name: _as_currents(equations.operators, [each.leaving(behind) for each in books])
            for name, behind in self.behind.items()
        }


def _as_currents(operators: Operators, flows: list[float]) -> dict[str, float]:
    problem = operators.problem
    each = {
        s.name: float(s.charge * flow * problem.scales.charge) + 0.0
        for s, flow in zip(problem.species, flows, strict=True)
    }
    return {"total": sum(each.values()), **each}
