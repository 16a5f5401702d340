"""Warnings that a computed state gives rise to."""

from collections.abc import Iterator

from pnp_dolfinx.discrete.term import Finding
from pnp_dolfinx.guards.corners import clashing_electrodes
from pnp_dolfinx.guards.layers import LayerGuard
from pnp_dolfinx.methods.level import Level
from pnp_dolfinx.methods.method import Method
from pnp_dolfinx.model import Model
from pnp_dolfinx.support.parallel import smallest

# In kT/e. A potential that is off by this much moves concentrations by as many tenths.
_MOST_INCONSISTENCY = 0.1


class ResultGuards:
    def __init__(self, model: Model, level: Level) -> None:
        self._level, self._problem, self._model = level, model.problem, model
        # With `accuracy`, the estimates say which layers need cells.
        is_given = model.accuracy is None and model.problem.exact is None
        self._layers = LayerGuard(level) if is_given and level.operators.charges else None

    def at_result(self, method: Method) -> Iterator[Finding]:
        if self._level.is_at_start:
            return
        if self._layers:
            yield from self._layers.findings()
        if clashing := clashing_electrodes(self._level):
            place = ", ".join(f"{x:.5g}" for x in next(iter(clashing.values())))
            text = (
                f"{', '.join(map(repr, clashing))} meet at different potentials, as at "
                f"({place}). The field at such a corner is singular, so their charges have no "
                "limit: each halving of the cells there adds to them. A gap or a Stern layer "
                "removes that."
            )
            yield "clashing electrodes", text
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

    def at_step(self, method: Method) -> Iterator[Finding]:
        level, problem = self._level, self._problem
        if method.name != self._model.settings.method and not self._model.accuracy:
            text = (
                "the coarse grid was too coarse to lead the way, so the run went on with newton; "
                "refine it for speed."
            )
            yield "fallback", text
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
