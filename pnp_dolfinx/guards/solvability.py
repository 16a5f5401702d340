"""Cases that have no solution."""

import numpy as np

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.fields import State
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.stage import Stage
from pnp_dolfinx.support.parallel import total


def require_solvable(level: Level) -> None:
    operators, problem = level.operators, level.operators.problem
    if problem.schedule is None:
        loads = _loads(level, 0.0)
        for species, nodes in operators.conservation.closed:
            source = loads[species][nodes]
            net, size = total(level.comm, [source.sum(), np.abs(source).sum()])
            if abs(net) > 1e-6 * size:
                raise InputError(
                    f"species.{species.name}.source: in a closed cell it piles up "
                    "for ever, so there is no steady state; add [time] or a reservoir"
                )
    if problem.needs_gauge:
        for time in problem.schedule.times if problem.schedule else (0.0,):
            _require_neutral(level, time)


def _loads(level: Level, time: float) -> State:
    """The charge and the amounts that the terms add, at the start values."""
    added = level.operators.added(level.initial, level.posed(Stage(time, time)))
    return level.initial.like(-added.get(f, 0 * values) for f, values in level.initial.items())


def _require_neutral(level: Level, time: float) -> None:
    """Gauss's law: with no electrode, no field leaves the cell."""
    operators, scales = level.operators, level.operators.problem.scales
    loads = _loads(level, time)
    fixed, size = total(level.comm, [loads.potential.sum(), np.abs(loads.potential).sum()])
    ions = [z * operators.amount(level.initial[s]) for s, z in operators.charges.items()]
    made = sum(z * loads[s].sum() for s, z in operators.charges.items())
    net = fixed + sum(ions) + time * total(level.comm, made)
    if abs(net) > 1e-4 * size + 1e-12 * np.abs(ions).sum():
        wet = operators.amount(np.ones(operators.ion_space.size))
        excess = net / wet
        unit = "" if scales.dimensionless else " mM"
        raise InputError(
            "boundaries: the cell is closed and no potential is set, so its charges must balance "
            f"(be neutral overall), but they add up to {excess * scales.concentration:.6g}{unit} "
            f"of elementary charges{f' at t = {time:g}' if time else ''}. Change the start "
            "concentrations by that much, or set a potential on a boundary."
        )
