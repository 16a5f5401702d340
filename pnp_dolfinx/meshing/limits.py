"""Meshes cut where a `where` ends, so that the boundary is the same on all of them.

One of whole facets would fall short alike on a grid and on its halving, which no estimate shows.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pnp_dolfinx.case.quantities import blaming
from pnp_dolfinx.errors import InputError
from pnp_dolfinx.expressions.conditions import Comparison
from pnp_dolfinx.expressions.graph import AXES, ONE, ZERO, Expression, apply, variable
from pnp_dolfinx.expressions.intervals import simplex_bounds
from pnp_dolfinx.geometry import comparing
from pnp_dolfinx.geometry.comparing import at, slack
from pnp_dolfinx.geometry.edge_splits import points_on, split_edges
from pnp_dolfinx.geometry.incidence import edges_of, is_among
from pnp_dolfinx.geometry.jumps import jumps_along
from pnp_dolfinx.geometry.selections import (
    candidates,
    condition_of,
    nothing_found,
    with_group,
    with_selections,
)
from pnp_dolfinx.geometry.simplices import edge_corners, facet_measures
from pnp_dolfinx.geometry.tagged import Group, TaggedMesh
from pnp_dolfinx.meshing.bisection import Bisection
from pnp_dolfinx.meshing.mesher import Draft
from pnp_dolfinx.problem import Boundary, Problem

# `x < 0.01` means the side at 0, and not a strip round its edge too, if the margin is within this
# share of the boundary's width.
_MARGIN = 2.1e-3
# In metres. A limit that is further from a node is not there by rounding, however large the mesh.
_LEAST_FEATURE = 1e-11
# Towards a curved limit. Each halves the facets, and none adds to more than so many.
_MOST_HALVINGS, _MOST_HALVED = 24, 5000
# The slope at which a limit grazes a facet, and the share of a boundary's area where it may.
_GRAZING, _MOST_GRAZED = 0.1, 0.05
_ANYWHERE = Comparison(ZERO, ONE, is_strict=True)


def cut_to_selections(mesh: TaggedMesh, problem: Problem, accuracy: float) -> TaggedMesh:
    """With a group for each boundary that the case chooses."""
    if mesh.dim == 1:
        return with_selections(mesh, problem)
    found = [candidates(mesh, problem, boundary) for boundary in problem.selected]
    offered = [(facets, comparing.flat_facets(mesh.points, facets)) for facets in found]
    mesh, chosen = cut_facets(mesh, offered, problem, accuracy)
    for boundary, facets in zip(problem.selected, chosen, strict=True):
        mesh = with_group(mesh, boundary.name, facets)
    return mesh


def cut_facets(
    mesh: TaggedMesh,
    offered: list[tuple[np.ndarray, np.ndarray]],
    problem: Problem,
    accuracy: float,
) -> tuple[TaggedMesh, list[np.ndarray]]:
    """From each chosen boundary's candidates and which of them are flat: the cut mesh, and the
    parts of them that satisfy its `where`."""
    own, choices = len(mesh.boundaries), []
    for boundary, (facets, is_flat) in zip(problem.selected, offered, strict=True):
        choices.append(_Choice(mesh, facets, is_flat, boundary, problem))
        mesh = replace(mesh, boundaries=(*mesh.boundaries, *choices[-1].groups))
    for choice in choices:
        mesh = choice.cut(mesh, accuracy)
    chosen = [choice.chosen(mesh) for choice in choices]
    return replace(mesh, boundaries=mesh.boundaries[:own]), chosen


class _Choice:
    """What is known of the facets rides along in `groups`, which are to follow the mesh's own.
    It cannot be found out later, as a node that is put on a curved wall's facet is off the wall."""

    def __init__(
        self,
        mesh: TaggedMesh,
        facets: np.ndarray,
        is_flat: np.ndarray,
        boundary: Boundary,
        problem: Problem,
    ) -> None:
        self._boundary, self._problem, self._corners = boundary, problem, mesh.points[facets]
        self._where = where = condition_of(boundary) or _ANYWHERE
        corners, rounding = self._corners, comparing.rounding_of(self._corners)
        least = math.inf if problem.scales.dimensionless else _LEAST_FEATURE / problem.scales.length
        self._rounding, surely, maybe = min(rounding, least), {}, {}
        for each in where.comparisons:
            holds, is_along = comparing.truths(each, corners, is_flat, rounding)
            is_crossed = ~is_along & self._is_crossed(each, corners, is_flat)
            surely[each], maybe[each] = holds[:, -1] & ~is_crossed, holds[:, -1] | is_crossed
        whole = where.holds(surely)
        is_open = where.holds(maybe) & ~whole
        sets: dict[object, np.ndarray] = {"whole": whole, "open": is_open, "flat": is_flat}
        for each in where.comparisons:
            sets["true", each] = is_open & surely[each]
            sets["crossed", each] = is_open & maybe[each] & ~surely[each]
            self._refuse_grazing(each, corners[sets["crossed", each] & ~is_flat], whole | is_open)
        self.groups = [Group(None, None, facets[which]) for which in sets.values()]
        self._places = {key: len(mesh.boundaries) + index for index, key in enumerate(sets)}
        self._undecided = [each for each in where.comparisons if sets["crossed", each].any()]
        self._margin = _MARGIN * facet_measures(corners[whole]).sum() ** (1 / (mesh.dim - 1))

    def cut(self, mesh: TaggedMesh, accuracy: float) -> TaggedMesh:
        for each in (each for each in self._undecided if len(each.gap.variables) > 1):
            mesh = self._following(mesh, each, accuracy)
        with blaming(f"boundaries.{self._boundary.name}.where"):
            for each in self._undecided:
                for level in _levels(each, mesh.points):
                    mesh = self._cut_at(mesh, each, level)
        return mesh

    def chosen(self, mesh: TaggedMesh) -> np.ndarray:
        facets, found = self._facets(mesh, "open"), {}
        corners, is_flat = mesh.points[facets], is_among(facets, self._facets(mesh, "flat"))
        for each in self._where.comparisons:
            found[each] = is_among(facets, self._facets(mesh, ("true", each))) | (
                is_among(facets, self._facets(mesh, ("crossed", each)))
                & (comparing.gaps(each, corners, is_flat)[:, -1] > 0)
            )
        chosen = np.vstack([self._facets(mesh, "whole"), facets[self._where.holds(found)]])
        if not len(chosen):
            raise nothing_found(self._boundary, self._problem, self._corners, is_fitted=True)
        return chosen

    def _refuse_grazing(
        self, comparison: Comparison, crossed: np.ndarray, reached: np.ndarray
    ) -> None:
        """A limit that runs among the nodes of a curved wall would choose patches of it."""
        sizes = np.linalg.norm(crossed - np.roll(crossed, 1, axis=1), axis=2).min(axis=1)
        across = slack(comparison.gap, crossed[:, 0], sizes[:, None])
        grazed = crossed[np.ptp(at(comparison.gap, crossed), axis=1) < _GRAZING * across]
        area, whole = (facet_measures(each).sum() for each in (grazed, self._corners[reached]))
        if len(comparison.gap.variables) > 1 and area > _MOST_GRAZED * whole:
            raise InputError(
                f"boundaries.{self._boundary.name}.where: its limit runs along a curved wall, as "
                f"at {grazed[0].mean(axis=0).round(6).tolist()}, with nodes on either side of it; "
                "leave a wider margin"
            )

    def _following(self, mesh: TaggedMesh, comparison: Comparison, accuracy: float) -> TaggedMesh:
        """With flat facets halved until a curved limit is nearly straight within each. A disc then
        lacks about a quarter of `accuracy` of its area."""
        for _ in range(_MOST_HALVINGS):
            facets = self._facets(mesh, ("crossed", comparison))
            facets = facets[is_among(facets, self._facets(mesh, "flat"))]
            corners = mesh.points[facets]
            ends = corners[:, edge_corners(mesh.dim - 1)]
            values = at(comparison.gap, ends)
            bulge = np.abs(at(comparison.gap, ends.mean(axis=2)) - values.mean(axis=2)).max(axis=1)
            is_rough = bulge > math.sqrt(accuracy / 20) * np.ptp(values, axis=(1, 2))
            is_rough &= self._is_crossed(comparison, corners, np.ones(len(facets), dtype=bool))
            is_rough &= ~self._is_margin(mesh, comparison.gap)[facets].any(axis=1)
            if not 0 < is_rough.sum() < _MOST_HALVED:
                break
            mesh = _halved(mesh, edges_of(facets[is_rough]))
        return mesh

    def _cut_at(self, mesh: TaggedMesh, comparison: Comparison, level: Expression) -> TaggedMesh:
        """Where `level` is zero."""
        values = level(mesh.points)
        is_on = np.abs(values) <= slack(level, mesh.points, self._rounding)
        is_on |= self._is_margin(mesh, level)
        edges, is_above = edges_of(self._facets(mesh, ("crossed", comparison))), values > 0
        edges = edges[(is_above[edges].sum(axis=1) == 1) & ~is_on[edges].any(axis=1)]
        if not len(edges):
            return mesh
        low, high = np.zeros(len(edges)), np.ones(len(edges))
        for _ in range(np.finfo(float).nmant):
            middle = (low + high) / 2
            is_short = (level(points_on(mesh, edges, middle)) > 0) == is_above[edges[:, 0]]
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return split_edges(mesh, edges, high)

    def _is_margin(self, mesh: TaggedMesh, level: Expression) -> np.ndarray:
        """By node: whether it is on a chosen facet that the limit runs close beside."""
        whole, found = self._facets(mesh, "whole"), np.zeros(len(mesh.points), dtype=bool)
        values = np.abs(at(level, mesh.points[whole]))
        is_parallel = np.ptp(values, axis=1) <= 0.1 * values.min(axis=1)
        is_close = (values <= slack(level, mesh.points[whole], self._margin)).all(axis=1)
        found[whole[is_parallel & is_close]] = True
        return found

    def _facets(self, mesh: TaggedMesh, key: object) -> np.ndarray:
        return mesh.boundaries[self._places[key]].members

    def _is_crossed(
        self, comparison: Comparison, corners: np.ndarray, is_flat: np.ndarray
    ) -> np.ndarray:
        """Whether its limit may pass through each facet."""
        low, high, _ = simplex_bounds(comparison.gap, corners, 0.0)
        if len(comparison.gap.variables) > 1:
            values = at(comparison.gap, corners)
            low = np.where(is_flat, low, values.min(axis=1))
            high = np.where(is_flat, high, values.max(axis=1))
        doubt = slack(comparison.gap, corners, self._rounding).min(axis=1)
        return (low < -doubt) & (high > doubt)


def _levels(comparison: Comparison, points: np.ndarray) -> Iterator[Expression]:
    """Its limit is where one of these is zero. In one coordinate it is a set of planes, which are
    found however close together they are."""
    if len(comparison.gap.variables) > 1:
        yield comparison.gap
        return

    def refuse(complaint: str) -> None:
        raise InputError(complaint)

    (name,) = comparison.gap.variables
    axis, line = AXES.index(name), np.zeros((2, points.shape[1]))
    line[:, axis] = points[:, axis].min(), points[:, axis].max()
    for arc in jumps_along(apply("<", 0.0, comparison.gap), line, report=refuse):
        yield variable(name) - (line[0, axis] + arc)


def _halved(mesh: TaggedMesh, edges: np.ndarray) -> TaggedMesh:
    if mesh.dim == 2:
        # Only its outline is used, so the shapes of its cells do not matter.
        return split_edges(mesh, edges, np.full(len(edges), 0.5))
    marked = is_among(mesh.cells[:, edge_corners(3)].reshape(-1, 2), edges)
    return Bisection(mesh).finer(Draft(mesh), np.where(marked, 0.5, 1.0).reshape(-1, 6)).mesh
