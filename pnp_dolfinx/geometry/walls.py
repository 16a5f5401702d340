"""The facets that make a mesh's geometry: its outside, its interfaces and its named boundaries."""

from dataclasses import dataclass

import numpy as np

from pnp_dolfinx.geometry.simplices import edge_corners, facet_corners, row_labels
from pnp_dolfinx.geometry.tagged import TaggedMesh

OUTSIDE = -1


@dataclass(frozen=True)
class Facets:
    """Every facet of a mesh, once."""

    nodes: np.ndarray
    # The cells on its two sides; the second may be OUTSIDE.
    cells: np.ndarray
    is_wall: np.ndarray

    @staticmethod
    def of(mesh: TaggedMesh) -> "Facets":
        listed = mesh.cells[:, facet_corners(mesh.dim)].reshape(-1, mesh.dim)
        labels = row_labels(listed)
        first = np.unique(labels, return_index=True)[1]
        last = len(labels) - 1 - np.unique(labels[::-1], return_index=True)[1]
        cells = np.column_stack([first, last]) // (mesh.dim + 1)
        is_wall = first == last
        cells[is_wall, 1] = OUTSIDE
        for region in mesh.regions:
            is_wall |= np.isin(cells, region.members).sum(axis=1) == 1
        if mesh.boundaries:
            is_wall |= is_among(listed[first], np.vstack([g.members for g in mesh.boundaries]))
        return Facets(listed[first], cells, is_wall)


def wall_edges(mesh: TaggedMesh) -> np.ndarray:
    """Whether each edge of each cell lies in a wall."""
    facets = Facets.of(mesh)
    in_walls = facets.nodes[facets.is_wall][:, edge_corners(mesh.dim - 1)].reshape(-1, 2)
    edges = mesh.cells[:, edge_corners(mesh.dim)]
    return is_among(edges.reshape(-1, 2), in_walls).reshape(edges.shape[:2])


def is_among(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each row's nodes, in any order, are those of one of the others."""
    labels = row_labels(np.vstack([rows, others]))
    return np.isin(labels[: len(rows)], labels[len(rows) :])
