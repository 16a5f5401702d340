"""SI values with the prefix that suits them."""

import math

_PREFIXES = dict(zip(range(-24, 10, 3), [*"yzafpnµm", "", *"kMG"], strict=True))
# What is shown in place of an SI unit, and how much that is.
_CUSTOMARY = {"mol/m^3": ("M", 1e3), "m^3/s": ("L/s", 1e-3), "m^2/s": ("L/s/m", 1e-3)}


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """For values of about this size: how much one of a fitting unit is, and its name."""
    unit, base = _CUSTOMARY.get(unit, (unit, 1.0))
    size = size / base
    power = 3 * math.floor(math.log10(abs(size)) / 3 + 1e-9) if size and math.isfinite(size) else 0
    if not unit or power not in _PREFIXES:
        power = 0
    return base * 10.0**power, (_PREFIXES[power] + unit).replace("^2", "²")


def readable(value: float, unit: str) -> str:
    factor, unit = prefixed(value, unit)
    return f"{value / factor:.5g} {unit}".strip()
