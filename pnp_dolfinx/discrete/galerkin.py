"""The standard Galerkin scheme, of any degree."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import ufl

from pnp_dolfinx.discrete.assembly import Assembler, MatrixForm
from pnp_dolfinx.discrete.blocks import Block
from pnp_dolfinx.discrete.sampling import Piecewise
from pnp_dolfinx.discrete.transport import diffusivity_profile, wet_regions
from pnp_dolfinx.forms import nernst_planck, poisson
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.problem import Problem


class _LinearIn:
    """The values of a matrix that depends on one field, kept for as long as the field is."""

    def __init__(self, field: Space, columns: Space, form: Callable[[Any, Any], Any]) -> None:
        self._function = field.function(np.zeros(field.size))
        self.form = MatrixForm(
            form(self._function, ufl.TrialFunction(columns.function_space)), columns
        )
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def __call__(self, field: np.ndarray) -> np.ndarray:
        if self._last is None or self._last[0] is not field:
            self._function.x.array[:] = field
            self._last = field, self.form.values()
        return self._last[1]


class _Terms:
    """The forms for one profile of diffusivity."""

    def __init__(
        self, assembler: Assembler, profile: Piecewise, space: Space, potential: Space
    ) -> None:
        self._space, self._potential = space, potential
        self.same_spaces = space is potential
        self._test = ufl.TestFunction(space.function_space)
        self._profile, self._dx = assembler.coefficient(
            profile, 2 * space.degree + potential.degree - 2
        )
        self.diffusion = assembler.matrix(poisson.stiffness, profile, space, space).data
        self.drift = _LinearIn(potential, space, lambda psi, c: self._form(c, psi))

    @cached_property
    def by_drift(self) -> _LinearIn:
        return _LinearIn(self._space, self._potential, self._form)

    def _form(self, concentration: Any, drift: Any) -> Any:
        return nernst_planck.drift(self._profile, concentration, drift, self._test, self._dx)


class GalerkinFlux:
    def __init__(self, terms: _Terms, factor: float, charge: float, matrix: Block) -> None:
        self._terms, self._factor, self._charge, self.matrix = terms, factor, charge, matrix

    def outflow(self, concentration: np.ndarray) -> np.ndarray:
        return self.matrix @ concentration

    def by_drift(self, concentration: np.ndarray) -> Block:
        by_drift = self._terms.by_drift
        pattern = self.matrix.pattern if self._terms.same_spaces else by_drift.form.pattern
        return Block(pattern, self._factor * by_drift(concentration))

    def by_potential(self, by_drift: Block) -> Block:
        return by_drift * self._charge


class Galerkin:
    monotone = False

    def __init__(
        self, problem: Problem, assembler: Assembler, space: Space, potential: Space
    ) -> None:
        self._charges = [species.charge for species in problem.species]
        # All cell forms on one pair of spaces have this pattern.
        self.mass = assembler.matrix(poisson.mass, wet_regions(problem), space, space)
        self._profiles = [diffusivity_profile(problem, k) for k in range(len(problem.species))]
        self._terms = {
            profile: _Terms(assembler, profile, space, potential)
            for profile in dict.fromkeys(profile for _, profile in self._profiles)
        }

    def flux(self, species: int, potential: np.ndarray, steric: np.ndarray | None) -> GalerkinFlux:
        charge, (factor, profile) = self._charges[species], self._profiles[species]
        terms = self._terms[profile]
        drift = (
            charge * terms.drift(potential)
            if steric is None
            else terms.drift(charge * potential + steric)
        )
        return GalerkinFlux(
            terms, factor, charge, Block(self.mass.pattern, factor * (terms.diffusion + drift))
        )
