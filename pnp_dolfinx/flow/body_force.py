"""The force of the ions on the liquid, -ρ ∇φ - ∇Π, built on the edges.

Taken as written, it stirs a double layer that should be at rest. The sum of the ions' edge fluxes
is the same force, is exactly zero in equilibrium, and keeps Onsager's symmetry. But in a neutral
liquid it errs by a share of ∇Π, which on cells of micrometres outweighs every true force. So each
edge takes the fluxes as far as its electric force outweighs them, and else the plain form.
"""

import numpy as np

from pnp_dolfinx.discrete.eafe import bernoulli, edge_flow
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.term import Contributions
from pnp_dolfinx.flow.osmosis import crowding_factor, number_and_filling, osmotic_pressure
from pnp_dolfinx.support.timings import timed


@timed("flow: forces")
def body_force(equations: Equations, is_solved: bool = True) -> np.ndarray:
    """In each cell. If the state `is_solved`, ρ is what the potential's curvature says: the ions'
    own is a small difference, and the solver's error in it would drive a large flow."""
    operators, state, links = equations.operators, equations.state, equations.operators.links
    voltage, steric = links.falls(state.potential), operators.mixture.excess(state)
    crowding = 0.0 if steric is None else links.falls(steric)
    fluxes, squares = np.zeros((2, len(voltage)))
    for species, charge in operators.charges.items():
        fall, carried = charge * voltage + crowding, equations.carried[species]
        flux = edge_flow(fall, bernoulli(np.abs(fall)), carried[links.tail], carried[links.head])
        fluxes += flux
        squares += flux**2 * bool(charge)
    if steric is not None:
        # Where the mean size changes, the steric forces are no part of ∇Π.
        number, filled = number_and_filling(equations)
        fluxes -= links.means(crowding_factor(filled)) * (
            links.means(number) * links.falls(filled) - links.means(filled) * links.falls(number)
        )
    electric = links.means(operators.charge_density(equations.carried)) * voltage
    if is_solved:
        missing = links.means(_missing_charge(equations)) * voltage
        fluxes, electric = fluxes + missing, electric + missing
    plain = electric + links.falls(osmotic_pressure(equations))
    share = electric**2 / np.maximum(electric**2 + squares, 1e-300)
    falls = links.in_cells(share * fluxes + (1 - share) * plain)
    return operators.cells.from_edges(falls) * operators.rim.cells[:, None]


def work_gradient(equations: Equations, velocities: np.ndarray) -> Contributions:
    """Of the plain force's work on these cells' velocities, by the state. On a boundary that the
    liquid passes, Π does no work, as the pressure there holds it."""
    operators, cells = equations.operators, equations.operators.cells
    charge = cells.mean(operators.charge_density(equations.carried))
    by_charge = -cells.load(np.vecdot(velocities, cells.gradient(equations.state.potential)))
    is_inside = 1 - sum(operators.rim.crossings.values())
    by_number = -cells.load_on_gradients(velocities) * is_inside
    found = {operators.fields.potential: -cells.load_on_gradients(charge[:, None] * velocities)}
    for (of, by), slope in operators.mixture.slopes(equations.state).items():
        found[by] = found.get(by, 0.0) + slope * (operators.charges[of] * by_charge + by_number)
    return found


def _missing_charge(equations: Equations) -> np.ndarray:
    operators = equations.operators
    residual = operators.potential_space.summed(equations.poisson)
    volumes = operators.ion_space.summed(operators.volumes)
    where = operators.conditions.free.potential & operators.rim.nodes
    return np.divide(residual, volumes, out=np.zeros(len(volumes)), where=where)
