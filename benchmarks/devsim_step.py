"""The nanopore after a step of 0.5 V from equilibrium, with DEVSIM's TR-BDF2. Prints JSON.

python benchmarks/devsim_step.py MESH.npz [--finer 4]

The steps are equal up to the first output, and then grow geometrically. Their numbers were found by
trial for each decade, for an error of 0.5%. BDF2 alone needed more iterations for that.
"""

import argparse
import math

import devsim_models as models
import devsim_pore as pore
import numpy as np

# The output times in seconds, each with the steps that lead to it from the one before.
STEPS = {1e-9: 7, 1e-8: 5, 1e-7: 2, 1e-6: 2, 1e-5: 2, 1e-4: 2}
GAMMA = 2 - math.sqrt(2)
# The trapezoidal rule starts from the last fluxes, so a step of Euler's first crosses the jump.
JUMP = 1e-13


def step(kind: str, length: float, gamma: float) -> None:
    pore.solve(kind, tdelta=length, gamma=gamma, charge_error=math.inf)


def currents_after_step(finer: int) -> list[float]:
    pore.solve("transient_dc")
    models.set_bias(pore.BOTTOM, 0.5)
    step("transient_bdf1", JUMP, 1.0)
    start, currents = JUMP, []
    for end, count in STEPS.items():
        spaced = np.geomspace if currents else np.linspace
        for length in np.diff(spaced(start, end, finer * count + 1)).tolist():
            step("transient_tr", length, GAMMA)
            step("transient_bdf2", length, GAMMA)
        start = end
        currents.append(pore.current())
    return currents


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh")
    parser.add_argument("--finer", type=int, default=1, help="so many times the steps")
    arguments = parser.parse_args()
    pore.start_in_equilibrium(np.load(arguments.mesh))
    models.report(currents_after_step(arguments.finer))
