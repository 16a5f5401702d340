"""Reading what the first release wrote into released/, and comparing today's runs with it."""

import json
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import h5py

RELEASED = Path(__file__).resolve().parent / "released"
# The release interpolated these, or took them about 0 V. test_sweep_figures.py checks their values.
CORRECTED = {"conductance", "reversal_potential", "rectification_ratio", "rectification_potential"}


def released_summary(name):
    return json.loads((RELEASED / "uninterrupted" / f"{name}.json").read_text())


def leaves(tree, path=()):
    """Every plain value in nested tables and lists, with the keys that lead to it."""
    if isinstance(tree, dict | list):
        for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(value, (*path, key))
    else:
        yield path, tree


def _kind(path):
    """Numbers of one kind share a scale, against which those that should be zero are judged."""
    if path[0] == "sweep":
        return path[1]
    if "current" in path[2]:
        return "current"
    return path[2], path[-1] if path[2] in ("probes", "error") else None


def assert_same_results(summary, released, tolerance=1e-6):
    """Only in the keys that the release wrote: later ones add their own."""
    assert summary["converged"] and len(summary["results"]) == len(released["results"])
    found, sizes = dict(leaves(summary)), defaultdict(float)
    expected = dict(leaves({key: released.get(key, {}) for key in ("results", "sweep")}))
    for path, value in expected.items():
        if isinstance(value, float):
            sizes[_kind(path)] = max(sizes[_kind(path)], abs(value))
    for path, value in expected.items():
        if path[1] in CORRECTED:
            assert isinstance(found[path], float), path
        elif isinstance(value, float):
            assert abs(found[path] - value) <= tolerance * sizes[_kind(path)], (path, found[path])
        else:
            assert found[path] == value, path


def read_fields(folder):
    """The mesh and every frame's arrays, found through fields.xdmf as a viewer finds them."""
    arrays = {}
    with h5py.File(folder / "fields.h5") as file:
        for frame, grid in enumerate(
            ElementTree.parse(folder / "fields.xdmf").iterfind("*/*/Grid")
        ):
            arrays[f"{frame} Time"] = float(grid.find("Time").get("Value"))
            for part in grid.iterfind("*[DataItem]"):
                dataset = part.find("DataItem").text.partition(":")[2]
                arrays[f"{frame} {part.get('Name', part.tag)}"] = file[dataset][()]
    return arrays
