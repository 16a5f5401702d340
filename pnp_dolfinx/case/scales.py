"""The solver's units for a case: from its temperature, its mesh and its concentrations."""

from dataclasses import replace

from pnp_dolfinx.case import units
from pnp_dolfinx.case.quantities import QuantityReader, blaming
from pnp_dolfinx.case.reading import Reading
from pnp_dolfinx.case.schema import Case
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.support import constants
from pnp_dolfinx.support.scaling import Scales
from pnp_dolfinx.support.text import plain_maths


def reading_of(case: Case, dim: int, end: float | None) -> Reading:
    read = QuantityReader(case.dimensionless, dim, 1.0, end)
    if case.dimensionless:
        for key, value in (("temperature", case.temperature), ("mesh.unit", case.mesh.unit)):
            if value is not None:
                raise InputError(f"{key}: a dimensionless case has none; remove it")
        return Reading(case, read, Scales())
    thermal_voltage = constants.BOLTZMANN * kelvin_of(case) / constants.ELEMENTARY_CHARGE
    read = replace(read, thermal_voltage=thermal_voltage)
    return Reading(case, read, _scales(case, read))


def kelvin_of(case: Case) -> float:
    raw = "298.15 K" if case.temperature is None else case.temperature
    return QuantityReader().number("temperature", raw, units.TEMPERATURE, positive=True)


def _scales(case: Case, read: QuantityReader) -> Scales:
    mesh = case.mesh
    if not mesh.unit and mesh.pqr is None:
        raise InputError('mesh.unit: this is required; expected a length unit, such as "nm"')
    with blaming("mesh.unit"):
        length = units.si_factor(plain_maths(mesh.unit or "Å"), units.LENGTH)
    if mesh.pqr is not None and length != 1e-10:
        raise InputError('mesh.unit: a molecule is in Å; write "Å", or leave the key out')
    given = [
        read.concentration(f"species.{name}.{key}", raw).value
        for name, table in case.species.items()
        for key in ("bulk", "initial")
        if (raw := getattr(table, key)) is not None
    ]
    whole = mesh.axisymmetric or mesh.cross_section is not None
    return Scales(
        dimensionless=False,
        length=length,
        potential=read.thermal_voltage,
        concentration=max(filter(None, given), default=1.0),
        faraday=constants.FARADAY,
        volume_power=3 if whole else read.dim,
    )
