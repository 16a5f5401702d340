"""The fields that users see."""

import itertools
from functools import cached_property

import numpy as np

from pnp_dolfinx.discrete.eafe import bernoulli
from pnp_dolfinx.discrete.sampling import in_cells
from pnp_dolfinx.geometry.simplices import barycentric_gradients
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.support.parallel import total


class Fields:
    def __init__(self, level: Level) -> None:
        self._level, self._operators, self._problem = (
            level,
            level.operators,
            level.operators.problem,
        )
        self._centre = np.full((1, self._problem.dim + 1), 1 / (self._problem.dim + 1))

    def gauged_potential(self) -> np.ndarray:
        """In the solver's unit, and without the singular field of point charges."""
        potential = self._level.potential
        if not self._problem.needs_gauge:
            return potential
        volumes = self._operators.potential_volumes
        weighted, volume = total(self._level.comm, [volumes @ potential, volumes.sum()])
        return potential - weighted / volume

    def nodal(self) -> dict[str, tuple[Space, np.ndarray]]:
        """A concentration is NaN where there are no ions."""
        operators, scales = self._operators, self._problem.scales
        potential = scales.potential * (self.gauged_potential() + self._singular)
        fields = {"potential": (operators.potential_space, potential)}
        for species, values in zip(
            self._problem.species, self._level.concentrations(), strict=True
        ):
            space = operators.ion_space
            fields[species.name] = space, np.where(space.wet, scales.concentration * values, np.nan)
        return fields

    def vector_names(self, kinds: list) -> list[str]:
        names = ["electric_field"] if "electric_field" in kinds else []
        return names + [f"flux {s.name}" for s in self._problem.species if "flux" in kinds]

    def vectors(self, kinds: list) -> list[np.ndarray]:
        """At the cells' centres, in the order of `vector_names`."""
        scales, fields = self._problem.scales, []
        if "electric_field" in kinds:
            fields.append(-self._gradient(*self.nodal()["potential"]) / scales.length)
        for index in range(len(self._problem.species)) if "flux" in kinds else ():
            pieces = [region.diffusivity[index] for region in self._problem.regions]
            flux = in_cells(self._operators.grid, pieces, self._centre) * self._flux(index)
            flux[~self._operators.grid.wet] = np.nan
            fields.append(flux * scales.concentration * scales.length)
        return fields

    @cached_property
    def _singular(self) -> np.ndarray:
        space, split = self._operators.potential_space, self._operators.coulomb
        values = np.zeros(space.size)
        if split is not None:
            values[split.nodes] = split.harmonic[split.nodes] + split.coulomb(
                space.points[split.nodes]
            )
        return values

    @cached_property
    def _slopes(self) -> np.ndarray:
        return barycentric_gradients(self._operators.grid.corners())

    def _gradient(self, space: Space, values: np.ndarray) -> np.ndarray:
        reference = values[space.cell_nodes] @ space.basis(self._centre, 1)[1:, 0].T
        return np.einsum("ck,ckd->cd", reference, self._slopes[:, 1:])

    def _flux(self, index: int) -> np.ndarray:
        """For a unit diffusivity."""
        operators, level = self._operators, self._level
        ions, potential = operators.ion_space, operators.potential_space
        concentration, steric = (
            level.concentrations()[index],
            operators.crowding.steric(level.state[1:]),
        )
        drift = operators.charges[index] * level.potential
        if steric is not None:
            drift = drift + ions.values_in(potential, steric)
        if operators.settings.scheme != "eafe":
            mean = concentration[ions.cell_nodes] @ ions.basis(self._centre)[0].T
            return -self._gradient(ions, concentration) - mean * self._gradient(potential, drift)
        # From the scheme's own edge fluxes, which vanish in equilibrium.
        c, psi, corners = (
            concentration[ions.cell_nodes],
            drift[potential.cell_nodes],
            operators.grid.corners(),
        )
        flux = np.zeros((len(c), self._problem.dim))
        for i, j in itertools.combinations(range(self._problem.dim + 1), 2):
            fall = psi[:, i] - psi[:, j]
            flow = bernoulli(np.abs(fall)) * (c[:, i] - c[:, j]) + fall * np.where(
                fall > 0, c[:, i], c[:, j]
            )
            weight = -(self._slopes[:, i] * self._slopes[:, j]).sum(axis=1)
            flux += (weight * flow)[:, None] * (corners[:, j] - corners[:, i])
        return flux
