"""Single names of units, where pint and a scientist agree on what they mean."""

import re
from functools import cache
from typing import Any

import pint

# To pint a degree is an angle, so "deg K" would be a fifty-seventh of a kelvin.
_DEGREE = r"(?:°|˚|\u030a|o|deg(?:ree)?s?\.?)[\s_]*"
_SCALES = {
    "K": rf"(?:{_DEGREE})?(?:(?-i:K)|kelvins?)|{_DEGREE}k",
    "degC": rf"{_DEGREE}C|(?:{_DEGREE})?(?:celsius|centigrade)",
    "degF": rf"{_DEGREE}F|(?:{_DEGREE})?fahrenheit",
    "degR": rf"{_DEGREE}R|(?:{_DEGREE})?rankine",
}
# What people may mean by a name that pint takes for something else.
_HINTS = {
    "A": "A is the ampere: for the ångström write Å or angstrom",
    "C": "C is the coulomb: for Celsius write °C",
    "F": "F is the farad: for Fahrenheit write °F",
    "N": "N is the newton: for a normality give the molarity, in M",
    "u": "u is a mass: for the micrometre write um",
    "eV": "eV is an energy: for a potential write V",
    "kT": 'kT is known only in "kT/e"',
}
# With a prefix of mega or more, these are slips: "MM" for mM, "/Ms" for /M/s.
_NEVER_HUGE = ("molar", "meter", "second", "farad")
_HUGE = 1e6


class MisleadingUnit(ValueError):
    """pint would take the name for something that the user can hardly mean."""


def temperature_scale(unit: str) -> str | None:
    """pint's name for it, if it is any spelling of a scale of temperature."""
    matches = (name for name, forms in _SCALES.items() if re.fullmatch(forms, unit.strip(), re.I))
    return next(matches, None)


def hints(unit: str) -> str:
    """The end of a message about a unit of the wrong kind."""
    names = re.findall(r"[^\W\d]+", unit)
    return "".join(f". {hint}" for name, hint in _HINTS.items() if name in names)


def one(name: str) -> Any:
    """One of this unit, as pint's quantity."""
    units = registry()
    full = units.get_name(name)
    quantity = units.Quantity(1.0, full)
    root = quantity.to_root_units()
    if "radian" in dict(root.unit_items()):
        raise MisleadingUnit(f"'{name}' is an angle or holds one; a frequency is given in Hz")
    if root.dimensionless and full != "count":
        raise MisleadingUnit(f"'{name}' is a plain number, not a unit; multiply it into the value")
    if re.match("delta_|degree_(?!Rankine)", full):
        raise MisleadingUnit(f"'{name}' does not count from absolute zero; use K here")
    if full == "astronomical_unit":
        raise MisleadingUnit(f"'{name}' would be the astronomical unit; the atomic one is bohr")
    prefix, base, _ = units.parse_unit_name(name)[0]
    if prefix and base in _NEVER_HUGE and quantity.to(base).magnitude >= _HUGE:
        raise MisleadingUnit(f"'{name}' would be a {full}; mind capitals, and part units by * or /")
    return quantity


@cache
def registry() -> Any:
    return pint.UnitRegistry()
