"""What an error is relative to. A value may be zero, so each kind has a floor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pnp_dolfinx.discrete.balance import is_at_rest
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.measure.fluxes import current_noise
from pnp_dolfinx.measure.quantities import Path, estimated_values
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.support.parallel import largest, smallest, total

# Floors, as shares. For a current: of its species' currents, which may cancel.
_OF_SPECIES = 0.02
# For the charge of an electrode, and of a reservoir: of the largest charge in the case.
_OF_CHARGES, _OF_CHARGES_AT_RESERVOIR = 1e-3, 0.1
# For a potential: of its range in the liquid.
_OF_RANGE = 0.02
# For a concentration: of its highest given value, where it is resolved only absolutely.
_OF_TYPICAL = 0.01
# In a transient: of the value's own peak so far, and for a current of any current's.
_OF_PEAK, _OF_ANY_PEAK = 0.1, 0.02
# A step inherits the rounding of the states before it.
_CARRIED = 16


@dataclass(frozen=True)
class Yardstick:
    size: float
    # Rounding and the solver's tolerance leave this much, on any mesh.
    noise: float


def yardsticks(
    level: Level, equations: Equations, result: dict[str, Any], peaks: dict[Path, float]
) -> dict[Path, Yardstick]:
    """In SI units. `peaks` is empty in a steady state."""
    found = _currents(equations, result, peaks) | _charges(equations, result)
    found |= _probes(level, result)
    return {
        path: Yardstick(
            max(abs(value), found[path].size, _OF_PEAK * peaks.get(path, 0.0)),
            max(found[path].noise, level.operators.settings.tolerance * abs(value)),
        )
        for path, value in estimated_values(result)
        if value is not None
    }


def _currents(
    equations: Equations, result: dict[str, Any], peaks: dict[Path, float]
) -> dict[Path, Yardstick]:
    kinds, noise = ("current", "section_current"), current_noise(equations)
    noise = (
        np.inf if is_at_rest(equations) else noise * (1 if equations.step.is_steady else _CARRIED)
    )
    peak = max((value for path, value in peaks.items() if path[0] in kinds), default=0.0)
    return {
        (kind, name): Yardstick(
            max(
                _OF_SPECIES * sum(abs(part) for key, part in parts.items() if key != "total"),
                _OF_ANY_PEAK * peak,
            ),
            noise,
        )
        for kind in kinds
        for name, parts in result.get(kind, {}).items()
    }


def _charges(equations: Equations, result: dict[str, Any]) -> dict[Path, Yardstick]:
    operators, state = equations.operators, equations.concentrations
    problem, space = operators.problem, operators.potential_space
    held = ~operators.conditions.free.potential
    fixed, stiffness = total(
        operators.comm,
        [
            abs(equations.supply(state.fields.potential).sum()),
            operators.stiffness.diagonal() @ held,
        ],
    )
    ions = sum(abs(z) * operators.amount(np.abs(state[s])) for s, z in operators.charges.items())
    reach = 1 + largest(space.comm, np.abs(state.potential))
    noise = 1e-12 * (ions + stiffness * reach) * problem.scales.charge
    most = max(fixed * problem.scales.charge, *map(abs, result["charge"].values()), 0.0)
    # Where all charges are nothing but noise, none is worth a warning.
    most = max(most, 1e4 * noise)
    reservoirs = {
        b.name for b in problem.boundaries if 0 < len(b.concentration) == len(problem.species)
    }
    return {
        ("charge", name): Yardstick(
            most * (_OF_CHARGES_AT_RESERVOIR if name in reservoirs else _OF_CHARGES), noise
        )
        for name in result["charge"]
    }


def _probes(level: Level, result: dict[str, Any]) -> dict[Path, Yardstick]:
    operators, magnitudes = level.operators, level.magnitudes
    if not result["probes"]:
        return {}
    problem, tolerance = operators.problem, operators.settings.tolerance
    liquid = level.potential[operators.potential_space.wet]
    span = max(0.0, largest(level.comm, liquid) - smallest(level.comm, liquid))
    floors = {problem.fields.potential: (_OF_RANGE * span, tolerance * min(1.0, span) + 1e-12)}
    for species, typical in magnitudes.typical.items():
        is_relative = magnitudes.logarithmic and level.step.is_steady
        floor = 1e3 * magnitudes.floors[species] if is_relative else _OF_TYPICAL * typical
        floors[species] = floor, tolerance * floor
    return {
        ("probes", name, field.name): Yardstick(*(problem.unit_of(field) * each for each in pair))
        for name in result["probes"]
        for field, pair in floors.items()
    }
