"""The coupled system for large grids: a product from its blocks, and multigrid on each field."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from pnp_dolfinx.linear.matrices import Layout, coupling_matrix
from pnp_dolfinx.linear.options import Options
from pnp_dolfinx.linear.system import System
from pnp_dolfinx.sparse.blocks import Block
from pnp_dolfinx.support.parallel import largest


class Cycle:
    """One multigrid cycle for the sum of some blocks on one field."""

    def __init__(self, layout: Layout, blocks: list[Block], options: dict[str, Any]) -> None:
        self._layout, self._options = layout, Options(options)
        self._matrix = coupling_matrix(layout, [((0, 0), block.pattern) for block in blocks])
        self._rhs, self._solution = layout.vector(), layout.vector()
        self.pc = PETSc.PC().create(layout.comm)
        self._options.configure(self.pc)

    def fill(self, blocks: list[Block]) -> None:
        values = np.concatenate([block.data for block in blocks])
        self._size = largest(self._layout.comm, values)
        values /= self._size
        self.pc.setOperators(self._matrix.fill(values))

    def set_up(self) -> None:
        if self._layout.global_size:
            with self._options.visible():
                self.pc.setUp()
                self.pc.setUpOnBlocks()

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        if not self._layout.global_size:
            return rhs
        self._rhs.array_w[:] = rhs
        self.pc.apply(self._rhs, self._solution)
        return self._solution.array_r / self._size


class BlockMultigrid:
    """PETSc's Python context of the operator. Its preconditioner is a block factorisation
    that eliminates the species, with a screened Laplacian for the potential's Schur complement."""

    def __init__(self, layout: Layout, options: dict[str, Any]) -> None:
        self._layout, self._options = layout, options
        self._fields = [layout.field(index) for index in range(len(layout.spaces))]
        self.cycles: dict[tuple[int, int], Cycle] = {}  # by field and term
        self.system: System

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        products = self.system.times(self._layout.unpack(x.array_r * self.scale))
        summed = [space.summed(p) for space, p in zip(self._layout.spaces, products, strict=True)]
        y.array_w[:] = self._layout.pack(summed)

    def use(self, system: System, scale: np.ndarray | float) -> None:
        self.system, self.scale = system, scale

    def refresh(self) -> None:
        # In two passes, as a run's memory peaks in the set-up, and the blocks are gone by then.
        self._fill_cycles()
        for cycle in self.cycles.values():
            cycle.set_up()

    def _fill_cycles(self) -> None:
        blocks, screened = self.system.blocks, self.system.screened
        assert screened is not None
        schur = screened.schur(blocks[screened.potential, screened.potential])
        terms = {(screened.potential, term): each for term, each in enumerate(schur)}
        factors = [np.ones(space.size) for space in self._layout.spaces]
        for field, factor in screened.symmetrisers().items():
            factors[field], terms[field, 0] = factor, [blocks[field, field] * factor]
        for (field, term), summands in terms.items():
            if (field, term) not in self.cycles:
                self.cycles[field, term] = Cycle(self._fields[field], summands, self._options)
            self.cycles[field, term].fill(summands)
        self._cycle_scale = self._layout.pack(factors)

    def precondition(self, rhs: np.ndarray) -> np.ndarray:
        parts, screened = self._layout.parts, self.system.screened
        assert screened is not None
        potential, species = screened.potential, screened.species
        x = np.zeros(len(rhs))
        for field in species:
            x[parts[field]] = self._solve(field, rhs[parts[field]])
        charge = sum(self._product(potential, field, x[parts[field]]) for field in species)
        x[parts[potential]] = change = self._solve(potential, rhs[parts[potential]] - charge)
        if screened.steady:
            (nodal,) = self._fields[potential].unpack(change)
            for field, following in screened.boltzmann(nodal).items():
                x[parts[field]] += self._fields[field].pack([following])
        else:
            for field in species:
                x[parts[field]] -= self._solve(field, self._product(field, potential, change))
        return x / self.scale

    def _solve(self, field: int, rhs: np.ndarray) -> np.ndarray:
        solution = sum(cycle(rhs) for (owner, _), cycle in self.cycles.items() if owner == field)
        return solution * self._cycle_scale[self._layout.parts[field]]

    def _product(self, row: int, column: int, values: np.ndarray) -> np.ndarray:
        local = self.system.blocks[row, column] @ self._fields[column].unpack(values)[0]
        return self._fields[row].pack([self._layout.spaces[row].summed(local)])


class Preconditioner:
    """PETSc's Python context for `BlockMultigrid.precondition`."""

    def __init__(self, blocks: BlockMultigrid) -> None:
        self._blocks = blocks

    def setUp(self, _: PETSc.PC) -> None:
        self._blocks.refresh()

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self._blocks.precondition(x.array_r)
