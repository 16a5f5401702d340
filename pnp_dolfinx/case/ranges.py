"""Lists of values, written out or as { from, to, points } or { from, to, per_decade }."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pnp_dolfinx.case.quantities import require_keys
from pnp_dolfinx.errors import InputError

_MOST_VALUES = 100_000


def read_values(key: str, raw: Any, number: Callable[[str, Any], float]) -> list[float]:
    """`number` reads one of them, given its key."""
    if isinstance(raw, list | tuple) and raw:
        return [number(key, each) for each in raw]
    if not isinstance(raw, dict):
        raise InputError(f"{key}: expected a list, or a table of from, to and points or per_decade")
    how = "per_decade" if "per_decade" in raw else "points"
    require_keys(raw, ("from", "to", how), f"{key}.")
    first, last = (number(f"{key}.{end}", raw[end]) for end in ("from", "to"))
    count, least = raw[how], 2 if how == "points" else 1
    if type(count) is not int or count < least:
        raise InputError(f"{key}.{how}: expected a whole number from {least} on, not {count!r}")
    if how == "per_decade":
        if not first * last > 0:
            raise InputError(f"{key}: with per_decade, both ends need one sign and cannot be zero")
        count = 1 + math.ceil(count * abs(math.log10(last / first)) - 1e-9)
    if count > _MOST_VALUES:
        raise InputError(f"{key}: that is more than {_MOST_VALUES:,} values")
    if how == "per_decade":
        return [float(f"{value:.12e}") for value in np.geomspace(first, last, count)]
    # Rounded against the ends, so that a range has its zero and its pairs exactly.
    digits = 12 - math.floor(math.log10(max(abs(first), abs(last)) or 1))
    return [round(float(value), digits) + 0.0 for value in np.linspace(first, last, count)]
