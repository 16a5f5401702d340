"""How large an expression gets."""

import numpy as np

from pnp_dolfinx.expressions.graph import Expression
from pnp_dolfinx.expressions.intervals import bounds

_SPANS = 32


def highest(expression: Expression, points: np.ndarray, end: float) -> float:
    """Its size at these points, up to this time. It comes from bounds over spans of time, so no
    pulse is missed, and it may be somewhat too high."""
    times, found = np.linspace(0, end, _SPANS + 1 if "t" in expression.variables else 2), 0.0
    for span in zip(times, times[1:], strict=False) if len(points) else ():
        within = bounds(expression, points, points, span)
        sizes = np.abs([within.low, within.high, expression(points, span[1])])
        found = max(found, sizes[np.isfinite(sizes)].max(initial=0))
    return found


def may_be_negative(expression: Expression, points: np.ndarray, end: float) -> bool:
    return bool(np.any(bounds(expression, points, points, (0.0, end)).low < 0))
