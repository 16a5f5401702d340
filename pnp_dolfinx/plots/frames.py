"""One frame of fields.xdmf, as arrays."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.support.text import read_bytes


@dataclass(frozen=True)
class Frame:
    label: float  # the time, or the swept potential
    points: np.ndarray
    cells: np.ndarray
    nodal: dict[str, np.ndarray]  # the potential first
    region: np.ndarray
    wet: np.ndarray
    # The velocity, and the pressure if there is one.
    flow: dict[str, np.ndarray]


def read_frame(folder: Path, index: int) -> Frame:
    try:
        grids = ElementTree.fromstring(read_bytes(folder / "fields.xdmf")).findall(
            "Domain/Grid/Grid"
        )
        if not -len(grids) <= index < len(grids):
            raise InputError(f"--frame: expected a number from 0 to {len(grids) - 1}")
        with h5py.File(folder / "fields.h5", "r", locking=False) as file:
            nodal = {
                attribute.attrib["Name"]: file[(attribute[0].text or "").partition(":")[2]][()]
                for attribute in grids[index].findall("Attribute[@Center='Node']")
            }
            points, cells, region, ions = (
                file[f"mesh/{n}"][()] for n in ("points", "cells", "region", "ions")
            )
    except (ElementTree.ParseError, OSError, KeyError) as error:
        raise InputError(f"cannot read the fields in {folder}: {error}") from None
    moves = "velocity" in nodal and nodal["velocity"].ndim > 1
    flow = {n: nodal.pop(n) for n in list(nodal) if moves and n in ("velocity", "pressure")}
    return Frame(
        float(grids[index].findall("Time")[0].attrib["Value"]),
        points,
        cells,
        nodal,
        region,
        ions > 0,
        flow,
    )
