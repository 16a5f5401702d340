"""Every difference between DOLFINx 0.9, 0.10 and 0.11, found by feature and not by number."""

from mpi4py import MPI  # isort: skip  (the wheels find their MPI library through it)

from typing import Any

import basix.ufl
import dolfinx
import numpy as np
import ufl

CELL_NAMES = {1: "interval", 2: "triangle", 3: "tetrahedron"}


def create_mesh(comm: MPI.Comm, cells: np.ndarray, points: np.ndarray, partition: bool) -> Any:
    """A mesh without ghost cells. Unless partitioned, cells stay on the rank that gives them."""
    dim = points.shape[1]
    domain = ufl.Mesh(basix.ufl.element("Lagrange", CELL_NAMES[dim], 1, shape=(dim,)))

    def stay(*_: Any) -> Any:
        graph = dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))
        # From 0.10 on, this is a wrapper that the C++ side does not take.
        return getattr(graph, "_cpp_object", graph)

    partitioner = None if partition or comm.size == 1 else stay
    return dolfinx.mesh.create_mesh(comm, cells, x=points, e=domain, partitioner=partitioner)


def geometry_dofmap(mesh: Any) -> np.ndarray:
    """0.11 has one for each kind of cell, and deprecates the single one."""
    geometry = mesh.geometry
    return geometry.dofmaps[0] if hasattr(geometry, "dofmaps") else geometry.dofmap
