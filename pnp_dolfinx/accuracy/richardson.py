"""The error of a value, from its differences to the values on coarser grids."""

import numpy as np

# Smooth solutions converge with order 2. Re-entrant corners give 4/3, and the edges of electrodes
# 1; with this order, each of those errors is between 0.43 and 1.3 times its estimate.
# In 3D such edges are long and their cells are not graded, so they set the order.
_ASSUMED_ORDER = {1: 1.2, 2: 1.2, 3: 1.0}
# An observed order is believed within these.
_ORDERS = np.linspace(0.5, 1.7, 25)


def from_two_grids(difference: float, coarseness: float, dim: int) -> float:
    """`coarseness` is the ratio of their cells' sizes."""
    return abs(difference) / (coarseness ** _ASSUMED_ORDER[dim] - 1)


def from_three_grids(near: float, far: float, coarseness: float, dim: int) -> float:
    """`near` is the difference to the grid of twice the cell size, and `far` that from there to a
    grid of `coarseness` times the size. They show the order."""
    ratios = (coarseness**_ORDERS - 2**_ORDERS) / (2**_ORDERS - 1)
    if near * far <= 0:
        # Errors of both signs are at work, and the nearer difference may be small by chance.
        return from_two_grids(max(abs(near), abs(far) / ratios[-1] / 2), 2, dim)
    order = np.interp(far / near, ratios, _ORDERS)
    return float(max(abs(near), abs(far) / ratios[-1] / 2) / (2**order - 1))
