"""Numbers and units as people type them, to SI."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import pint

from pnp_dolfinx.case.unit_names import MisleadingUnit, hints, one, registry, temperature_scale
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.support.constants import AVOGADRO, FARADAY

_NUMBER = re.compile(
    r"(?P<digits>[+-]?\s?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    r"(?:\s*[*x]\s*10\^(?P<power>[+-]?\d{1,3}))?\s*(?P<unit>.*)",
    re.DOTALL,
)
_FACTOR = re.compile(
    r"\s*([*/]?)\s*(\(?)\s*([^\W\d]+)(?:\^?([+-]?[1-9])|\^\(([+-]?[1-9])\))?\s*(\)?)"
)


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: the SI units that it may come in, each with its factor."""

    name: str
    example: str
    factors: tuple[tuple[str, float], ...]


def _kind(name: str, example: str, unit: str, *others: tuple[str, float]) -> Kind:
    return Kind(name, example, ((unit, 1.0), *others))


LENGTH = _kind("a length", "0.7 nm", "m")
AREA = _kind("an area", "1 nm^2", "m^2")
TIME = _kind("a time", "50 ns", "s")
TEMPERATURE = _kind("a temperature", "298.15 K", "K")
POTENTIAL = _kind("a potential", "100 mV", "V")
DIFFUSIVITY = _kind("a diffusivity", "2e-9 m^2/s", "m^2/s")
CONCENTRATION = _kind("a concentration", "0.1 M", "mol/m^3", ("m^-3", 1 / AVOGADRO))
SOURCE = _kind("a concentration per time", "1 mM/s", "mol/m^3/s", ("m^-3/s", 1 / AVOGADRO))
SURFACE_CHARGE = _kind("a charge per area", "-0.02 C/m^2", "C/m^2")
CAPACITANCE = _kind("a capacitance per area", "0.2 F/m^2", "F/m^2")
FIXED_CHARGE = _kind(
    "a charge per volume", "-12 mM", "C/m^3", ("mol/m^3", FARADAY), ("m^-3", FARADAY / AVOGADRO)
)
FREQUENCY = _kind("a frequency", "1 kHz", "Hz")
FLUX = _kind("an amount per area and time", "1e-3 mol/m^2/s", "mol/m^2/s", ("m^-2/s", 1 / AVOGADRO))
SITE_DENSITY = _kind("a number per area", "8 /nm^2", "mol/m^2", ("m^-2", 1 / AVOGADRO))
VELOCITY = _kind("a length per time", "1e-4 m/s", "m/s")
PRESSURE = _kind("a pressure", "1 kPa", "Pa")
VISCOSITY = _kind("a dynamic viscosity", "0.89 mPa s", "Pa*s")
DENSITY = _kind("a mass per volume", "997 kg/m^3", "kg/m^3")
# By the power of length in the case's integrals.
CURRENT = {
    1: _kind("a current per area, as the results of this 1D case are", "1 A/m^2", "A/m^2"),
    2: _kind("a current per depth, as the results of this plane case are", "1 mA/m", "A/m"),
    3: _kind("a current", "1 nA", "A"),
}


@cache
def per_time(kind: Kind) -> Kind:
    factors = tuple((f"{unit}/s", factor) for unit, factor in kind.factors)
    return Kind(f"{kind.name} per time", f"{kind.example}/s", factors)


@cache
def rate_constant(order: int, on_wall: bool) -> Kind:
    """Of mass action, by moles or by particles."""
    if order == 0:
        return FLUX if on_wall else SOURCE
    start, place = ("m", "on a wall") if on_wall else ("1", "in the liquid")
    by_particles = "s^-1" + "*m^3" * (order - 1) + "*m" * on_wall
    example = f"1 {start.strip('1')}{['', '/M', f'/M^{order - 1}'][min(order - 1, 2)]}/s"
    return _kind(
        f"a rate constant of order {order} {place}",
        example,
        by_particles + "/mol" * (order - 1),
        (by_particles, AVOGADRO ** (order - 1)),
    )


def split_number(text: str, kind: Kind) -> tuple[float, str]:
    """The number and the unit of a quantity such as "1.96e-9 m^2/s"."""
    if re.search(r"\d,\d", text):
        raise InputError(
            f"{text!r} is ambiguous: a comma may be a decimal comma or separate thousands; "
            "write a decimal point and no separators"
        )
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f'expected {kind.name}, such as "{kind.example}", not {text!r}')
    if not match["unit"]:
        raise InputError(f'{text} has no unit; expected {kind.name}, such as "{kind.example}"')
    number = float("".join(match["digits"].split())) * float(f"1e{match['power'] or 0}")
    if not math.isfinite(number):
        raise InputError(f"{text!r} is not a finite number")
    return number, match["unit"]


def kelvin(number: float, unit: str) -> float:
    scale = temperature_scale(unit)
    if scale == "degC":
        return number + 273.15
    if scale == "degF":
        return (number + 459.67) / 1.8
    return number * si_factor(unit, TEMPERATURE)


@cache
def si_factor(unit: str, kind: Kind) -> float:
    """What one of `unit` is in the SI unit of its kind."""
    wanted = f'expected {kind.name}, such as "{kind.example}"'
    try:
        # "mol/L s" can be read in two ways, of which at most one is of the right kind.
        readings = [_product(temperature_scale(unit) or unit, way) for way in (False, True)]
    except MisleadingUnit as error:
        raise InputError(f"wrong unit {unit!r}; {wanted}. {error}") from None
    except (pint.PintError, ValueError, OverflowError):
        raise InputError(f"unknown unit {unit!r}; {wanted}") from None
    for quantity, (target, factor) in itertools.product(readings, kind.factors):
        factors = (quantity / _product(target)).to_root_units()
        if factors.dimensionless:
            # Fourteen digits drop the rounding of the conversion: a nanometre is exactly 1e-9.
            return float(f"{factors.magnitude:.14e}") * factor
    raise InputError(f"wrong unit {unit!r}; {wanted}{hints(unit)}")


def ratio(unit: str, other: str) -> float:
    """How many of the other it is."""
    try:
        return si_factor(unit, _kind(f"a unit like {other}", f"1 {other}", other))
    except (pint.PintError, ValueError, OverflowError):
        raise InputError(f"unknown unit {other!r}") from None


def _product(unit: str, slash_divides_all: bool = False) -> Any:
    """Only single names reach pint: its own parser evaluates arithmetic, however costly."""
    rest = re.sub(r"^1\s*(?=/)", "", unit.replace("**", "^"))
    product, bracket, is_divisor = registry().Quantity(1.0), 0, False
    while rest:
        match = _FACTOR.match(rest)
        if not match or len(unit) > 60 or (match[2] and bracket):
            raise ValueError(unit)
        sign = -1 if match[1] == "/" or (is_divisor and not bracket) else 1
        is_divisor |= slash_divides_all and sign < 0 and not bracket
        power = sign * (bracket or 1) * int(match[4] or match[5] or 1)
        product = product * one(match[3]) ** power
        bracket = 0 if match[6] else sign if match[2] else bracket
        rest = rest[match.end() :]
    return product
