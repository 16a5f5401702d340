"""Currents and charges from the discrete residual, so that they balance."""

from pnp_dolfinx.discrete.balance import Books, by_boundary
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.term import Readings

Currents = dict[str, dict[str, float]]


def boundary_currents(equations: Equations) -> Currents:
    """Into the domain, through each boundary that sets a concentration."""
    problem = equations.operators.problem
    flows = [Books(equations, species).inflows for species in problem.fields.species]
    return {
        boundary.name: as_currents(equations.operators, [each.get(index, 0.0) for each in flows])
        for index, boundary in enumerate(problem.boundaries)
        if boundary.concentration
    }


def current_noise(equations: Equations) -> float:
    """How much of a current may be rounding."""
    operators = equations.operators
    return operators.problem.scales.charge * sum(
        abs(charge) * Books(equations, species).noise
        for species, charge in operators.charges.items()
    )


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


def as_currents(operators: Operators, flows: list[float]) -> dict[str, float]:
    problem = operators.problem
    each = {
        s.name: float(s.charge * flow * problem.scales.charge) + 0.0
        for s, flow in zip(problem.species, flows, strict=True)
    }
    return {"total": sum(each.values()), **each}
