"""Ions of finite size, on Bikerman's lattice.

The unknown of a species is its activity a = c / (1 - Σ v c). Any positive activities give
concentrations that fit into the lattice, and the free fraction never comes from a subtraction,
however crowded the layer is. Without sizes, activity and concentration are the same array.
"""

import numpy as np


class Crowding:
    def __init__(self, volumes: list[float]) -> None:
        self.volumes, self.active = volumes, any(volumes)

    def filled(self, values: list[np.ndarray]) -> np.ndarray:
        return sum((v * c for v, c in zip(self.volumes, values, strict=True)), np.zeros(1))

    def activities(self, concentrations: list[np.ndarray]) -> list[np.ndarray]:
        if not self.active:
            return concentrations
        free = 1 - self.filled(concentrations)
        return [concentration / free for concentration in concentrations]

    def concentrations(self, activities: list[np.ndarray]) -> list[np.ndarray]:
        if not self.active:
            return activities
        free = self.free_fraction(activities)
        return [activity * free for activity in activities]

    def free_fraction(self, activities: list[np.ndarray]) -> np.ndarray:
        return 1 / (1 + self.filled(activities))

    def steric(self, activities: list[np.ndarray]) -> np.ndarray | None:
        """-log(1 - Σ v c), which every species feels beside z φ."""
        return np.log1p(self.filled(activities)) if self.active else None

    def derivatives(
        self, activities: list[np.ndarray]
    ) -> dict[tuple[int, int], np.ndarray | float]:
        """Of concentration i by activity j, for the pairs where it is not zero."""
        count = range(len(activities))
        if not self.active:
            return {(i, i): 1.0 for i in count}
        free, derivatives = self.free_fraction(activities), {}
        for i in count:
            others = self.filled([a * (j != i) for j, a in enumerate(activities)])
            for j in count:
                numerator = 1 + others if i == j else -self.volumes[j] * activities[i]
                derivatives[i, j] = numerator * free * free
        return dict(derivatives)
