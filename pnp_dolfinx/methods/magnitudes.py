"""How large each unknown is, for norms, scaling and extrapolation."""

import numpy as np

from pnp_dolfinx.discrete.equations import State
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.support.parallel import largest, smallest

# Below this share of its lowest given value, a concentration is resolved only absolutely.
_DEPLETED = 1e-9


class Magnitudes:
    def __init__(self, operators: Operators, initial: list[np.ndarray]) -> None:
        problem, comm = operators.problem, operators.comm
        self._wet, self._comm = operators.ion_space.wet, comm
        held = operators.conditions.at(0.0).held[1:]
        given = [np.concatenate([c[self._wet], h]) for c, h in zip(initial, held, strict=True)]
        varies = any(
            "t" in c.variables for b in problem.boundaries for c in b.concentration.values()
        )
        # Whether the true concentrations cannot be negative.
        self.positive = (
            problem.exact is None
            and not (varies and problem.scales.dimensionless)
            and all(s.source.value is not None and s.source.value >= 0 for s in problem.species)
            and all(smallest(comm, values) >= 0 for values in given)
        )
        self.logarithmic = self.positive and operators.settings.scheme == "eafe"
        self.typical = [largest(comm, np.abs(values), empty=0.0) or 1.0 for values in given]
        self.floors = self.typical
        if self.logarithmic:
            self.floors = [
                _DEPLETED * smallest(comm, values[values > 0], empty=typical)
                for values, typical in zip(held, self.typical, strict=True)
            ]

    def scales(self, state: State) -> State:
        # kT/e, unless charges that are not yet screened make it thousands of times that.
        potential = max(1.0, 1e-3 * largest(self._comm, np.abs(state[0])))
        return [np.full(len(state[0]), potential), *self._sizes(state)]

    def _sizes(self, state: State) -> State:
        return [np.abs(a) + floor for a, floor in zip(state[1:], self.floors, strict=True)]

    def is_far_negative(self, state: State) -> bool:
        """More so than obtuse cells usually make an edge-averaged solution."""
        return self.logarithmic and any(
            smallest(self._comm, field) < -0.1 * typical
            for field, typical in zip(state[1:], self.typical, strict=True)
        )

    def smooth(self, state: State) -> State:
        """Logarithms where they apply: a Boltzmann layer is then as smooth as the potential."""
        return [state[0], *map(np.log, self._sizes(state))] if self.logarithmic else state

    def from_smooth(self, smooth: State) -> State:
        if not self.logarithmic:
            return smooth
        activities = (
            self._wet * np.maximum(np.exp(np.minimum(logarithm, 200)) - floor, 1e-12 * floor)
            for logarithm, floor in zip(smooth[1:], self.floors, strict=True)
        )
        return [smooth[0], *activities]
