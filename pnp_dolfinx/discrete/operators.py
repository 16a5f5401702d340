"""Everything about the equations on one grid that does not change during a run."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.assembly import Assembler, quadrature_rule, without_zeros
from pnp_dolfinx.discrete.conditions import Conditions
from pnp_dolfinx.discrete.crowding import Crowding
from pnp_dolfinx.discrete.eafe import EdgeAveraged
from pnp_dolfinx.discrete.galerkin import Galerkin
from pnp_dolfinx.discrete.point_charges import CoulombSplit
from pnp_dolfinx.discrete.sampling import in_cells, require
from pnp_dolfinx.discrete.transport import Transport, wet_regions
from pnp_dolfinx.expressions.graph import ONE
from pnp_dolfinx.forms import poisson
from pnp_dolfinx.grids.grid import Grid
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.problem import Problem, Settings
from pnp_dolfinx.sparse.blocks import Block, Pattern
from pnp_dolfinx.support.parallel import largest, total
from pnp_dolfinx.support.timings import timed

SCHEMES: dict[str, Callable[..., Transport]] = {"eafe": EdgeAveraged, "galerkin": Galerkin}


class Operators:
    @timed("set-up: operators")
    def __init__(self, problem: Problem, settings: Settings, grid: Grid) -> None:
        self.problem, self.settings, self.grid, self.comm = problem, settings, grid, grid.comm
        self.ion_space = self.potential_space = Space(grid, settings.degree)
        if settings.potential_degree != settings.degree:
            self.potential_space = Space(grid, settings.potential_degree)
        ions, potential = self.ion_space, self.potential_space
        self.spaces = [potential] + [ions] * len(problem.species)
        self.charges = [species.charge for species in problem.species]
        self.crowding = Crowding([species.volume for species in problem.species])
        self._check_coefficients()

        self.assembler = assembler = Assembler(grid, problem.weight, problem.axisymmetric)
        self.conditions = Conditions(problem, assembler, self.spaces)
        self.transport: Transport = SCHEMES[settings.scheme](problem, assembler, ions, potential)
        self.mass = self.charge_mass = self.transport.mass
        if potential is not ions:
            self.charge_mass = assembler.matrix(poisson.mass, wet_regions(problem), potential, ions)
        self.volumes = self.mass @ np.ones(ions.size)
        self.diagonal = Pattern.diagonal(ions.size)

        permittivity = [region.permittivity for region in problem.regions]
        stiffness = without_zeros(
            assembler.matrix(poisson.stiffness, permittivity, potential, potential)
        )
        self.stiffness = Block.of(
            sum((c.csr for c in self.conditions.stern.values()), stiffness.csr)
        )
        self.coulomb = (
            CoulombSplit(problem, settings, assembler, potential) if problem.point_charges else None
        )
        if self.coulomb:
            self.conditions.point_load = self.coulomb.load

    @property
    def unknowns(self) -> int:
        wet = round(self.ion_space.sum(self.ion_space.wet))
        return self.potential_space.global_size + wet * len(self.charges)

    @cached_property
    def compartments(self) -> list[np.ndarray]:
        """Masks of the nodes that ions can move between."""
        labels, space = self.grid.labels.compartment, self.ion_space
        count = round(largest(self.comm, labels, empty=-1)) + 1
        return [space.mark(space.cell_nodes[labels == number]) for number in range(count)]

    @cached_property
    def closed(self) -> list[tuple[int, np.ndarray]]:
        """Each species with each compartment that it cannot enter or leave."""
        return [
            (species, nodes)
            for species, held in enumerate(self.conditions.held[1:])
            for nodes in self.compartments
            if not total(self.comm, nodes[held.nodes].sum())
        ]

    @cached_property
    def potential_mass(self) -> Block:
        """Over all regions, for norms and means."""
        everywhere = [ONE] * len(self.problem.regions)
        return self.assembler.matrix(
            poisson.mass, everywhere, self.potential_space, self.potential_space
        )

    @cached_property
    def potential_volumes(self) -> np.ndarray:
        return self.potential_mass @ np.ones(self.potential_space.size)

    @cached_property
    def screening_mass(self) -> Block:
        """Over the wet regions, in the potential's space."""
        space = self.potential_space
        if space is self.ion_space:
            return self.mass
        return self.assembler.matrix(poisson.mass, wet_regions(self.problem), space, space)

    def amount(self, concentration: np.ndarray) -> float:
        return float(total(self.comm, self.volumes @ concentration))

    def charge_density(self, concentrations: list[np.ndarray]) -> np.ndarray:
        terms = (z * c for z, c in zip(self.charges, concentrations, strict=True))
        return sum(terms, np.zeros(self.ion_space.size))

    def _check_coefficients(self) -> None:
        regions = self.problem.regions
        positive = {
            "the permittivity": [region.permittivity for region in regions],
            "mesh.cross_section": [ONE if self.problem.axisymmetric else self.problem.weight]
            * len(regions),
        }
        for index, species in enumerate(self.problem.species):
            pieces = [region.diffusivity[index] if region.ions else ONE for region in regions]
            positive[f"the diffusivity of {species.name}"] = pieces
        for name, pieces in positive.items():
            if any(piece.variables for piece in pieces):
                values = in_cells(self.grid, pieces, quadrature_rule(self.grid.dim, 2)[0])
                sound = np.isfinite(values) & (values > 0)
                require(self.comm, sound, f"{name} is not a positive number everywhere")
