"""Points along the walls' normals. Between two columns, thin cells are right-angled."""

from dataclasses import dataclass

import numpy as np

from pnp_dolfinx.meshing.planar.plan import Plan
from pnp_dolfinx.meshing.planar.profiles import Thinning, depths_of, first_spacing, gradual
from pnp_dolfinx.meshing.planar.vectors import as_rows, counted
from pnp_dolfinx.meshing.planar.wall_nodes import SAME_ACROSS
from pnp_dolfinx.meshing.planar.walls import Feet, Walls

# A column ends where its spacing is this share of its distance to the next.
_SQUARE = 0.65
# With no column opposite, it ends this share of that distance short of the middle of the gap.
_CLEAR = 0.35
# Three points of a column, t apart, stay in line against a neighbour h away only if t² / h is well
# above the rounding of their coordinates.
_ROUNDING = 50 * np.finfo(float).eps


@dataclass(frozen=True)
class Columns:
    # By point, column after column and outwards.
    points: np.ndarray
    foot: np.ndarray
    depth: np.ndarray
    # By foot: whether a wall opposite stopped it early,
    blocked: np.ndarray
    # and by depth too: the spacing that it had before any refinement, and the factors on that.
    first_spacing: np.ndarray
    thinning: np.ndarray


def raise_columns(plan: Plan, walls: Walls, feet: Feet, earlier: Thinning) -> Columns:
    depths, bases = depths_of(plan), walls.points[feet.node]
    half_gap, facing, opposed = _gaps(plan, walls, feet)
    first = first_spacing(plan, feet, half_gap, facing)
    thinning = earlier.at(feet, first)
    thinnest = np.maximum(_thinnest(bases, feet), depths[1])
    spacing = np.maximum(gradual(first * np.exp(thinning), depths), thinnest[:, None])

    apart = feet.width[:, None] * (1 - feet.curvature[:, None] * depths)
    stretched = spacing < _SQUARE * np.minimum(apart, 2 * feet.width[:, None])
    useful = np.where(stretched, depths, 0).max(axis=1)
    room = np.where(opposed, half_gap, np.maximum(half_gap - _CLEAR * feet.width, half_gap / 2))

    density = 1 / np.minimum(spacing, feet.width[:, None])
    steps = np.diff(depths) * (density[:, 1:] + density[:, :-1]) / 2
    levels = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    in_use, in_room = (_at_depth(levels, depths, depth) for depth in (useful, room))
    # A column that fills its half of the gap ends half a cell short of the middle.
    fills = in_room < in_use + 1
    counts = np.where(fills, np.floor(in_room - 0.25), np.round(in_use)).clip(0).astype(np.int64)
    stride = np.where(fills, in_room / (counts + 0.5), 1.0)
    foot, step = counted(counts)
    depth = _at_level(levels, depths, foot, (step + 1) * stride[foot])
    points = bases[foot] + depth * feet.normal[foot]
    return Columns(points, foot, depth, fills & ~opposed, first, thinning)


def _thinnest(bases: np.ndarray, feet: Feet) -> np.ndarray:
    """Rounding does not move a point out of a column that runs along an axis."""
    along_axis = (feet.normal.real == 0) | (feet.normal.imag == 0)
    rounding = _ROUNDING * (np.abs(bases) + feet.width)
    return np.where(along_axis, rounding, np.sqrt(rounding * feet.width))


def _gaps(plan: Plan, walls: Walls, feet: Feet) -> tuple[np.ndarray, ...]:
    """At each foot: half the gap, how parallel its walls are, and whether a node is opposite."""
    from scipy.spatial import KDTree

    segments = plan.outline.segments
    contacts = segments.contacts(walls.points[feet.node], feet.normal, feet.side // 2)
    to_centre = 1 / np.maximum(feet.curvature, 1 / segments.extent)
    miss = KDTree(as_rows(walls.points)).query(as_rows(contacts.point))[0]
    opposed = (contacts.radius < to_centre) & (miss <= SAME_ACROSS * contacts.radius)
    return np.minimum(contacts.radius, to_centre), contacts.facing, opposed


def _at_depth(levels: np.ndarray, depths: np.ndarray, depth: np.ndarray) -> np.ndarray:
    place = np.interp(depth, depths, np.arange(len(depths)))
    rows = np.arange(len(levels))
    low, high = (levels[rows, rounded(place).astype(int)] for rounded in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)


def _at_level(
    levels: np.ndarray, depths: np.ndarray, foot: np.ndarray, level: np.ndarray
) -> np.ndarray:
    high = (levels[foot, :-1] < level[:, None]).sum(axis=1)
    below, above = levels[foot, high - 1], levels[foot, high]
    return depths[high - 1] + np.diff(depths)[high - 1] * (level - below) / (above - below)
