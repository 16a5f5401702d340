"""Boundary values and loads on one grid, at any time or point of a continuation."""

from dataclasses import dataclass

import numpy as np

from pnp_dolfinx.discrete.assembly import Assembler
from pnp_dolfinx.discrete.facets import facet_mass
from pnp_dolfinx.discrete.sampling import Varying, require
from pnp_dolfinx.expressions.graph import Expression
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.problem import Problem
from pnp_dolfinx.sparse.blocks import Block
from pnp_dolfinx.support.parallel import smallest


class Patch:
    """A field's values on the nodes of one boundary."""

    def __init__(self, name: str, space: Space, nodes: np.ndarray, field: Expression) -> None:
        self.nodes, self._size = nodes, space.size
        points = space.points[nodes]
        self.values = Varying(space.comm, name, [field], lambda part, time: part[0](points, time))

    def spread(self, values: np.ndarray | float) -> np.ndarray:
        everywhere = np.zeros(self._size)
        everywhere[self.nodes] = values
        return everywhere


class Held:
    """The Dirichlet condition of one field. Boundaries that meet share the node equally."""

    def __init__(self, size: int, patches: dict[int, Patch]) -> None:
        self.patches = patches
        self.sharers = sum((patch.spread(1.0) for patch in patches.values()), np.zeros(size))
        self.nodes = np.flatnonzero(self.sharers)

    def merge(self, values: dict[int, np.ndarray]) -> np.ndarray:
        merged = np.zeros(len(self.sharers))
        for boundary, patch in self.patches.items():
            merged[patch.nodes] += values[boundary]
        return merged[self.nodes] / self.sharers[self.nodes]


@dataclass(frozen=True)
class Forcing:
    """By field, the potential first."""

    loads: list[np.ndarray]
    held: list[np.ndarray]  # on the nodes of each field's `Held`
    electrodes: dict[int, np.ndarray]  # on the nodes of each patch in `Conditions.electrodes`


class Conditions:
    def __init__(self, problem: Problem, assembler: Assembler, spaces: list[Space]) -> None:
        self._problem, self._spaces = problem, spaces
        grid, potential = assembler.grid, spaces[0]
        self.electrodes: dict[int, Patch] = {}
        self.stern: dict[int, Block] = {}
        self._charged: list[tuple[Patch, Block]] = []
        patches: list[dict[int, Patch]] = [{} for _ in spaces]
        for index, boundary in enumerate(problem.boundaries):
            key, facets = f"boundaries.{boundary.name}", grid.facets(index)
            nodes = np.flatnonzero(potential.mark(potential.facet_nodes(facets)))
            if boundary.potential is not None:
                self.electrodes[index] = Patch(
                    f"{key}.potential", potential, nodes, boundary.potential
                )
            if boundary.fixes_potential:
                patches[0][index] = self.electrodes[index]
            if boundary.stern_capacitance is not None:
                capacitance = boundary.stern_capacitance(potential.points[nodes])
                require(
                    grid.comm,
                    capacitance > 0,
                    f"{key}.stern_capacitance is not positive everywhere",
                )
                self.stern[index] = facet_mass(
                    potential, facets, boundary.stern_capacitance * problem.weight
                )
            if boundary.surface_charge.value != 0:
                patch = Patch(f"{key}.surface_charge", potential, nodes, boundary.surface_charge)
                self._charged.append((patch, facet_mass(potential, facets, problem.weight)))
            for number, field in boundary.concentration.items():
                space = spaces[1 + number]
                wet = np.flatnonzero(space.mark(space.facet_nodes(facets[grid.wet[facets[:, 0]]])))
                patches[1 + number][index] = Patch(f"{key}.concentration", space, wet, field)
        self.held = [Held(space.size, each) for space, each in zip(spaces, patches, strict=True)]

        self.free = [held.sharers == 0 for held in self.held]
        for free, space in zip(self.free[1:], spaces[1:], strict=True):
            free &= space.wet
        if problem.needs_gauge:
            self.free[0] &= ~_first_node(potential)

        densities = [("fixed_charge", [region.fixed_charge for region in problem.regions])]
        for species in problem.species:
            pieces = [species.source * float(region.ions) for region in problem.regions]
            densities.append((f"species.{species.name}.source", pieces))
        self._volume_loads = [
            assembler.load(name, pieces, space) if any(p.value != 0 for p in pieces) else None
            for (name, pieces), space in zip(densities, spaces, strict=True)
        ]
        self.point_load: np.ndarray | float = 0.0

    def at(self, time: float, swept: float | None = None, share: float = 1.0) -> Forcing:
        """With `share` of every voltage, charge and source."""
        problem, electrodes = self._problem, {}
        for index, patch in self.electrodes.items():
            is_swept = swept is not None and problem.sweep and problem.sweep.boundary == index
            values = np.full(len(patch.nodes), swept) if is_swept else patch.values(time)
            electrodes[index] = share * (values + problem.boundaries[index].contact_potential)
        loads = [
            np.zeros(space.size) if load is None else share * load(time)
            for load, space in zip(self._volume_loads, self._spaces, strict=True)
        ]
        loads[0] += share * self.point_load
        for patch, mass in self._charged:
            loads[0] += mass @ patch.spread(share * patch.values(time))
        for index, mass in self.stern.items():
            loads[0] += mass @ self.electrodes[index].spread(electrodes[index])
        held = [self.held[0].merge(electrodes)]
        for species, condition in zip(problem.species, self.held[1:], strict=True):
            held.append(condition.merge({k: p.values(time) for k, p in condition.patches.items()}))
            if not problem.scales.dimensionless and problem.exact is None:
                complaint = (
                    f"the concentration of {species.name} on a boundary is negative at t = {time:g}"
                )
                require(self._spaces[0].comm, held[-1] >= 0, complaint)
        return Forcing(loads, held, electrodes)


def _first_node(space: Space) -> np.ndarray:
    """A mask of the node with the lowest x, then y, then z: the same on any number of ranks."""
    mask = np.ones(space.size, dtype=bool)
    for coordinate in space.points.T:
        mask &= coordinate == smallest(space.comm, coordinate[mask])
    return mask
