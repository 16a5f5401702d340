"""Any unit, by pint, as far as pint and a scientist agree on what its names mean."""

import itertools
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import pint

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.support.scaling import rounded

_FACTOR = re.compile(
    r"\s*([*/]?)\s*(\(?)\s*([^\W\d]+)(?:\^?([+-]?[1-9])|\^\(([+-]?[1-9])\))?\s*(\)?)"
)
_UNREADABLE = (pint.PintError, ValueError, OverflowError)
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


class _MisleadingUnit(ValueError):
    """pint would take the name for something that the user can hardly mean."""


def parsed_factor(
    unit: str, scale: str | None, factors: Sequence[tuple[str, float]], wanted: str
) -> float:
    """By the first of these SI units that fits. `scale` is its name as one of temperature, if it
    has one, and `wanted` says in a refusal what would have been right."""
    try:
        # "mol/L s" can be read in two ways, of which at most one is of the right kind.
        readings = [_product(scale or unit, way) for way in (False, True)]
    except _MisleadingUnit as error:
        raise InputError(f"wrong unit {unit!r}; {wanted}. {error}") from None
    except _UNREADABLE:
        raise InputError(f"unknown unit {unit!r}; {wanted}") from None
    for quantity, (target, factor) in itertools.product(readings, factors):
        try:
            share = (quantity / _product(target)).to_root_units()
        except _UNREADABLE:
            raise InputError(f"cannot convert {unit!r} to {target!r}") from None
        if share.dimensionless:
            return rounded(share.magnitude) * factor
    raise InputError(f"wrong unit {unit!r}; {wanted}{_hints(unit)}")


def _product(unit: str, slash_divides_all: bool = False) -> Any:
    """Only single names reach pint: its own parser evaluates arithmetic, however costly."""
    rest = re.sub(r"^1\s*(?=/)", "", unit.replace("**", "^"))
    product, bracket, is_divisor = _registry().Quantity(1.0), 0, False
    while rest:
        match = _FACTOR.match(rest)
        if not match or len(unit) > 60 or (match[2] and bracket):
            raise ValueError(unit)
        sign = -1 if match[1] == "/" or (is_divisor and not bracket) else 1
        is_divisor |= slash_divides_all and sign < 0 and not bracket
        power = sign * (bracket or 1) * int(match[4] or match[5] or 1)
        product = product * _one(match[3]) ** power
        bracket = 0 if match[6] else sign if match[2] else bracket
        rest = rest[match.end() :]
    return product


def _hints(unit: str) -> str:
    """The end of a message about a unit of the wrong kind."""
    names = re.findall(r"[^\W\d]+", unit)
    return "".join(f". {hint}" for name, hint in _HINTS.items() if name in names)


def _one(name: str) -> Any:
    """One of this unit, as pint's quantity."""
    units = _registry()
    full = units.get_name(name)
    quantity = units.Quantity(1.0, full)
    root = quantity.to_root_units()
    if "radian" in dict(root.unit_items()):
        raise _MisleadingUnit(f"'{name}' is an angle or holds one; a frequency is given in Hz")
    if root.dimensionless and full != "count":
        raise _MisleadingUnit(f"'{name}' is a plain number, not a unit; multiply it into the value")
    if re.match("delta_|degree_(?!Rankine)", full):
        raise _MisleadingUnit(f"'{name}' does not count from absolute zero; use K here")
    if full == "astronomical_unit":
        raise _MisleadingUnit(f"'{name}' would be the astronomical unit; the atomic one is bohr")
    prefix, base, _ = units.parse_unit_name(name)[0]
    if prefix and base in _NEVER_HUGE and quantity.to(base).magnitude >= _HUGE:
        raise _MisleadingUnit(
            f"'{name}' would be a {full}; mind capitals, and part units by * or /"
        )
    return quantity


@cache
def _registry() -> Any:
    return pint.UnitRegistry()
