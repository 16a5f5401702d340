"""How large each unknown is, for norms, scaling and extrapolation."""

import numpy as np

from pnp_dolfinx.case.screening import Screening
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.expressions.peaks import highest
from pnp_dolfinx.fields import Field, State
from pnp_dolfinx.support.parallel import largest, smallest

# Below this share of its lowest given value, a concentration is resolved only absolutely.
_DEPLETED = 1e-9


class Magnitudes:
    def __init__(self, operators: Operators, initial: State) -> None:
        problem, comm = operators.problem, operators.comm
        self._wet, self._comm = operators.ion_space.wet, comm
        held = operators.conditions.at(0.0).held
        given = {s: np.concatenate([initial[s][self._wet], held[s]]) for s in held.fields.species}
        varies = any(
            "t" in c.variables for b in problem.boundaries for c in b.concentration.values()
        )
        # Whether the true concentrations cannot be negative.
        self.positive = (
            problem.exact is None
            and not (varies and problem.scales.dimensionless)
            and not operators.conservation.may_overdraw
            and all(smallest(comm, values) >= 0 for values in given.values())
        )
        self.logarithmic = self.positive and operators.settings.scheme == "eafe"
        self.typical = {
            species: max(largest(comm, np.abs(values), empty=0.0), _arriving(operators, species))
            or 1.0
            for species, values in given.items()
        }
        self.floors = self.typical
        if self.logarithmic:
            self.floors = {
                species: _DEPLETED * smallest(comm, held[species][held[species] > 0], empty=typical)
                for species, typical in self.typical.items()
            }

    def scales(self, state: State) -> State:
        # kT/e, unless charges that are not yet screened make it thousands of times that.
        potential = max(1.0, 1e-3 * largest(self._comm, np.abs(state.potential)))
        return state.fields.join(np.full(len(state.potential), potential), self._sizes(state))

    def _sizes(self, state: State) -> list[np.ndarray]:
        return [np.abs(state[species]) + floor for species, floor in self.floors.items()]

    def is_far_negative(self, state: State) -> bool:
        """More so than obtuse cells usually make an edge-averaged solution."""
        return self.logarithmic and any(
            smallest(self._comm, state[species]) < -0.1 * typical
            for species, typical in self.typical.items()
        )

    def smooth(self, state: State) -> State:
        """Logarithms where they apply: a Boltzmann layer is then as smooth as the potential."""
        return state.with_species(map(np.log, self._sizes(state))) if self.logarithmic else state

    def tangent(self, state: State, change: State) -> State:
        """A small change of the smooth coordinates, as one of the state."""
        if not self.logarithmic:
            return change
        return change.with_species(map(np.multiply, change.species, self._sizes(state)))

    def from_smooth(self, smooth: State) -> State:
        if not self.logarithmic:
            return smooth
        return smooth.with_species(
            self._wet * np.maximum(np.exp(np.minimum(smooth[species], 200)) - floor, 1e-12 * floor)
            for species, floor in self.floors.items()
        )


def _arriving(operators: Operators, species: Field) -> float:
    """About the highest concentration that its boundaries or its source bring later on."""
    problem, found = operators.problem, [0.0]
    if problem.exact is not None:
        return 0.0
    points, end = (
        operators.ion_space.points,
        problem.schedule.times[-1] if problem.schedule else 0.0,
    )
    for index, patch in operators.conditions.held[species].patches.items():
        given = problem.boundaries[index].concentration[species.index]
        found.append(highest(given, points[patch.nodes], end) if "t" in given.variables else 0.0)
    if (source := problem.species[species.index].source).value != 0:
        box = [[each(operators.comm, x) for x in points.T] for each in (smallest, largest)]
        screening = Screening(problem, np.array(box))
        lasts = min(screening.diffusion_time / 8, end or np.inf)
        found.append(lasts * highest(source, points[operators.ion_space.wet], end))
    return largest(operators.comm, np.array(found))
