"""Tetrahedra for a gmsh script's geometry, whatever sizes the script has or lacks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.geometry.gmsh_files import opened_geo
from pnp_dolfinx.geometry.tagged import TaggedMesh
from pnp_dolfinx.meshing.first_sizes import CELLS_ALONG, first_sizes
from pnp_dolfinx.meshing.mesher import Draft
from pnp_dolfinx.meshing.node_sizes import shrunk
from pnp_dolfinx.meshing.solid_bends import with_bends
from pnp_dolfinx.meshing.tetrahedra import UnfilledError, fill, fill_with_sizes
from pnp_dolfinx.problem import Problem

# The facets of two curved walls cross if they are close together, and then need the next number.
_CELLS_ROUND_A_CIRCLE = (12, 24, 48)
# gmsh's defaults for the options by which a script may size or shape its cells.
_UNSET = {
    "MeshSizeMin": 0,
    "MeshSizeFactor": 1,
    "MeshSizeFromCurvature": 0,
    "MeshSizeFromParametricPoints": 0,
    "MinimumCirclePoints": 7,
    "MinimumCurvePoints": 3,
    "MinimumLineNodes": 2,
    "ElementOrder": 1,
    "SecondOrderLinear": 0,
    "HighOrderOptimize": 0,
    "RecombineAll": 0,
    "Recombine3DAll": 0,
    "SubdivisionAlgorithm": 0,
    "Optimize": 1,
    "OptimizeNetgen": 0,
}


@dataclass(frozen=True)
class SolidMesher:
    """Each draft is meshed anew, and remembers the sizes that were asked for at its nodes."""

    path: Path
    parameters: Mapping[str, float]
    problem: Problem
    # The first draft is small for any accuracy: only the error estimate knows where cells pay.
    accuracy: float

    def first(self) -> Draft:
        *coarser, finest = _CELLS_ROUND_A_CIRCLE
        for round_a_circle in coarser:
            try:
                return self._first(round_a_circle)
            except UnfilledError:
                continue
        return self._first(finest)

    def finer(self, draft: Draft, shrink: np.ndarray) -> Draft:
        return self._draft(draft.mesh, shrunk(draft.mesh, draft.memory["sizes"], shrink))

    def _first(self, round_a_circle: int) -> Draft:
        with self._bare_geometry() as gmsh:
            low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
            options = {
                "Mesh.MeshSizeFromCurvature": round_a_circle,
                "Mesh.MeshSizeMax": np.linalg.norm(high - low) / CELLS_ALONG,
            }
            sketch = fill(gmsh, options)
        return self._draft(sketch, first_sizes(sketch, self.problem))

    def _draft(self, earlier: TaggedMesh, sizes: np.ndarray) -> Draft:
        with self._bare_geometry() as gmsh:
            mesh, sizes = fill_with_sizes(gmsh, earlier.points[earlier.cells], sizes[earlier.cells])
            return Draft(with_bends(gmsh, mesh), {"sizes": sizes})

    @contextmanager
    def _bare_geometry(self) -> Iterator[Any]:
        with opened_geo(self.path, self.parameters) as gmsh:
            if gmsh.model.getDimension() != 3:
                raise InputError("the script defines no volume")
            gmsh.model.mesh.clear()
            gmsh.model.mesh.removeConstraints()
            for field in gmsh.model.mesh.field.list():
                gmsh.model.mesh.field.remove(field)
            for name, value in _UNSET.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            yield gmsh
