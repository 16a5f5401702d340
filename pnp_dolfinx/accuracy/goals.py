"""Each reported value as a linear function of the residual and of the state."""

from dataclasses import dataclass, field

import numpy as np

from pnp_dolfinx.discrete.balance import by_boundary
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.term import Contributions
from pnp_dolfinx.measure.quantities import Path, Quantities
from pnp_dolfinx.support.parallel import largest, smallest, total


@dataclass(frozen=True)
class Goal:
    """Its change, in SI units, is Σ weights · δresidual + Σ gradient · δstate."""

    weights: Contributions = field(default_factory=dict)
    # From the rank's own cells.
    gradient: Contributions = field(default_factory=dict)
    # Of a value that is read between nodes: the corners of the cells where it is read.
    focus: np.ndarray | None = None


def goal(path: Path, quantities: Quantities, equations: Equations) -> Goal:
    match path:
        case "current", name:
            return _current(equations, name)
        case "section_current", name:
            return _section(quantities, equations, name)
        case "charge", name:
            return _charge(equations, name)
    return _probe(quantities, equations, *path[1:])


def _boundary(equations: Equations, name: str) -> int:
    return [boundary.name for boundary in equations.operators.problem.boundaries].index(name)


def _current(equations: Equations, name: str) -> Goal:
    operators, index, weights = equations.operators, _boundary(equations, name), {}
    for species, charge in operators.charges.items():
        if index in (held := operators.conditions.held[species]).patches:
            weights[species] = charge * operators.problem.scales.charge * held.share(index)
    return Goal(_quiet(equations, weights))


def _section(quantities: Quantities, equations: Equations, name: str) -> Goal:
    operators, behind = equations.operators, quantities.sections.behind[name]
    space, unit = operators.ion_space, operators.problem.scales.charge
    weights = {species: charge * unit * behind for species, charge in operators.charges.items()}
    # The residual holds the storage too, which is no part of the flow through the plane.
    stored = {s: -equations.step.rate * (operators.mass @ each) for s, each in weights.items()}
    cut = space.cell_nodes[operators.grid.wet & (np.ptp(behind[space.cell_nodes], axis=1) > 1e-9)]
    focus = space.values_in(operators.potential_space, 1.0 * space.mark(cut))
    return Goal(
        _quiet(equations, weights), stored, None if equations.step.is_steady else np.abs(focus)
    )


def _quiet(equations: Equations, weights: Contributions) -> Contributions:
    """A conserved species' steady flux can be had from any side. Take it away from the boundary
    where it is a small difference of large terms, as the currents themselves do."""
    operators = equations.operators
    for species, values in weights.items() if equations.step.is_steady else ():
        held = operators.conditions.held[species]
        if held.patches and operators.conservation.is_conserved(species):
            noise = by_boundary(operators, species, equations.rounding(species))
            nodes = held.patches[max(noise, key=noise.__getitem__)].nodes
            low, high = (each(operators.comm, values[nodes]) for each in (smallest, largest))
            weights[species] = (values - (low if low == high else 0.0)) * (held.sharers > 0)
    return weights


def _charge(equations: Equations, name: str) -> Goal:
    operators, index = equations.operators, _boundary(equations, name)
    potential, unit = operators.fields.potential, operators.problem.scales.charge
    if index in (held := operators.conditions.held.potential).patches:
        return Goal({potential: unit * held.share(index)})
    # A term that reports an electrode's charge has it, negated, as the sum of its residual.
    gradient: Contributions = {}
    for term in operators.terms:
        if name in term.report(equations.concentrations, equations.step).get("charge", ()):
            for (row, by), block in term.jacobian(equations.concentrations, equations.step).items():
                if row == potential:
                    gradient[by] = block.csr.T @ np.full(block.csr.shape[0], -unit)
    return Goal(gradient=gradient)


def _probe(quantities: Quantities, equations: Equations, name: str, field_name: str) -> Goal:
    operators, probes = equations.operators, quantities.probes
    read = next(each for each in operators.fields if each.name == field_name)
    which = 1.0 * (np.array(probes.names) == name)
    load = probes.samplers[read].deposit(which * operators.problem.unit_of(read))
    if read is operators.fields.potential and operators.problem.needs_gauge:
        volumes = operators.potential_volumes
        load -= volumes * operators.problem.unit_of(read) / total(operators.comm, volumes.sum())
    slopes = operators.mixture.slopes(equations.state).items()
    gradient = {by: load * slope for (of, by), slope in slopes if of == read} or {read: load}
    focus = operators.potential_space.summed(probes.samplers.potential.deposit(which))
    return Goal(gradient=gradient, focus=np.abs(focus))
