"""The molecular surface: where a spherical probe, rolling over the atoms, cannot reach."""

import numpy as np
from scipy.spatial import KDTree

from pnp_dolfinx.protein.exposure import sphere_points
from pnp_dolfinx.protein.pqr import Atoms

# In Å: between sampled probe positions, and how far a probe may still overlap an atom.
_SPACING = 0.35
_OVERLAP = 0.005
_ATOMS_AT_ONCE = 200
# Distances inside the molecule are known up to this depth.
_DEPTH = 4.0


class MolecularSurface:
    def __init__(self, atoms: Atoms, probe: float) -> None:
        self._probe, solid = probe, atoms.radii > 0
        self._centres, self._reach = atoms.positions[solid], atoms.radii[solid] + probe
        # With this fourth coordinate, a point's nearest atom is the one that it is deepest in.
        lift = np.sqrt(self._reach.max() ** 2 - self._reach**2)
        self._atoms = KDTree(np.column_stack([self._centres, lift]))
        self._probes = KDTree(self._probe_positions())

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Signed: positive in the solvent."""
        clearance, outwards = self._clearance(points)
        distance = clearance + self._probe
        # Straight out from the nearest atom is exact, unless the probe would hit another there.
        hidden = np.flatnonzero(clearance < 0)
        pushed = points[hidden] - clearance[hidden, None] * outwards[hidden]
        hidden = hidden[self._clearance(pushed)[0] < -1e-9]
        gap = self._probes.query(points[hidden], distance_upper_bound=self._probe + _DEPTH)[0]
        distance[hidden] = np.maximum(self._probe - gap, -_DEPTH)
        return distance

    def _clearance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far a probe here is from touching an atom, and the direction away from that atom."""
        nearest = self._atoms.query(np.pad(points, ((0, 0), (0, 1))))[1]
        away = points - self._centres[nearest]
        away[~away.any(axis=1), 0] = 1e-9
        length = np.linalg.norm(away, axis=1)
        return length - self._reach[nearest], away / length[:, None]

    def _probe_positions(self) -> np.ndarray:
        """Probes that touch atoms. Those that overlap a little are pushed free, which finds the
        creases between atoms, and passages that are barely wider than the probe."""
        directions = sphere_points(int(4 * np.pi * (self._reach.max() / _SPACING) ** 2) + 50)
        found = []
        for start in range(0, len(self._centres), _ATOMS_AT_ONCE):
            part = slice(start, start + _ATOMS_AT_ONCE)
            points = (
                self._centres[part, None] + self._reach[part, None, None] * directions
            ).reshape(-1, 3)
            for _ in range(25):
                clearance, outwards = self._clearance(points)
                found.append(points[clearance > -_OVERLAP])
                retry = (clearance > -_SPACING) & (clearance <= -_OVERLAP)
                points = points[retry] - clearance[retry, None] * outwards[retry]
        return np.concatenate(found)
