"""Point charges, by splitting off their singular field (Chern, Liu and Wang 2003; Lu et al. 2010).

In the charges' region the potential is G + H + φ, elsewhere it is φ alone. G is Coulomb's field in
the region's permittivity, and H is harmonic and equal to -G on the region's surface. The solver
finds the regular part φ, whose only trace of the charges is the surface charge -ε ∂(G + H)/∂n.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from pnp_dolfinx.discrete.assembly import without_zeros
from pnp_dolfinx.discrete.discretisation import Discretisation
from pnp_dolfinx.discrete.facets import facet_quadrature
from pnp_dolfinx.discrete.term import Contributions, Finding, Load, Readings
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.graph import ZERO
from pnp_dolfinx.forms import poisson
from pnp_dolfinx.geometry.simplices import facet_corners
from pnp_dolfinx.grids.point_values import PointValues
from pnp_dolfinx.linear.solver import LinearSolver
from pnp_dolfinx.linear.system import System
from pnp_dolfinx.support.parallel import total
from pnp_dolfinx.support.timings import timed
from pnp_dolfinx.terms.bath import potential_at_rest

_PAIRS_AT_ONCE = 1 << 18


class PointCharges(Load):
    @classmethod
    def find(cls, on: Discretisation) -> Iterator[Self]:
        if on.problem.point_charges:
            yield cls(on)

    @timed("set-up: point charges")
    def __init__(self, on: Discretisation) -> None:
        problem, space, self._field = on.problem, on.potential_space, on.fields.potential
        self._energy_unit = problem.scales.charge * problem.scales.potential
        assert problem.point_charges is not None
        self._on, self._atoms, self._space = on, problem.point_charges, space
        region, grid = self._atoms.region, space.grid
        self._permittivity = problem.regions[region].permittivity.at_time(0.0)
        self._cells = grid.labels.region == region
        self._nodes = space.mark(space.cell_nodes[self._cells])
        surface = self._nodes & space.mark(space.cell_nodes[~self._cells])
        flux, enclosed = self._coulomb_flux(surface)
        self._at_atoms = PointValues(space, self._atoms.positions, np.ones_like(self._cells))
        self._strays = int(np.sum(enclosed < 0.5))
        if not self._at_atoms.found.all() or self._strays > len(enclosed) / 2:
            raise InputError(
                "mesh: the charges do not lie in the region `protein`; use the mesh that was made "
                "for these atoms, or a smaller mesh.resolution"
            )

        pieces = [
            each.permittivity if k == region else ZERO for k, each in enumerate(problem.regions)
        ]
        stiffness = without_zeros(on.assembler.matrix(poisson.displacement, pieces, space, space))
        lift = np.zeros(space.size)
        lift[surface] = -self._coulomb(space.points[surface])
        solver = LinearSolver("poisson", on.settings, [space], [self._nodes & ~surface])
        solver.use(System({(0, 0): stiffness}))
        self._harmonic = lift + solver.solve([space.summed(-(stiffness @ lift))], relative=1e-10)[0]
        # H's flux comes from its discrete residual, so it sums to zero.
        self._load = -(flux + surface * (stiffness @ self._harmonic))
        # What the quadrature misses of a charge near the surface goes in as a plain point charge.
        self._load += self._at_atoms.deposit((1 - enclosed) * self._atoms.charges)

    def gains(self, time: float) -> Contributions:
        return {self._field: self._load}

    def figures(self) -> Readings:
        energy = self._solvation_energy
        return {} if energy is None else {"solvation_energy": energy}

    @cached_property
    def _solvation_energy(self) -> float | None:
        """Half the charges times the potential with which their surroundings answer them. The
        run's own potential would also hold the applied field, and the ions that it moves."""
        if (regular := potential_at_rest(self._on, self._load)) is None:
            return None
        reaction = self._at_atoms(regular + self._harmonic)
        return float(self._atoms.charges @ reaction / 2 * self._energy_unit)

    def warnings(self) -> Iterator[Finding]:
        if self._strays:
            text = (
                f"{self._strays} atomic charge(s) lie outside the meshed protein, where their "
                "fields do not converge. Use a smaller mesh.resolution, and check that their "
                "radii are not zero."
            )
            yield "strays", text

    def known_potential(self, points: np.ndarray | None = None) -> np.ndarray:
        """G + H in the charges' region."""
        if points is None:
            return self._at_nodes
        inside = PointValues(self._space, points, self._cells)(self._harmonic)
        return np.nan_to_num(inside + self._coulomb(points))

    @cached_property
    def _at_nodes(self) -> np.ndarray:
        values, nodes = np.zeros(self._space.size), self._nodes
        values[nodes] = self._harmonic[nodes] + self._coulomb(self._space.points[nodes])
        return values

    def _coulomb(self, points: np.ndarray) -> np.ndarray:
        """G. A point that lies on a charge does not get that charge's own, infinite field."""
        values = np.zeros(len(points))
        for part in self._parts(len(points)):
            squares = self._squared_distances(points[part])
            squares[squares < 1e-10] = np.inf
            values[part] = (1 / np.sqrt(squares)) @ self._atoms.charges
        return values / (4 * np.pi * self._permittivity)

    def _coulomb_flux(self, surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """<ε ∂G/∂n, w> over the region's surface, and how much of each charge's flux that is."""
        space, facets = self._space, self._surface_facets(surface)
        load, enclosed = np.zeros(space.size), np.zeros(len(self._atoms.charges))
        for points, areas, basis in facet_quadrature(space, facets, 4):
            flux = np.zeros(len(facets))
            for part in self._parts(len(facets)):
                squares = self._squared_distances(points[part])
                along = (points[part] * areas[part]).sum(axis=1, keepdims=True)
                solid_angles = (along - areas[part] @ self._atoms.positions.T) / (
                    squares * np.sqrt(squares)
                )
                flux[part] = solid_angles @ self._atoms.charges / (-4 * np.pi)
                enclosed += solid_angles.sum(axis=0) / (4 * np.pi)
            np.add.at(load, space.cell_nodes[facets[:, 0]], flux[:, None] * basis)
        return load * surface, total(space.comm, enclosed)

    def _surface_facets(self, surface: np.ndarray) -> np.ndarray:
        """The region's facets with all corners on its surface. Those that are not part of the
        surface come twice, with opposite normals, and cancel."""
        on_surface = surface[self._space.cell_nodes[:, :4]] & self._cells[:, None]
        return np.argwhere(on_surface[:, facet_corners(3)].all(axis=2))

    def _squared_distances(self, points: np.ndarray) -> np.ndarray:
        positions = self._atoms.positions
        squares = points @ (-2 * positions.T)
        squares += (points**2).sum(axis=1, keepdims=True)
        squares += (positions**2).sum(axis=1)
        return squares

    def _parts(self, count: int) -> list[slice]:
        length = max(1, _PAIRS_AT_ONCE // len(self._atoms.charges))
        return [slice(start, start + length) for start in range(0, count, length)]
