"""A case to a problem: every quantity read, checked and scaled."""

import math
from dataclasses import replace
from typing import Any

from pnp_dolfinx.case import schema, units
from pnp_dolfinx.case.exact import with_exact
from pnp_dolfinx.case.quantities import QuantityReader, blaming
from pnp_dolfinx.case.schedule import resolve_schedule
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.graph import AXES, ONE, ZERO, Expression, variable
from pnp_dolfinx.problem import DOMAIN, Boundary, Problem, Region, Species, Sweep
from pnp_dolfinx.support import constants
from pnp_dolfinx.support.scaling import Scales
from pnp_dolfinx.support.text import expected, plain_maths, same_name

# These stand beside the species' names in the results.
_RESERVED = ("potential", "total", "region", "ions", "electric_field")


def resolve(case: schema.Case, dim: int) -> Problem:
    return _Resolver(case, dim).problem()


class _Resolver:
    def __init__(self, case: schema.Case, dim: int) -> None:
        self.case, self.dim = case, dim
        self.read = QuantityReader(case.dimensionless, dim, 1.0, case.time is not None)
        self.scales = Scales()
        if not case.dimensionless:
            self.read = replace(self.read, thermal_voltage=self._thermal_voltage())
            self.scales = self._scales()
            return
        for key, value in (("temperature", case.temperature), ("mesh.unit", case.mesh.unit)):
            if value is not None:
                raise InputError(f"{key}: a dimensionless case has none; remove it")

    def problem(self) -> Problem:
        case = self.case
        species = tuple(self._species(name, table) for name, table in case.species.items())
        boundaries = [
            self._boundary(name, table, species) for name, table in case.boundaries.items()
        ]
        sweep = self._sweep(boundaries)
        problem = Problem(
            dim=self.dim,
            scales=self.scales,
            species=species,
            regions=tuple(self._region(name, table) for name, table in case.regions.items())
            or (replace(self._region(DOMAIN, schema.Region()), is_everything=True),),
            boundaries=tuple(boundaries),
            weight=self._weight(),
            axisymmetric=case.mesh.axisymmetric,
            schedule=resolve_schedule(case, self.read),
            sweep=sweep,
        )
        if species and not any(region.ions for region in problem.regions):
            raise InputError("regions: the case has species, but no region with ions = true")
        for boundary in boundaries if problem.has_sizes else ():
            if 0 < len(boundary.concentration) < len(species):
                raise InputError(
                    f"boundaries.{boundary.name}.concentration: with sizes, set all species or none"
                )
        return problem if case.exact is None else with_exact(case, problem, self.read)

    def _thermal_voltage(self) -> float:
        raw = "298.15 K" if self.case.temperature is None else self.case.temperature
        kelvin = self.read.number("temperature", raw, units.TEMPERATURE, positive=True)
        return constants.BOLTZMANN * kelvin / constants.ELEMENTARY_CHARGE

    def _scales(self) -> Scales:
        mesh = self.case.mesh
        if not mesh.unit and mesh.pqr is None:
            raise InputError('mesh.unit: this is required; expected a length unit, such as "nm"')
        with blaming("mesh.unit"):
            length = units.si_factor(plain_maths(mesh.unit or "Å"), units.LENGTH)
        if mesh.pqr is not None and length != 1e-10:
            raise InputError('mesh.unit: a PQR file is in Å; write "Å", or leave the key out')
        given = [
            self.read.concentration(f"species.{name}.{key}", raw).value
            for name, table in self.case.species.items()
            for key in ("bulk", "initial")
            if (raw := getattr(table, key)) is not None
        ]
        whole = mesh.axisymmetric or mesh.cross_section is not None
        return Scales(
            dimensionless=False,
            length=length,
            potential=self.read.thermal_voltage,
            concentration=max(filter(None, given), default=1.0),
            faraday=constants.FARADAY,
            volume_power=3 if whole else self.dim,
        )

    def _weight(self) -> Expression:
        mesh = self.case.mesh
        if mesh.axisymmetric and self.dim != 2:
            raise InputError(f"mesh.axisymmetric: needs a 2D mesh, and this one is {self.dim}D")
        if mesh.cross_section is None:
            return 2 * math.pi * variable("x") if mesh.axisymmetric else ONE
        if self.dim != 1:
            raise InputError(f"mesh.cross_section: needs a 1D mesh, and this one is {self.dim}D")
        area = self.read.positive_field("mesh.cross_section", mesh.cross_section, units.AREA)
        return area / self.scales.length**2

    def _concentration(self, key: str, raw: Any) -> Expression:
        return self.read.concentration(key, raw) / self.scales.concentration

    def _optional(self, key: str, raw: Any, kind: units.Kind, scale: float) -> Expression:
        return ZERO if raw is None else self.read.field(key, raw, kind) / scale

    def _species_index(self, key: str, name: str) -> int:
        for index, known in enumerate(self.case.species):
            if same_name(name, known):
                return index
        raise InputError(f"{key}: unknown species '{name}'; {expected(name, self.case.species)}")

    def _species(self, name: str, table: schema.Species) -> Species:
        key = f"species.{name}"
        if name in _RESERVED or not name.strip() or not name.isprintable():
            raise InputError(f"{key}: the results cannot use this name; choose another")
        bulk = None if table.bulk is None else self._concentration(f"{key}.bulk", table.bulk)
        initial = bulk
        if table.initial is not None:
            initial = self._concentration(f"{key}.initial", table.initial)
        if initial is None and self.case.exact is None and not self.case.dimensionless:
            raise InputError(f'{key}.bulk: this or `initial` is required, such as "0.1 M"')
        size = (
            0.0 if table.size is None else self.read.number(f"{key}.size", table.size, units.LENGTH)
        )
        if size < 0:
            raise InputError(f"{key}.size: cannot be negative, as {table.size!r} is")
        per_mole = 1.0 if self.case.dimensionless else constants.AVOGADRO
        return Species(
            name=name,
            charge=table.charge,
            initial=initial or ZERO,
            bulk=bulk,
            source=self._optional(
                f"{key}.source", table.source, units.SOURCE, self.scales.concentration
            ),
            volume=size**3 * per_mole * self.scales.concentration,
        )

    def _region(self, name: str, table: schema.Region) -> Region:
        key, default = f"regions.{name}", 1.0 if self.case.dimensionless else None
        relative = default if table.permittivity is None else table.permittivity
        if relative is None:
            raise InputError(f"{key}.permittivity: this is required, such as 78.5 for water")
        permittivity = self.read.positive_field(f"{key}.permittivity", relative, None)
        vacuum = 1.0 if self.case.dimensionless else constants.VACUUM_PERMITTIVITY

        sources = [
            (f"species.{s}.diffusivity", t.diffusivity) for s, t in self.case.species.items()
        ]
        for species, raw in table.diffusivity.items():
            index = self._species_index(f"{key}.diffusivity", species)
            sources[index] = (f"{key}.diffusivity.{species}", raw)
        diffusivities = []
        for source, raw in sources:
            if raw is None and default is None and table.ions:
                raise InputError(f'{source}: this is required, such as "2e-9 m^2/s"')
            value = ONE if raw is None else self.read.positive_field(source, raw, units.DIFFUSIVITY)
            diffusivities.append(value / self.scales.length**2 if table.ions else ZERO)

        for axis, (low, high) in table.within.items():
            if self.case.mesh.size is None or AXES.index(axis) >= self.dim or low >= high:
                raise InputError(
                    f"{key}.within: expected a rising range along an axis of a mesh given by `size`"
                )
        return Region(
            name=name,
            permittivity=permittivity * (vacuum / self.scales.permittivity),
            fixed_charge=self._optional(
                f"{key}.fixed_charge",
                table.fixed_charge,
                units.FIXED_CHARGE,
                self.scales.charge_density,
            ),
            diffusivity=tuple(diffusivities),
            ions=table.ions,
            within={AXES.index(axis): limits for axis, limits in table.within.items()},
        )

    def _boundary(
        self, name: str, table: schema.Boundary, species: tuple[Species, ...]
    ) -> Boundary:
        key, scales = f"boundaries.{name}", self.scales
        swept = self.case.sweep is not None and same_name(str(self.case.sweep.boundary), name)
        potential = stern = None
        if table.potential is not None or swept:
            potential = self._optional(
                f"{key}.potential", table.potential, units.POTENTIAL, scales.potential
            )
        if table.stern_capacitance is not None:
            if potential is None:
                raise InputError(f"{key}.stern_capacitance: needs the electrode's `potential` too")
            stern = self.read.positive_field(
                f"{key}.stern_capacitance", table.stern_capacitance, units.CAPACITANCE
            ) * (scales.potential / scales.surface_charge)
        elif potential is not None and table.surface_charge is not None:
            raise InputError(
                f"{key}: a boundary at a set potential finds its own charge; "
                "give `potential` or `surface_charge`, or add `stern_capacitance`"
            )
        return Boundary(
            name=name,
            potential=potential,
            concentration=self._held(f"{key}.concentration", table.concentration, species),
            surface_charge=self._optional(
                f"{key}.surface_charge",
                table.surface_charge,
                units.SURFACE_CHARGE,
                scales.surface_charge,
            ),
            stern_capacitance=stern,
            ohmic=table.concentration == "ohmic",
        )

    def _held(self, key: str, raw: Any, species: tuple[Species, ...]) -> dict[int, Expression]:
        if raw is None:
            return {}
        if raw in ("bulk", "ohmic"):
            raw = {one.name: "bulk" for one in species}
        if not isinstance(raw, dict):
            raise InputError(
                f'{key}: expected "bulk", "ohmic" or a table such as {{ K = "10 mM" }}, not {raw!r}'
            )
        held = {}
        for name, value in raw.items():
            index = self._species_index(key, name)
            field = (
                species[index].bulk
                if value == "bulk"
                else self._concentration(f"{key}.{name}", value)
            )
            if field is None:
                raise InputError(f"{key}: needs species.{name}.bulk, which is not given")
            held[index] = field
        return held

    def _sweep(self, boundaries: list[Boundary]) -> Sweep | None:
        sweep = self.case.sweep
        if sweep is None:
            return None
        if self.case.time is not None:
            raise InputError(
                "sweep: a sweep is a series of steady states; remove [time] or [sweep]"
            )
        name, names = str(sweep.boundary), [boundary.name for boundary in boundaries]
        matches = [index for index, known in enumerate(names) if same_name(name, known)]
        if not matches:
            raise InputError(
                f"sweep.boundary: no table [boundaries.{name}]; {expected(name, names)}"
            )
        values = (
            self.read.number("sweep.potential", raw, units.POTENTIAL) for raw in sweep.potential
        )
        return Sweep(matches[0], tuple(value / self.scales.potential for value in values))
