"""The residual and the exact Jacobian of one implicit step, or of the steady state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.conditions import Forcing
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.linear.system import Constraint, System
from pnp_dolfinx.support.parallel import total
from pnp_dolfinx.support.timings import timed

# The potential, then each species' activity. Its arrays are never changed in place.
State = list[np.ndarray]


@dataclass(frozen=True)
class Step:
    """∂c/∂t is rate * (c - past). In a steady state the rate is zero, and `past` only says how
    much of each species a closed compartment holds."""

    forcing: Forcing
    rate: float
    past: list[np.ndarray]


class Equations:
    """Evaluated at one state."""

    def __init__(self, operators: Operators, step: Step, state: State) -> None:
        self.operators, self.step, self.state = operators, step, state
        self.concentrations = operators.crowding.concentrations(state[1:])
        with timed("assembly"):
            steric = operators.crowding.steric(state[1:])
            self.fluxes = [
                operators.transport.flux(k, state[0], steric) for k in range(len(state) - 1)
            ]

    @cached_property
    def outflows(self) -> list[np.ndarray]:
        return [flux.outflow(c) for flux, c in zip(self.fluxes, self.concentrations, strict=True)]

    @cached_property
    @timed("assembly")
    def residual(self) -> list[np.ndarray]:
        """On a held node it is the electrode's charge, or what flows in there."""
        operators, step = self.operators, self.step
        charge = operators.charge_density(self.concentrations)
        parts = [operators.stiffness @ self.state[0] - operators.charge_mass @ charge]
        for outflow, now, past in zip(self.outflows, self.concentrations, step.past, strict=True):
            parts.append(
                outflow + step.rate * (operators.mass @ (now - past)) if step.rate else outflow
            )
        return [
            space.summed(part - load)
            for space, part, load in zip(operators.spaces, parts, step.forcing.loads, strict=True)
        ]

    def rounding(self, species: int) -> np.ndarray:
        """How much of a species' residual may be rounding, at each node."""
        field = np.abs(self.state[0]).max(initial=0) * abs(self.operators.charges[species])
        terms = abs(self.fluxes[species].matrix) @ np.abs(self.concentrations[species])
        return self.operators.ion_space.summed(4 * np.finfo(float).eps * (1 + field) * terms)

    def storage_rounding(self, species: int) -> float:
        """The same for the rate of change of its amount."""
        amount = self.operators.amount(np.abs(self.concentrations[species]))
        return 4 * float(np.finfo(float).eps) * self.step.rate * amount

    @timed("assembly")
    def jacobian(self, scales: list[np.ndarray]) -> System:
        operators, rate, crowding = self.operators, self.step.rate, self.operators.crowding
        derivatives = crowding.derivatives(self.state[1:])
        blocks = {(0, 0): operators.stiffness}
        for j in range(len(self.fluxes)):
            charge = sum(
                operators.charges[i] * slope for (i, k), slope in derivatives.items() if k == j
            )
            blocks[0, 1 + j] = operators.charge_mass * -charge
        for i, flux in enumerate(self.fluxes):
            by_drift = flux.by_drift(self.concentrations[i])
            blocks[1 + i, 0] = flux.by_potential(by_drift)
            own = flux.matrix + operators.mass * rate if rate else flux.matrix
            if not crowding.active:
                blocks[1 + i, 1 + i] = own
                continue
            free = crowding.free_fraction(self.state[1:])
            for j, volume in enumerate(crowding.volumes):
                blocks[1 + i, 1 + j] = own * derivatives[i, j] + by_drift * (volume * free)
        constraints = [
            Constraint(
                1 + i,
                nodes,
                {
                    1 + j: operators.volumes * nodes * slope
                    for (k, j), slope in derivatives.items()
                    if k == i
                },
                amount_defect(operators, self.step, i, nodes, self.concentrations[i]),
            )
            for i, nodes in operators.closed
        ]
        return System(blocks, scales, constraints)


def amount_defect(
    operators: Operators, step: Step, species: int, nodes: np.ndarray, concentration: np.ndarray
) -> float:
    """How much a closed compartment lacks of what it must hold."""
    lacking = operators.volumes * (step.past[species] - concentration)
    if step.rate:
        lacking = lacking + step.forcing.loads[1 + species] / step.rate
    return float(total(operators.comm, lacking[nodes].sum()))
