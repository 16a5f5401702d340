"""gmsh scripts and meshes."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pnp_dolfinx.errors import InputError, OutputError
from pnp_dolfinx.geometry.tagged import TaggedMesh
from pnp_dolfinx.geometry.tidy import Elements, tidy
from pnp_dolfinx.support.text import expected, read_bytes, read_text

_SIMPLEX_TYPES = (15, 1, 2, 4)
NO_GROUPS = (
    "the mesh has no physical groups, so a case cannot name its regions and boundaries; "
    'add them in gmsh, such as Physical Surface("water") = {1};'
)


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """gmsh, silent and with default options. Its complaints become input errors."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InputError(
            f"gmsh cannot be loaded ({error}); on Debian it needs the packages "
            "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from None
    if gmsh.isInitialized():
        raise InputError("gmsh is in use by the calling program; call gmsh.finalize() first")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.parser.clear()
        yield gmsh
    except Exception as error:
        # gmsh raises nothing more specific.
        if type(error) is not Exception:
            raise
        raise InputError(f"gmsh reports: {error}") from None
    finally:
        gmsh.finalize()


@contextmanager
def opened_geo(path: Path, parameters: Mapping[str, float]) -> Iterator[Any]:
    """gmsh, after it has run the script with these parameters."""
    text = read_text(path)
    with gmsh_model() as gmsh, _as_utf8(path, text) as readable:
        for name, value in parameters.items():
            gmsh.parser.setNumber(name, [value])
        gmsh.merge(str(readable))
        for name, value in parameters.items():
            _check_parameter(name, text, list(gmsh.parser.getNumber(name)) == [value])
        yield gmsh


def read_geo(path: Path, parameters: Mapping[str, float]) -> TaggedMesh:
    with opened_geo(path, parameters) as gmsh:
        if not len(gmsh.model.mesh.getElementTypes(gmsh.model.getDimension())):
            gmsh.model.mesh.generate(gmsh.model.getDimension())
        return extract_mesh(gmsh, entities_are_groups=False)


def read_msh(path: Path) -> TaggedMesh:
    data = read_bytes(path)
    # gmsh would run a file without this header as a script.
    header = re.match(rb"\$MeshFormat\s+(\d)\S*\s+(\d)", data)
    text = None
    if header is None and b"MeshFormat" in data[:200].replace(b"\0", b""):
        text = read_text(path).lstrip()
        data = text.encode()
        header = re.match(rb"\$MeshFormat\s+(\d)\S*\s+(0)", data)
    if header is None:
        raise InputError("this is not a gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in data:
        raise InputError("the file is truncated: it ends before $EndElements")
    # In MSH 2 each element names its group, which gmsh would extend to its whole entity.
    by_element = header[1] == b"2"
    with gmsh_model() as gmsh, _as_utf8(path, text) as readable:
        gmsh.option.setNumber("Mesh.SwitchElementTags", int(by_element))
        gmsh.merge(str(readable))
        return extract_mesh(gmsh, entities_are_groups=by_element)


def write_msh(path: Path, mesh: TaggedMesh) -> None:
    with gmsh_model() as gmsh:
        groups = [(mesh.dim, g.name, mesh.cells[g.members]) for g in mesh.regions]
        groups += [(mesh.dim - 1, g.name, g.members) for g in mesh.boundaries]
        for tag, (dim, name, elements) in enumerate(groups, start=1):
            gmsh.model.addDiscreteEntity(dim, tag)
            if tag == 1:
                points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dim)))
                gmsh.model.mesh.addNodes(dim, tag, np.arange(len(points)) + 1, points.ravel())
            gmsh.model.mesh.addElementsByType(tag, _SIMPLEX_TYPES[dim], [], elements.ravel() + 1)
            gmsh.model.addPhysicalGroup(dim, [tag], tag, name or "")
        gmsh.option.setNumber("Mesh.Binary", 1)
        try:
            gmsh.write(str(path))
        except Exception as error:
            raise OutputError(f"cannot write {path}: {error}") from None


def _check_parameter(name: str, script: str, kept: bool) -> None:
    code = re.sub(r"//[^\n]*|/\*.*?\*/", "", script, flags=re.DOTALL)
    declared = "".join(re.findall(r"DefineConstant\s*\[(.*?)\]\s*;", code, re.DOTALL))
    known = re.findall(r"(\w+)\s*=", declared)
    if not kept or not re.search(rf"\b{re.escape(name)}\b", code):
        raise InputError(
            f"mesh.parameters.{name} is not declared with DefineConstant; {expected(name, known)}"
        )


@contextmanager
def _as_utf8(path: Path, text: str | None) -> Iterator[Path]:
    """The file itself if gmsh can read it as it is, else a recoded copy."""
    if text is None or text.encode() == read_bytes(path).replace(b"\r\n", b"\n"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_text(text, encoding="utf-8")
        yield copy


def extract_mesh(gmsh: Any, entities_are_groups: bool) -> TaggedMesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    blocks = []
    names: dict[tuple[int, int], str] = {}
    for dim, entity in gmsh.model.getEntities():
        if entities_are_groups:
            groups = [entity] if entity else []
        else:
            groups = [abs(int(g)) for g in gmsh.model.getPhysicalGroupsForEntity(dim, entity)]
        names |= {(dim, group): gmsh.model.getPhysicalName(dim, group) for group in groups}
        kinds, _, node_lists = gmsh.model.mesh.getElements(dim, entity)
        for kind, nodes in zip(kinds, node_lists, strict=True):
            _, _, degree, count, _, corner_count = gmsh.model.mesh.getElementProperties(kind)
            corners = order[
                np.searchsorted(tags[order], nodes.reshape(-1, count)[:, :corner_count])
            ]
            blocks.append(Elements(dim, corners, tuple(groups), degree > 1))
    if blocks and not any(block.groups for block in blocks):
        raise InputError(NO_GROUPS)
    return tidy(coordinates.reshape(-1, 3), blocks, names)
