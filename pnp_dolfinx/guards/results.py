"""Warnings that a computed state gives rise to."""

from collections.abc import Iterator

import numpy as np

from pnp_dolfinx.discrete.sampling import in_cells
from pnp_dolfinx.discrete.term import Finding
from pnp_dolfinx.geometry.simplices import barycentric_gradients
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.method import Method
from pnp_dolfinx.support.parallel import largest, smallest

# In kT/e. A potential that is off by this much moves concentrations by as many tenths.
_MOST_INCONSISTENCY = 0.1
# A wall's cell, in screening lengths at that wall. The charge is then off by about 6%.
THICKEST_WALL_CELL = 0.7


class ResultGuards:
    def __init__(self, level: Level) -> None:
        self._level, self._problem = level, level.operators.problem
        grid, space = level.operators.grid, level.operators.ion_space
        centre = np.full((1, grid.dim + 1), 1 / (grid.dim + 1))
        permittivity = in_cells(grid, [r.permittivity for r in self._problem.regions], centre)[:, 0]
        self._walls = {}
        for index, boundary in enumerate(self._problem.boundaries):
            if boundary.has_double_layer and self._problem.species:
                facets = grid.facets(index)[grid.wet[grid.facets(index)[:, 0]]]
                gradients = barycentric_gradients(grid.corners(facets[:, 0]))
                inverse_heights = np.linalg.norm(
                    gradients[np.arange(len(facets)), facets[:, 1]], axis=1
                )
                reach = 1 / (inverse_heights * space.degree * np.sqrt(permittivity[facets[:, 0]]))
                self._walls[boundary.name] = space.facet_nodes(facets), reach

    def at_result(self, method: Method) -> Iterator[Finding]:
        if self._level.step.is_steady and self._problem.schedule is not None:
            return
        yield from self._wall_cells()
        for term in self._level.operators.terms:
            yield from term.warnings()
        if (gap := method.inconsistency()) > _MOST_INCONSISTENCY:
            yield (
                "inconsistent",
                (
                    f"this {method.name} result is not to be trusted: the potential that moved the "
                    f"ions is {gap:.2g} kT/e from the one that they make. The method needs a "
                    "coarse grid that "
                    'resolves the Debye length; use solver.method = "two-grid-newton".'
                ),
            )

    def at_step(self) -> Iterator[Finding]:
        level, problem = self._level, self._problem
        if problem.exact is not None or (
            problem.scales.dimensionless and not level.magnitudes.positive
        ):
            return
        concentrations = level.concentrations()
        for species, typical in level.magnitudes.typical.items():
            rounding = 0.0 if level.magnitudes.logarithmic else 1e-14 * typical
            if (lowest := smallest(level.comm, concentrations[species])) < -rounding:
                remedy = "refine the mesh where the field is strong, or remove its obtuse cells"
                if level.operators.settings.scheme != "eafe":
                    remedy = 'use solver.scheme = "eafe", or a finer mesh'
                elif not level.operators.conservation.is_conserved(species):
                    remedy = "check that its source takes no more than there is"
                yield (
                    f"negative {species.name}",
                    (
                        f"the concentration of {species.name} is negative in places, down to "
                        f"{lowest * problem.scales.concentration:.3g}; it is reported as computed. "
                        f"To avoid it, {remedy}."
                    ),
                )

    def _wall_cells(self) -> Iterator[Finding]:
        level = self._level
        concentrations = level.concentrations()
        strength = np.abs(
            sum(z * z * concentrations[s] for s, z in level.operators.charges.items())
        )
        for name, (nodes, reach) in self._walls.items():
            # A facet's weakest node, as a corner's singular value is not the layer's.
            ratios = reach * np.sqrt(strength[nodes].min(axis=1))
            if (ratio := largest(level.comm, ratios)) > THICKEST_WALL_CELL:
                yield (
                    f"wall {name}",
                    (
                        f"the cells at '{name}' are too large for its double layer: up to "
                        f"{ratio:.2g} times the local Debye length, so charge and current there "
                        "may be far off. Grade the mesh towards this boundary, or raise "
                        "mesh.refine."
                    ),
                )
