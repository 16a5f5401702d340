"""The nanopore's I-V curve with DEVSIM, each point from the one before. Prints JSON.

python benchmarks/devsim_nanopore.py MESH.npz
"""

import argparse

import devsim_models as models
import devsim_pore as pore
import numpy as np

VOLTS = [tenths / 10 for tenths in range(-5, 6)]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh")
    pore.start_in_equilibrium(np.load(parser.parse_args().mesh))
    models.report(pore.steady_currents(VOLTS, stride=0.1))
