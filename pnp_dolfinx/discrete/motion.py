"""The liquid's velocity on one grid."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Motion:
    # What carries the ions: each cell's mean velocity, and from it the volume that passes along
    # each link, and that leaves the liquid at each node.
    means: np.ndarray
    flows: np.ndarray
    leaving: np.ndarray
    # What is reported: the same for each node, its velocity, and its pressure less the osmotic.
    reported_leaving: np.ndarray
    velocity: np.ndarray
    pressure: np.ndarray

    def reporting(self, other: "Motion") -> "Motion":
        return replace(
            self,
            reported_leaving=other.reported_leaving,
            velocity=other.velocity,
            pressure=other.pressure,
        )
