"""XDMF meshes with tags, as DOLFINx and meshio write them.

Neither library reads both. meshio refuses DOLFINx's tagged files, which hold several grids. DOLFINx
must be told the grids' names, and its wheels cannot read meshio's compressed data; with 162,000
tetrahedra it takes 2.8 times as long as this.
"""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.geometry.formats.parts import by_tag
from pnp_dolfinx.geometry.tagged import TaggedMesh
from pnp_dolfinx.geometry.tidy import Elements, tidy, without_repeats
from pnp_dolfinx.support.text import read_bytes

# Shape: (dimension, corners).
_SHAPES = {
    "polyvertex": (0, 1),
    "polyline": (1, 2),
    "edge": (1, 2),
    "triangle": (2, 3),
    "quadrilateral": (2, 4),
    "tetrahedron": (3, 4),
    "hexahedron": (3, 8),
    "wedge": (3, 6),
}


def read_xdmf(path: Path, facet_path: Path | None) -> TaggedMesh:
    points, blocks = None, []
    for file in filter(None, (path, facet_path)):
        try:
            for grid in ElementTree.fromstring(read_bytes(file)).iter("Grid"):
                geometry = grid.find("Geometry")
                if points is None and geometry is not None:
                    points = _array(geometry, file).astype(float)
                blocks += _elements(grid, file)
        except (ElementTree.ParseError, OSError, KeyError, ValueError, IndexError) as error:
            raise InputError(f"{file.name} or its data is truncated or not XDMF: {error}") from None
    if points is None:
        raise InputError("the file holds no mesh")
    return tidy(points, without_repeats(blocks), {})


def _elements(grid: ElementTree.Element, file: Path) -> list[Elements]:
    topology = grid.find("Topology")
    if topology is None:
        return []
    shape = topology.get("TopologyType") or topology.get("Type") or ""
    if shape.lower().split("_")[0] not in _SHAPES:
        raise InputError(
            f"XDMF topology '{shape}' is not supported; write one cell shape to a grid"
        )
    dim, count = _SHAPES[shape.lower().split("_")[0]]
    nodes = _array(topology, file).astype(np.int64)
    nodes = nodes.reshape(-1, count) if nodes.ndim == 1 else nodes
    corners, curved = nodes[:, :count], nodes.shape[1] > count
    attributes = {a.get("Name"): a for a in grid.findall("Attribute") if a.get("Center") == "Cell"}
    if not attributes:
        return [Elements(dim, corners, (), curved)]
    if len(attributes) > 1 and "gmsh:physical" not in attributes:
        raise InputError(f"cannot tell which cell attribute holds the tags: {list(attributes)}")
    tags = _array(attributes.get("gmsh:physical", next(iter(attributes.values()))), file).ravel()
    if np.any(tags != tags.round()):
        raise InputError(
            "the cell attribute does not hold whole numbers, so it is not a set of tags"
        )
    return by_tag(dim, corners, tags, curved)


def _array(parent: ElementTree.Element, file: Path) -> np.ndarray:
    import h5py

    item = parent.findall("DataItem")[0]
    shape = [int(size) for size in item.attrib["Dimensions"].split()]
    text = (item.text or "").strip()
    if item.get("Format", "XML") == "XML":
        return np.array(text.split(), dtype=float).reshape(shape)
    name, _, dataset = text.rpartition(":")
    with h5py.File(file.parent / name, "r") as data:
        return np.reshape(data[dataset][()], shape)
