"""The residual and the exact Jacobian of one implicit step, or of the steady state."""

from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.step import Step
from pnp_dolfinx.discrete.term import Contributions
from pnp_dolfinx.fields import Field, State
from pnp_dolfinx.linear.system import Constraint, System
from pnp_dolfinx.support.parallel import total
from pnp_dolfinx.support.timings import timed


class Equations:
    """Those of `forms`, with the problem's terms, evaluated at one state."""

    def __init__(self, operators: Operators, step: Step, state: State) -> None:
        self.operators, self.step, self.state = operators, step, state
        self.concentrations = operators.mixture.concentrations(state)
        with timed("assembly"):
            excess = operators.mixture.excess(state)
            self.fluxes = {
                species: operators.transport.flux(species.index, state.potential, excess)
                for species in state.fields.species
            }

    @cached_property
    def outflows(self) -> Contributions:
        return {s: flux.outflow(self.concentrations[s]) for s, flux in self.fluxes.items()}

    @cached_property
    def added(self) -> Contributions:
        return self.operators.added(self.concentrations, self.step)

    @cached_property
    def local(self) -> Contributions:
        """All but the outflows, from the rank's own cells."""
        operators, step, now = self.operators, self.step, self.concentrations
        parts = {
            now.fields.potential: operators.poisson(
                now.potential, operators.charge_density(now), step
            )
        }
        for species in self.fluxes:
            parts[species] = (
                np.zeros(len(now[species]))
                if step.is_steady
                else step.rate * (operators.mass @ (now[species] - step.past[species]))
            )
        for field, part in self.added.items():
            parts[field] += part
        return parts

    @cached_property
    @timed("assembly")
    def residual(self) -> State:
        """On a held node it is the electrode's charge, or what flows in there."""
        parts = self.local | {s: outflow + self.local[s] for s, outflow in self.outflows.items()}
        spaces = self.operators.spaces
        return spaces.like(space.summed(parts[field]) for field, space in spaces.items())

    def supply(self, field: Field) -> np.ndarray:
        """What the terms make of a species, or their charge, in the rank's own cells."""
        return -self.added.get(field, np.zeros(len(self.state[field])))

    def rounding(self, species: Field, floor: float = 0.0) -> np.ndarray:
        """How much of a species' residual may be rounding, at each node."""
        field = np.abs(self.state.potential).max(initial=0) * abs(self.operators.charges[species])
        terms = abs(self.fluxes[species].matrix) @ (np.abs(self.concentrations[species]) + floor)
        return self.operators.ion_space.summed(4 * np.finfo(float).eps * (1 + field) * terms)

    def storage_rounding(self, species: Field, floor: float = 0.0) -> float:
        """The same for the rate of change of its amount."""
        amount = self.operators.amount(np.abs(self.concentrations[species]) + floor)
        return 4 * float(np.finfo(float).eps) * self.step.rate * amount

    @timed("assembly")
    def jacobian(self, scales: State) -> System:
        operators, step, potential = self.operators, self.step, self.state.fields.potential
        blocks, by_drift = {(potential, potential): operators.stiffness}, {}
        for species, charge in operators.charges.items():
            blocks[potential, species] = operators.charge_mass * -charge
        for species, flux in self.fluxes.items():
            by_drift[species] = flux.by_drift(self.concentrations[species])
            blocks[species, potential] = flux.by_potential(by_drift[species])
            blocks[species, species] = (
                flux.matrix if step.is_steady else flux.matrix + operators.mass * step.rate
            )
        blocks = operators.with_terms(blocks, self.concentrations, step)
        blocks = operators.mixture.by_activities(blocks, by_drift, self.state)
        return System(blocks, scales, self._constraints())

    def _constraints(self) -> list[Constraint]:
        operators, closed = self.operators, self.operators.conservation.closed
        slopes = operators.mixture.slopes(self.state).items() if closed else ()
        return [
            Constraint(
                species,
                nodes,
                {
                    by: operators.volumes * nodes * slope
                    for (of, by), slope in slopes
                    if of == species
                },
                amount_defect(
                    operators, self.step, species, nodes, self.concentrations, self.supply(species)
                ),
            )
            for species, nodes in closed
        ]


def amount_defect(
    operators: Operators,
    step: Step,
    species: Field,
    nodes: np.ndarray,
    concentrations: State,
    supply: np.ndarray | float,
) -> float:
    """How much a closed compartment lacks of what it must hold."""
    lacking = operators.volumes * (step.past[species] - concentrations[species])
    if not step.is_steady:
        lacking = lacking + supply / step.rate
    return float(total(operators.comm, lacking[nodes].sum()))
