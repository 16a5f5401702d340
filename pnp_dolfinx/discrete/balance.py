"""Each species' books: what enters through its reservoirs, against what stays or is made."""

import numpy as np

from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.fields import Field
from pnp_dolfinx.support.parallel import total


def is_balanced(equations: Equations, species: Field, tolerance: float) -> bool:
    """Whether what flows in also flows out or stays, or rounding hides the difference."""
    operators, conservation = equations.operators, equations.operators.conservation
    if not conservation.needs_balancing(species):
        return True
    nodes = operators.conditions.held[species].nodes
    nodes = nodes[nodes < operators.ion_space.owned]
    through = np.abs(equations.residual[species][nodes]).sum()
    if not conservation.has_known_supply(species):
        through += sum(
            np.abs(term.residual(equations.concentrations, equations.step).get(species, 0)).sum()
            for term in operators.terms
        )
    lost = abs(_lost(equations, species))
    if lost <= tolerance * total(operators.comm, through) / 4:
        return True
    noise = total(operators.comm, equations.rounding(species)[nodes].sum())
    return not lost > noise + equations.storage_rounding(species)


def inflows(equations: Equations, species: Field) -> dict[int, float]:
    """Through each boundary that holds the species."""
    operators = equations.operators
    flows = by_boundary(operators, species, equations.residual[species])
    if flows and operators.problem.schedule is None:
        # Where a species is plentiful its flux is a small difference of large terms, as at a
        # diode's contacts. The books give the noisiest boundary's flux from the others.
        noise = by_boundary(operators, species, equations.rounding(species))
        noisiest = max(noise, key=noise.__getitem__)
        if abs(_lost(equations, species)) <= noise[noisiest] or len(flows) == 1:
            others = sum(flow for index, flow in flows.items() if index != noisiest)
            flows[noisiest] = -others - total(operators.comm, equations.supply(species).sum())
    return flows


def by_boundary(operators: Operators, field: Field, nodal: np.ndarray) -> dict[int, float]:
    """The sum over the nodes of each boundary that holds the field."""
    held, owned = operators.conditions.held[field], operators.spaces[field].owned
    parts = [
        (nodal[p.nodes] / held.sharers[p.nodes])[p.nodes < owned].sum()
        for p in held.patches.values()
    ]
    return dict(zip(held.patches, map(float, total(operators.comm, parts)), strict=True))


def _lost(equations: Equations, species: Field) -> float:
    operators = equations.operators
    return operators.ion_space.sum(equations.residual[species] * operators.conditions.free[species])
