"""SI values with the prefix that suits them."""

import math

_PREFIXES = dict(zip(range(-24, 10, 3), [*"yzafpnµm", "", *"kMG"], strict=True))


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """A unit for values of about this size, and how much one of it is."""
    if unit == "mol/m^3":
        size, unit, base = size / 1000, "M", 1000.0
    else:
        base = 1.0
    if unit == "m^3/s":
        unit, size, base = "L/s", size * 1000, 1e-3
    elif unit == "m^2/s":
        unit, size, base = "L/s/m", size * 1000, 1e-3
    power = 3 * math.floor(math.log10(abs(size)) / 3 + 1e-9) if size and math.isfinite(size) else 0
    if not unit or power not in _PREFIXES:
        power = 0
    return base * 10.0**power, (_PREFIXES[power] + unit).replace("^2", "²")


def readable(value: float | None, unit: str, error: float | None = None) -> str:
    if value is None:
        return "no ions"
    factor, unit = prefixed(value, unit)
    text = f"{value / factor:.5g} {unit}".strip()
    return text if error is None else f"{text} ± {float(f'{error / factor:.2g}'):g} {unit}".strip()
