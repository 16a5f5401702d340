"""Example 5.1 as a plain DOLFINx script: Algorithm 5.1 with forms compiled once, and assembly and
multigrid set-up at each solve. Prints the species' H1 errors as JSON.

    python benchmarks/plain_gummel.py CELLS
"""

import json
import math
import sys

from mpi4py import MPI  # isort: skip

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc

TOLERANCE, LINEAR_TOLERANCE, END = 1e-6, 1e-9, 0.5


class Solve:
    def __init__(
        self, a: ufl.Form, load: ufl.Form, u: fem.Function, bc: fem.DirichletBC, method: str
    ) -> None:
        self.a, self.load, self.u, self.bc = fem.form(a), fem.form(load), u, bc
        self.matrix, self.rhs = petsc.create_matrix(self.a), u.x.petsc_vec.duplicate()
        self.ksp = PETSc.KSP().create(MPI.COMM_WORLD)
        self.ksp.setOperators(self.matrix)
        self.ksp.setType(method)
        self.ksp.getPC().setType("hypre" if PETSc.Sys.hasExternalPackage("hypre") else "gamg")
        # As in pnp-dolfinx: this root mean square of the preconditioned residual.
        self.ksp.setTolerances(rtol=1e-12, atol=LINEAR_TOLERANCE * math.sqrt(self.rhs.size))
        self.ksp.setInitialGuessNonzero(True)
        self.ksp.setErrorIfNotConverged(True)

    def __call__(self) -> None:
        self.matrix.zeroEntries()
        petsc.assemble_matrix(self.matrix, self.a, bcs=[self.bc])
        self.matrix.assemble()
        with self.rhs.localForm() as local:
            local.set(0)
        petsc.assemble_vector(self.rhs, self.load)
        self.rhs.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        petsc.set_bc(self.rhs, [self.bc])
        self.ksp.solve(self.rhs, self.u.x.petsc_vec)
        self.u.x.scatter_forward()


def norm(square: fem.Form) -> float:
    return math.sqrt(MPI.COMM_WORLD.allreduce(fem.assemble_scalar(square)))


def main(cells: int) -> None:
    square = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells)
    space = fem.functionspace(square, ("Lagrange", 1))
    square.topology.create_connectivity(1, 2)
    edge = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
    bc = fem.dirichletbc(np.float64(0), edge, space)
    steps = math.ceil(END * cells**2)
    time, step = fem.Constant(square, 0.0), fem.Constant(square, END / steps)
    t, (x, y) = ufl.variable(time), ufl.SpatialCoordinate(square)
    exact = [
        amplitude * ufl.sin(k * ufl.pi * x) * ufl.sin(k * ufl.pi * y)
        for k, amplitude in enumerate((1 - ufl.exp(-t), ufl.sin(t), ufl.sin(2 * t)), 1)
    ]
    now, old, last = ([fem.Function(space) for _ in exact] for _ in range(3))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx, source_dx = ufl.dx, ufl.dx(degree=4)

    solves = []
    for index, charge in ((1, 1), (2, -1)):
        p = exact[index]
        source = ufl.diff(p, t) - ufl.div(ufl.grad(p) + charge * p * ufl.grad(exact[0]))
        a = (
            u * v / step * dx
            + ufl.inner(ufl.grad(u) + charge * u * ufl.grad(now[0]), ufl.grad(v)) * dx
        )
        solves.append(
            Solve(a, old[index] * v / step * dx + source * v * source_dx, now[index], bc, "gmres")
        )
    source = -ufl.div(ufl.grad(exact[0])) - exact[1] + exact[2]
    load = (now[1] - now[2]) * v * dx + source * v * source_dx
    solves.append(Solve(ufl.inner(ufl.grad(u), ufl.grad(v)) * dx, load, now[0], bc, "cg"))
    changes = [fem.form((a - b) ** 2 * dx) for a, b in zip(now, last, strict=True)]

    for number in range(1, steps + 1):
        time.value = END * number / steps
        for source_field, target in zip(now, old, strict=True):
            target.x.array[:] = source_field.x.array
        change = math.inf
        while change > TOLERANCE:
            for source_field, target in zip(now, last, strict=True):
                target.x.array[:] = source_field.x.array
            for solve in solves:
                solve()
            change = sum(map(norm, changes))
    misses = [a - b for a, b in zip(now[1:], exact[1:], strict=True)]
    errors = [norm(fem.form((e**2 + ufl.grad(e) ** 2) * ufl.dx(degree=6))) for e in misses]
    print(json.dumps(dict(zip(("p1", "p2"), errors, strict=True))))


if __name__ == "__main__":
    main(int(sys.argv[-1]))
