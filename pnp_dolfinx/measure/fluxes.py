"""Currents and charges from the discrete residual, so that they balance."""

from collections.abc import Mapping

import numpy as np

from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.graph import AXES
from pnp_dolfinx.support.parallel import largest, smallest, total

Currents = dict[str, dict[str, float]]


def boundary_currents(equations: Equations) -> Currents:
    """Into the domain, through each boundary that sets a concentration."""
    problem = equations.operators.problem
    inflows = [_inflows(equations, species) for species in range(len(problem.species))]
    return {
        boundary.name: _as_currents(equations.operators, [each.get(index, 0.0) for each in inflows])
        for index, boundary in enumerate(problem.boundaries)
        if boundary.concentration
    }


def electrode_charges(equations: Equations) -> dict[str, float]:
    operators, charges = equations.operators, {}
    conditions = operators.conditions
    held = _by_boundary(operators, 0, equations.residual[0])
    for index, patch in conditions.electrodes.items():
        if index in conditions.stern:
            drop = patch.spread(equations.step.forcing.electrodes[index]) - equations.state[0]
            held[index] = total(operators.comm, (conditions.stern[index] @ drop).sum())
        charges[operators.problem.boundaries[index].name] = (
            held[index] * operators.problem.scales.charge
        )
    return charges


class Sections:
    """Planes across the domain. The current counts towards the rising coordinate."""

    def __init__(self, operators: Operators, planes: Mapping[str, Mapping]) -> None:
        self._behind = {}
        for name, plane in planes.items():
            if len(plane) != 1 or AXES.index(next(iter(plane))) >= operators.grid.dim:
                raise InputError(
                    f"output.sections.{name}: expected one of the mesh's axes, as in {{ x = 0 }}"
                )
            ((axis, position),) = plane.items()
            along = operators.ion_space.points[:, AXES.index(axis)]
            low, high = smallest(operators.comm, along), largest(operators.comm, along)
            if not low < position < high:
                raise InputError(
                    f"output.sections.{name}: expected {axis} between {low:g} and {high:g}"
                )
            # Nodes in the plane count half, which takes the mean of the flows on both sides.
            on_plane = np.abs(along - position) < 1e-13 * (high - low)
            self._behind[name] = np.where(on_plane, 0.5, along < position)

    def currents(self, equations: Equations) -> Currents:
        operators = equations.operators
        return {
            name: _as_currents(
                operators, total(operators.comm, [behind @ out for out in equations.outflows])
            )
            for name, behind in self._behind.items()
        }


def _inflows(equations: Equations, species: int) -> dict[int, float]:
    operators, field = equations.operators, 1 + species
    inflows = _by_boundary(operators, field, equations.residual[field])
    if inflows and operators.problem.schedule is None:
        # Where a species is plentiful its flux is a small difference of large terms, as at a
        # diode's contacts. Conservation gives the noisiest boundary's flux from the others.
        noise = _by_boundary(operators, field, equations.rounding(species))
        noisiest = max(noise, key=noise.__getitem__)
        lost = operators.ion_space.sum(equations.residual[field] * operators.conditions.free[field])
        if abs(lost) <= noise[noisiest] or len(inflows) == 1:
            others = sum(flow for index, flow in inflows.items() if index != noisiest)
            inflows[noisiest] = -others - total(
                operators.comm, equations.step.forcing.loads[field].sum()
            )
    return inflows


def _by_boundary(operators: Operators, field: int, nodal: np.ndarray) -> dict[int, float]:
    held, owned = operators.conditions.held[field], operators.spaces[field].owned
    parts = [
        (nodal[p.nodes] / held.sharers[p.nodes])[p.nodes < owned].sum()
        for p in held.patches.values()
    ]
    return dict(zip(held.patches, map(float, total(operators.comm, parts)), strict=True))


def _as_currents(operators: Operators, flows: list[float]) -> dict[str, float]:
    problem = operators.problem
    each = {
        s.name: float(s.charge * flow * problem.scales.charge) + 0.0
        for s, flow in zip(problem.species, flows, strict=True)
    }
    return {"total": sum(each.values()), **each}
