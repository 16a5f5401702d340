"""What one implicit step, or one steady state, is solved for."""

from dataclasses import dataclass

import numpy as np

from pnp_dolfinx.fields import PerField, State


@dataclass(frozen=True, eq=False)
class Forcing:
    """What is imposed from outside."""

    time: float
    # Of every voltage, charge and source. It is less than one on the way to a steady state.
    share: float
    held: PerField[np.ndarray]  # on the nodes of each field's `Held`
    electrodes: dict[int, np.ndarray]  # on the nodes of each patch in `Conditions.electrodes`


@dataclass(frozen=True, eq=False)
class Step:
    """∂c/∂t is rate * (c - past). In a steady state the rate is zero, and `past` only says how
    much of each species a closed compartment holds."""

    forcing: Forcing
    rate: float
    past: State
    # The charge density that is taken off the ions' own on the way to a steady state.
    background: np.ndarray | None = None

    @property
    def is_steady(self) -> bool:
        return not self.rate
