"""Electrodes that touch while at different potentials."""

import numpy as np

from pnp_dolfinx.methods.level import Level


def clashing_electrodes(level: Level) -> dict[str, list[float]]:
    """Their names, each with such a point. The field there goes as 1/r, so the charge has no
    limit: each halving of the cells adds the same to it."""
    operators, forcing = level.operators, level.step.forcing
    held, points = operators.conditions.held.potential, operators.potential_space.points
    found = {}
    if held.sharers.max(initial=0) > 1:
        merged = held.put(forcing.held.potential, np.zeros(len(points)))
        for index, patch in held.patches.items():
            gaps = np.abs(merged[patch.nodes] - forcing.electrodes[index])
            found[index] = points[patch.nodes[gaps > 1e-9 * (1 + np.abs(merged[patch.nodes]))]]
    parts = operators.comm.allgather({k: min(at.tolist()) for k, at in found.items() if len(at)})
    return {
        operators.problem.boundaries[index].name: min(
            part[index] for part in parts if index in part
        )
        for index in sorted({index for part in parts for index in part})
    }
