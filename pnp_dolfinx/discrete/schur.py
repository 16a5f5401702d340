"""Approximations to the potential's Schur complement, for the block preconditioner.

With κ = Σ z² c, its symbol is ε k² + κ D k² / (rate + D k²). The inverse of that lies within a
factor of two of the sum of the inverses of ε k² + κ and (ε + κ D / rate) k².
"""

import numpy as np

from pnp_dolfinx.discrete.assembly import quadrature_rule
from pnp_dolfinx.discrete.equations import Equations
from pnp_dolfinx.discrete.sampling import in_cells
from pnp_dolfinx.linear.system import Screened
from pnp_dolfinx.sparse.blocks import Block
from pnp_dolfinx.support.parallel import largest, smallest


def screened(equations: Equations) -> Screened:
    operators, state, rate = equations.operators, equations.state, equations.step.rate
    ions, potential, charges = operators.ion_space, operators.potential_space, operators.charges

    def schur() -> list[list[Block]]:
        derivatives = operators.crowding.derivatives(state[1:]).items()
        terms = (charges[i] * charges[j] * slope * state[1 + j] for (i, j), slope in derivatives)
        root = np.sqrt(np.abs(ions.values_in(potential, sum(terms, np.zeros(ions.size)))))
        mass = operators.screening_mass * root
        matrices = [
            [operators.stiffness, Block(mass.pattern, mass.data * mass.pattern.by_row(root))]
        ]
        if rate:
            centre = quadrature_rule(operators.grid.dim, 1)[0]
            conductivity = np.zeros(len(operators.grid.wet))
            for index, concentration in enumerate(equations.concentrations):
                pieces = [region.diffusivity[index] for region in operators.problem.regions]
                mean = np.abs(concentration)[ions.cell_nodes].mean(axis=1)
                conductivity += (
                    charges[index] ** 2 * in_cells(operators.grid, pieces, centre)[:, 0] * mean
                )
            conduction = operators.assembler.cellwise_stiffness(conductivity / rate, potential)
            matrices.append([operators.stiffness, conduction])
        return matrices

    def boltzmann(change: np.ndarray) -> list[np.ndarray]:
        change = potential.values_in(ions, change)
        return [
            -charge * activity * change for charge, activity in zip(charges, state[1:], strict=True)
        ]

    def slotboom() -> list[np.ndarray]:
        if operators.settings.scheme != "eafe":
            return [np.ones(ions.size) for _ in charges]
        field = potential.values_in(ions, state[0])
        field = (
            field - (largest(ions.comm, field[ions.wet]) + smallest(ions.comm, field[ions.wet])) / 2
        )
        return [np.exp(np.clip(-charge * field, -100, 100)) for charge in charges]

    return Screened(schur, slotboom, boltzmann, steady=not rate)
