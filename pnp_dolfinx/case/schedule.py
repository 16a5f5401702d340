"""The times at which a transient run saves its results."""

import math

from pnp_dolfinx.case import units
from pnp_dolfinx.case.quantities import QuantityReader
from pnp_dolfinx.case.schema import Case
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.problem import Schedule

_DEFAULT_FIXED_RESULTS = 100
_DEFAULT_ADAPTIVE_RESULTS = 50
_MOST_RESULTS = 100_000
_MOST_STEPS = 1e9


def equal_steps(span: float, longest: float) -> int:
    """How many equal steps cover the span, none longer than `longest` but for rounding."""
    return max(1, math.ceil(span / longest * (1 - 1e-9)))


def resolve_schedule(case: Case, read: QuantityReader) -> Schedule | None:
    time, output = case.time, case.output
    if time is None:
        if output.times is not None or output.every is not None:
            raise InputError("output: `times` and `every` need a [time] table")
        return None
    end = read.number("time.end", time.end, units.TIME, positive=True)
    step = None if time.step is None else read.number("time.step", time.step, units.TIME, True)
    if step is not None and end / step > _MOST_STEPS:
        raise InputError(
            f"time.step: that is {end / step:.1e} steps; leave it out for adaptive steps"
        )
    if output.every is not None and (step is None or output.times is not None):
        raise InputError("output.every: counts fixed steps, so it needs time.step and no `times`")

    if output.times is not None:
        times = [read.number("output.times", raw, units.TIME) for raw in output.times]
        if any(not 0 <= value <= end * (1 + 1e-9) for value in times):
            raise InputError("output.times: every time must lie between 0 and time.end")
    elif step is None:
        times = [end * k / _DEFAULT_ADAPTIVE_RESULTS for k in range(_DEFAULT_ADAPTIVE_RESULTS)]
    else:
        steps = equal_steps(end, step)
        every = output.every or math.ceil(steps / _DEFAULT_FIXED_RESULTS)
        if steps / every > _MOST_RESULTS:
            raise InputError(f"output.every: that is more than {_MOST_RESULTS:,} results")
        times = [end * k / steps for k in range(0, steps, every)]

    distinct = [0.0]
    for value in sorted(times):
        if distinct[-1] * (1 + 1e-9) < value < end * (1 - 1e-9):
            distinct.append(value)
    return Schedule((*distinct, end), step, time.tolerance)
