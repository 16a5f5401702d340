"""The values that boundaries hold on one grid, at any time or point of a continuation."""

import numpy as np

from pnp_dolfinx.discrete.sampling import Varying, require
from pnp_dolfinx.discrete.step import Forcing
from pnp_dolfinx.expressions.graph import Expression
from pnp_dolfinx.fields import Field, PerField
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.problem import Problem
from pnp_dolfinx.support.parallel import smallest


class Patch:
    """A field's values on the nodes of one boundary's facets."""

    def __init__(self, name: str, space: Space, facets: np.ndarray, field: Expression) -> None:
        self.nodes, self._size = np.flatnonzero(space.mark(space.facet_nodes(facets))), space.size
        points = space.points[self.nodes]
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

    def share(self, boundary: int) -> np.ndarray:
        """That boundary's, of each node."""
        nodes = self.patches[boundary].nodes
        return self.patches[boundary].spread(1 / self.sharers[nodes])

    def put(self, held: np.ndarray, into: np.ndarray) -> np.ndarray:
        values = into.copy()
        values[self.nodes] = held
        return values


class Conditions:
    def __init__(self, problem: Problem, spaces: PerField[Space]) -> None:
        self._problem, self._comm = problem, spaces.potential.comm
        fields, grid = spaces.fields, spaces.potential.grid
        self.electrodes: dict[int, Patch] = {}
        patches: dict[Field, dict[int, Patch]] = {field: {} for field in fields}
        for index, boundary in enumerate(problem.boundaries):
            key, facets = f"boundaries.{boundary.name}", grid.facets(index)
            if boundary.potential is not None:
                self.electrodes[index] = Patch(
                    f"{key}.potential", spaces.potential, facets, boundary.potential
                )
            if boundary.fixes_potential:
                patches[fields.potential][index] = self.electrodes[index]
            for number, values in boundary.concentration.items():
                field, wet = fields.species[number], facets[grid.wet[facets[:, 0]]]
                patches[field][index] = Patch(f"{key}.concentration", spaces[field], wet, values)
        self.held = fields.each(Held(space.size, patches[field]) for field, space in spaces.items())

        self.free = fields.each(held.sharers == 0 for held in self.held)
        for free, space in zip(self.free.species, spaces.species, strict=True):
            free &= space.wet
        if problem.needs_gauge:
            self.free.potential[_first_node(spaces.potential)] = False

    def at(self, time: float, swept: float | None = None, share: float = 1.0) -> Forcing:
        """With `share` of every voltage."""
        problem, fields, electrodes = self._problem, self.held.fields, {}
        for index, patch in self.electrodes.items():
            is_swept = swept is not None and problem.sweep and problem.sweep.boundary == index
            values = np.full(len(patch.nodes), swept) if is_swept else patch.values(time)
            electrodes[index] = share * (values + problem.boundaries[index].contact_potential)
        held = fields.join(
            self.held.potential.merge(electrodes),
            (self._concentration(species, time) for species in fields.species),
        )
        return Forcing(time, share, held, electrodes)

    def _concentration(self, species: Field, time: float) -> np.ndarray:
        condition = self.held[species]
        values = condition.merge({k: patch.values(time) for k, patch in condition.patches.items()})
        if not self._problem.scales.dimensionless and self._problem.exact is None:
            complaint = (
                f"the concentration of {species.name} on a boundary is negative at t = {time:g}"
            )
            require(self._comm, values >= 0, complaint)
        return values


def _first_node(space: Space) -> np.ndarray:
    """A mask of the node with the lowest x, then y, then z: the same on any number of ranks."""
    mask = np.ones(space.size, dtype=bool)
    for coordinate in space.points.T:
        mask &= coordinate == smallest(space.comm, coordinate[mask])
    return mask
