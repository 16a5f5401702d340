"""What a boundary needs from the region that it touches, or from the other boundaries."""

from dataclasses import replace

import numpy as np

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.graph import ZERO, constant
from pnp_dolfinx.geometry.labels import Labels
from pnp_dolfinx.geometry.tagged import TaggedMesh
from pnp_dolfinx.problem import Boundary, Problem


def adjacent_fixed_charge(
    problem: Problem, mesh: TaggedMesh, labels: Labels
) -> list[tuple[float, float]]:
    """For each boundary, the lowest and highest fixed charge in the wet cells on it."""
    ranges = []
    for index in range(len(problem.boundaries)):
        cells = labels.facets[labels.facets[:, 2] == index, 0]
        cells = cells[labels.compartment[cells] >= 0]
        centres = mesh.points[mesh.cells[cells]].mean(axis=1)
        values = np.concatenate(
            [
                r.fixed_charge(centres[labels.region[cells] == k])
                for k, r in enumerate(problem.regions)
            ]
        )
        ranges.append((float(values.min()), float(values.max())) if len(values) else (0.0, 0.0))
    return ranges


def with_ohmic_contacts(problem: Problem, fixed_charge: list[tuple[float, float]]) -> Problem:
    boundaries = (
        _ohmic(problem, boundary, *charge) if boundary.ohmic else boundary
        for boundary, charge in zip(problem.boundaries, fixed_charge, strict=True)
    )
    return replace(problem, boundaries=tuple(boundaries))


def _ohmic(problem: Problem, boundary: Boundary, lowest: float, highest: float) -> Boundary:
    """In equilibrium with the bulk, and neutral with the fixed charge: Donnan's condition."""
    key = f"boundaries.{boundary.name}.concentration"
    if any(field.value is None for field in boundary.concentration.values()) or problem.has_sizes:
        raise InputError(f"{key}: an ohmic contact needs constant `bulk` values, and no sizes")
    if highest - lowest > 1e-3 * max(abs(lowest), abs(highest)) or not boundary.fixes_potential:
        raise InputError(
            f"{key}: an ohmic contact needs a `potential`, and a uniform fixed charge along it"
        )
    charges = np.array([species.charge for species in problem.species])
    bulk = np.array([field.value for field in boundary.concentration.values()])
    reach = 300 / np.abs(charges).max(initial=1)
    low, high = -reach, reach
    for _ in range(100):
        step = (low + high) / 2
        is_positive = charges @ (bulk * np.exp(-charges * step)) + (lowest + highest) / 2 > 0
        low, high = (step, high) if is_positive else (low, step)
    if abs(step) > 0.999 * reach:
        raise InputError(f"{key}: no species can neutralise the fixed charge at this contact")
    held = dict(enumerate(map(constant, bulk * np.exp(-charges * step))))
    return replace(boundary, concentration=held, contact_potential=step)


def with_ground(problem: Problem) -> tuple[Problem, str | None]:
    """Where no potential is set, ground the first reservoir. Also says what the gauge is."""
    if not problem.needs_gauge:
        return problem, None
    for index, boundary in enumerate(problem.boundaries):
        if boundary.concentration and boundary.surface_charge.value == 0:
            boundaries = list(problem.boundaries)
            boundaries[index] = replace(boundary, potential=ZERO)
            note = f"no boundary sets a potential, so it is 0 on the reservoir '{boundary.name}'"
            return replace(problem, boundaries=tuple(boundaries)), note
        if boundary.concentration:
            raise InputError(
                f"boundaries.{boundary.name}: a charged reservoir needs a potential set somewhere"
            )
    return problem, "no boundary sets a potential, so it is given relative to its mean"
