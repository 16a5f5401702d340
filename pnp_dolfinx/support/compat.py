"""Every difference between DOLFINx 0.9 and 0.11."""

from mpi4py import MPI  # isort: skip  (the wheels find their MPI library through it)

from typing import Any

import basix.ufl
import dolfinx
import numpy as np
import ufl

CELL_NAMES = {1: "interval", 2: "triangle", 3: "tetrahedron"}
_OLD = dolfinx.__version__.startswith("0.9")


def create_mesh(comm: MPI.Comm, cells: np.ndarray, points: np.ndarray, partition: bool) -> Any:
    """A mesh without ghost cells. Unless partitioned, cells stay on the rank that gives them."""
    dim = points.shape[1]
    domain = ufl.Mesh(basix.ufl.element("Lagrange", CELL_NAMES[dim], 1, shape=(dim,)))

    def stay(*_: Any) -> Any:
        graph = dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))
        return graph if _OLD else graph._cpp_object

    partitioner = None if partition or comm.size == 1 else stay
    return dolfinx.mesh.create_mesh(comm, cells, x=points, e=domain, partitioner=partitioner)


def geometry_dofmap(mesh: Any) -> np.ndarray:
    return mesh.geometry.dofmap if _OLD else mesh.geometry.dofmaps[0]
