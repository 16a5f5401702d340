"""The problem as plain, validated, frozen data, in the solver's own units (see `scaling`)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pnp_dolfinx.expressions.graph import ZERO, Expression
from pnp_dolfinx.fields import Field, Fields, PerField
from pnp_dolfinx.support.scaling import Scales

# The boundary of a manufactured problem, and the name of a mesh's only region.
WHOLE_BOUNDARY = "boundary"
DOMAIN = "domain"


@dataclass(frozen=True)
class Species:
    name: str
    charge: float
    initial: Expression
    bulk: Expression | None
    source: Expression = ZERO
    volume: float = 0.0  # of one ion, such that volume times concentration is a fraction


@dataclass(frozen=True)
class Region:
    name: str
    permittivity: Expression
    fixed_charge: Expression
    diffusivity: tuple[Expression, ...]
    ions: bool = True
    within: dict[int, tuple[float, float]] = field(default_factory=dict)
    # The one region of a case that names none. It takes all cells, whatever their groups.
    is_everything: bool = False


@dataclass(frozen=True)
class Boundary:
    name: str
    potential: Expression | None = None
    concentration: dict[int, Expression] = field(default_factory=dict)
    surface_charge: Expression = ZERO
    stern_capacitance: Expression | None = None
    ohmic: bool = False
    # The step in potential from an ohmic contact to the material.
    contact_potential: float = 0.0

    @property
    def fixes_potential(self) -> bool:
        return self.potential is not None and self.stern_capacitance is None

    @property
    def has_double_layer(self) -> bool:
        blocking = self.potential is not None and not self.concentration
        return blocking or self.stern_capacitance is not None or self.surface_charge.value != 0


@dataclass(frozen=True)
class Schedule:
    """When results are saved, and the fixed step if there is one."""

    times: tuple[float, ...]  # from 0 to the end
    step: float | None
    tolerance: float


@dataclass(frozen=True)
class Sweep:
    boundary: int
    potentials: tuple[float, ...]


@dataclass(frozen=True)
class AtomicCharges:
    """Charges inside one region of constant permittivity."""

    region: int
    positions: np.ndarray
    charges: np.ndarray


@dataclass(frozen=True)
class Problem:
    """div(permittivity grad φ) = -fixed_charge - Σ z c;  ∂c/∂t = div D(grad c + z c grad φ) + F."""

    dim: int
    scales: Scales
    species: tuple[Species, ...]
    regions: tuple[Region, ...]
    boundaries: tuple[Boundary, ...]
    # The factor in every integral: 2π times the radius, a cross-section, or one.
    weight: Expression
    axisymmetric: bool = False
    schedule: Schedule | None = None
    sweep: Sweep | None = None
    exact: PerField[Expression] | None = None
    point_charges: AtomicCharges | None = None

    @cached_property
    def fields(self) -> Fields:
        return Fields.of(species.name for species in self.species)

    def unit_of(self, field: Field) -> float:
        """What one of the solver's units of this field is in SI."""
        return getattr(self.scales, field.role.value)

    def inputs(self) -> Iterator[tuple[str, Expression]]:
        """Those that may vary in time, with their keys."""
        yield from ((f"species.{each.name}.source", each.source) for each in self.species)
        yield from ((f"regions.{r.name}.fixed_charge", r.fixed_charge) for r in self.regions)
        for boundary in self.boundaries:
            key = f"boundaries.{boundary.name}"
            yield f"{key}.potential", boundary.potential or ZERO
            yield f"{key}.surface_charge", boundary.surface_charge
            for index, held in boundary.concentration.items():
                yield f"{key}.concentration.{self.species[index].name}", held

    @property
    def has_sizes(self) -> bool:
        return any(species.volume > 0 for species in self.species)

    @property
    def needs_gauge(self) -> bool:
        return all(boundary.potential is None for boundary in self.boundaries)


@dataclass(frozen=True)
class Accuracy:
    """What the search for a mesh aims at, and where it stops."""

    target: float
    most_unknowns: int


@dataclass(frozen=True)
class Settings:
    """How to solve, with every `auto` decided that the case alone can decide."""

    method: str
    two_grids: bool
    adapts: bool
    scheme: str
    degree: int
    potential_degree: int
    linear: str
    tolerance: float
    closing_poisson: bool
    ritz: bool
    extrapolate: bool
    petsc: dict[str, str | bool | int | float]
