"""Laplace's equation in the liquid."""

from dataclasses import replace

import numpy as np

from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.linear.solver import LinearSolver
from pnp_dolfinx.linear.system import System


class Laplace:
    def __init__(self, operators: Operators, conductivity: np.ndarray, held: np.ndarray) -> None:
        """With a conductivity for each cell, and a mask of nodes in every piece of the liquid."""
        self._space, rim = operators.ion_space, operators.rim
        self.matrix = operators.assembler.cellwise_stiffness(conductivity * rim.cells, self._space)
        linear = "direct" if operators.grid.dim < 3 else "auto"
        settings = replace(operators.settings, linear=linear, petsc={})
        self._solver = LinearSolver("poisson", settings, [self._space], [rim.nodes & ~held])
        self._solver.use(System({(0, 0): self.matrix}))

    def solve(self, load: np.ndarray, accuracy: float) -> np.ndarray:
        """Zero on the held nodes, from the rank's own part of a load."""
        return self._solver.solve([self._space.summed(load)], accuracy)[0]
