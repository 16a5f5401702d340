"""What lies beside each boundary."""

from dataclasses import dataclass

import numpy as np

from pnp_dolfinx.geometry.labels import Labels
from pnp_dolfinx.geometry.tagged import TaggedMesh
from pnp_dolfinx.problem import Problem


@dataclass(frozen=True)
class Surroundings:
    # The lowest and the highest, in the wet cells on the boundary.
    fixed_charge: tuple[float, float]


def survey(problem: Problem, mesh: TaggedMesh, labels: Labels) -> list[Surroundings]:
    found = []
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
        found.append(Surroundings((values.min(), values.max()) if len(values) else (0.0, 0.0)))
    return found
