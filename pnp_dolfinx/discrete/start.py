"""Start values on one grid."""

from dataclasses import replace

import numpy as np

from pnp_dolfinx.discrete.equations import State
from pnp_dolfinx.discrete.operators import Operators
from pnp_dolfinx.discrete.sampling import require
from pnp_dolfinx.expressions.calculus import derivative
from pnp_dolfinx.forms import poisson
from pnp_dolfinx.linear.solver import LinearSolver
from pnp_dolfinx.linear.system import System


def interpolated_concentrations(operators: Operators) -> list[np.ndarray]:
    space, problem, fields = operators.ion_space, operators.problem, []
    for species in problem.species:
        values = np.where(space.wet, species.initial(space.points), 0.0)
        key = f"species.{species.name}: the start value"
        require(space.comm, np.isfinite(values), f"{key} is not a finite number everywhere")
        if not problem.scales.dimensionless and problem.exact is None:
            require(space.comm, values >= 0, f"{key} is negative in places")
        fields.append(values)
    require(
        space.comm,
        operators.crowding.filled(fields) < 1,
        "species: at these sizes the start values fill more than all space",
    )
    return fields


def ritz_projection(operators: Operators) -> State:
    """The paper's R, of the exact solution at t = 0:

    (D ∇(Rp - p), ∇v) + (D z p ∇(Rφ - φ), ∇v) = 0,   (ε ∇(Rφ - φ), ∇w) - (Σ z (Rp - p), w) = 0.

    By parts, the terms in p and φ are the manufactured sources without ∂p/∂t.
    """
    problem, assembler, spaces = operators.problem, operators.assembler, operators.spaces
    assert problem.exact is not None
    forcing = operators.conditions.at(0.0)
    blocks, loads = {(0, 0): operators.stiffness}, list(forcing.loads)
    for field, (species, exact) in enumerate(
        zip(problem.species, problem.exact[1:], strict=True), 1
    ):
        diffusivity = [region.diffusivity[field - 1] for region in problem.regions]
        mobile = [species.charge * exact * piece for piece in diffusivity]
        blocks[field, field] = assembler.matrix(
            poisson.stiffness, diffusivity, spaces[field], spaces[field]
        )
        blocks[field, 0] = assembler.matrix(poisson.stiffness, mobile, spaces[field], spaces[0])
        blocks[0, field] = operators.charge_mass * -species.charge
        change = [derivative(exact, "t")] * len(problem.regions)
        loads[field] = loads[field] - assembler.load("exact", change, spaces[field])(0.0)

    lift = [np.zeros(space.size) for space in spaces]
    for values, condition, held in zip(lift, operators.conditions.held, forcing.held, strict=True):
        values[condition.nodes] = held
    system = System(blocks)
    rhs = [
        s.summed(load - lifted)
        for s, load, lifted in zip(spaces, loads, system.times(lift), strict=True)
    ]
    solver = LinearSolver(
        "coarse", replace(operators.settings, linear="direct"), spaces, operators.conditions.free
    )
    solver.use(system)
    return [a + b for a, b in zip(lift, solver.solve(rhs, relative=1e-12), strict=True)]
