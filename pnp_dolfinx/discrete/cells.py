"""Linear elements cell by cell, for fields that have one value in each cell."""

import numpy as np

from pnp_dolfinx.discrete.assembly import quadrature_rule
from pnp_dolfinx.discrete.sampling import Piecewise, in_cells
from pnp_dolfinx.geometry.simplices import barycentric_gradients, edge_corners, signed_volumes
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.problem import Problem


class Cells:
    """Volumes and means have the problem's weight. Loads are from the rank's own cells."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._grid, self._size, dim = space.grid, space.size, space.grid.dim
        self.nodes, self.corners = space.cell_nodes[:, : dim + 1], space.grid.corners()
        self.slopes = barycentric_gradients(self.corners)
        self.tail, self.head = edge_corners(dim).T
        self._points, self._rule = quadrature_rule(dim, 3)
        self._weight = problem.weight
        parts = self._weighted([problem.weight] * len(problem.regions))
        self._mean_weights = parts.sum(axis=1)
        self.volumes = np.abs(signed_volumes(self.corners)) * self._mean_weights
        # The mean of each corner's basis function.
        self.shares = parts @ self._points / self._mean_weights[:, None]
        # The negated entries of the stiffness matrix, by edge, and exactly zero at right angles.
        products = np.vecdot(self.slopes[:, self.tail], self.slopes[:, self.head])
        lengths = np.linalg.norm(self.slopes, axis=2)
        products[np.abs(products) < 1e-14 * lengths[:, self.tail] * lengths[:, self.head]] = 0
        self.edge_weights = -self.volumes[:, None] * products

    def mean_of(self, pieces: Piecewise, time: float = 0.0) -> np.ndarray:
        weighted = self._weighted([piece * self._weight for piece in pieces], time)
        return weighted.sum(axis=1) / self._mean_weights

    def mean(self, nodal: np.ndarray) -> np.ndarray:
        return np.einsum("ck,ck...->c...", self.shares, nodal[self.nodes])

    def gradient(self, nodal: np.ndarray) -> np.ndarray:
        """The last axis is the direction of the derivative."""
        return np.einsum("ck...,ckd->c...d", nodal[self.nodes], self.slopes)

    def load(self, values: np.ndarray) -> np.ndarray:
        """(values, v)"""
        return self.at_nodes(self.shares * (self.volumes * values)[:, None])

    def load_on_gradients(self, vectors: np.ndarray) -> np.ndarray:
        """(vectors, ∇v)"""
        return self.at_nodes(np.einsum("ckd,cd->ck", self.slopes, self.volumes[:, None] * vectors))

    def at_nodes(self, by_corner: np.ndarray) -> np.ndarray:
        return np.bincount(self.nodes.ravel(), by_corner.ravel(), self._size) + 0.0

    def along_edges(self, vectors: np.ndarray) -> np.ndarray:
        """Each cell's vector times its edges, from tail to head."""
        reach = np.einsum("ckd,cd->ck", self.corners - self.corners[:, :1], vectors)
        return reach[:, self.head] - reach[:, self.tail]

    def from_edges(self, falls: np.ndarray) -> np.ndarray:
        """The vector that `along_edges` makes these of. For the falls of a field, that is its
        negated gradient."""
        signs = np.eye(self.nodes.shape[1])
        by_corner = (self.edge_weights * falls) @ (signs[self.head] - signs[self.tail])
        moments = np.einsum("ck,ckd->cd", by_corner, self.corners - self.corners[:, :1])
        return moments / self.volumes[:, None]

    def _weighted(self, pieces: Piecewise, time: float = 0.0) -> np.ndarray:
        return in_cells(self._grid, pieces, self._points, time) * (self._rule / self._rule.sum())
