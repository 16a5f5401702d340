"""The long cone with DEVSIM, on equal-sided cells that gmsh makes first. Prints JSON.

python benchmarks/devsim_cone.py [PARAMETER=VALUE ...]     # those of graded-cone.geo

The ramp from equilibrium has two steps to either side; in one, Newton's method diverges.
"""

import argparse
from pathlib import Path

import devsim_models as models
import devsim_pore as pore
import gmsh
import numpy as np

VOLTS = (-1.0, 1.0)


def meshed(parameters: list[str]) -> dict[str, np.ndarray]:
    given = [word for each in parameters for word in ("-setnumber", *each.split("="))]
    gmsh.initialize(["gmsh", *given], readConfigFiles=False)
    gmsh.open(str(Path(__file__).with_name("graded-cone.geo")))
    model = gmsh.model
    model.mesh.generate(2)
    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    mesh = {"points": coordinates.reshape(-1, 3)[order, :2]}
    for dim, group in model.getPhysicalGroups():
        entities = model.getEntitiesForPhysicalGroup(dim, group)
        nodes = np.concatenate([model.mesh.getElements(dim, each)[2][0] for each in entities])
        cells = np.searchsorted(tags[order], nodes).reshape(-1, dim + 1)
        mesh[model.getPhysicalName(dim, group)] = cells
    gmsh.finalize()
    return mesh


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parameters", nargs="*")
    parser.add_argument("--stride", type=float, default=0.5, help="of the ramp, in volts")
    arguments = parser.parse_args()
    pore.start_in_equilibrium(meshed(arguments.parameters))
    models.report(pore.steady_currents(VOLTS, arguments.stride))
