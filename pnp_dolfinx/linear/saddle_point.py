"""The one matrix of a Stokes problem: factorised, or split into velocity and pressure."""

import logging

import numpy as np
from petsc4py import PETSc

from pnp_dolfinx.errors import ConvergenceError
from pnp_dolfinx.grids.space import Space
from pnp_dolfinx.linear import options
from pnp_dolfinx.linear.matrices import Layout, coupling_matrix
from pnp_dolfinx.problem import Settings
from pnp_dolfinx.sparse.blocks import Block, Pattern
from pnp_dolfinx.sparse.summed_matrix import SummedMatrix
from pnp_dolfinx.support.timings import timed

log = logging.getLogger("pnp_dolfinx")

# By dimension: the most unknowns that are factorised by choice, and after multigrid has failed.
_DIRECT_LIMIT, _MOST_TO_FACTORISE = {2: 1_000_000, 3: 15_000}, {2: 3_000_000, 3: 300_000}
_MOST_ITERATIONS = 1500


class SaddlePointSolver:
    """Values have a row for each node: the velocity's components, and then the pressure."""

    @timed("flow: matrices")
    def __init__(
        self,
        space: Space,
        nodes: np.ndarray,
        pattern: Pattern,
        blocks: np.ndarray,
        schur: Block,
        settings: Settings,
    ) -> None:
        """`blocks` has a small matrix for each entry of the pattern. `schur` stands in for the
        pressure's Schur complement."""
        self._layout = layout = Layout([space], [nodes])
        self._schur, self._settings, self._width = schur, settings, blocks.shape[1]
        width, numbers = self._width, layout.numbers[0]
        rows, columns = (
            (width * each[:, None] + np.arange(width, dtype=each.dtype))
            for each in (pattern.by_row(numbers), numbers[pattern.columns])
        )
        is_entry = (blocks != 0) & (rows[:, :1, None] >= 0) & (columns[:, :1, None] >= 0)
        entry, row, column = np.nonzero(is_entry)
        shape = (width * layout.size,) * 2
        self._storage = SummedMatrix(space.comm, shape, rows[entry, row], columns[entry, column])
        self._matrix = self._storage.fill(blocks[is_entry])
        self._rhs, self._solution = self._matrix.createVecs()
        self._count, self.solves, self.iterations = width * layout.global_size, 0, 0
        is_small = self._count <= _DIRECT_LIMIT[width - 1]
        self._set_up(settings.linear == "direct" or (settings.linear == "auto" and is_small))

    @property
    def preconditioner(self) -> str:
        return self._ksp.getPC().getType()

    @timed("flow: linear solves")
    def solve(self, rhs: np.ndarray, relative: float) -> np.ndarray:
        layout = self._layout
        self._rhs.array_w[:] = layout.pack([rhs]).ravel()
        if not np.isfinite(self._rhs.norm()):
            raise ConvergenceError("the force on the liquid is not a finite number")
        self._ksp.setTolerances(rtol=relative, atol=1e-300, max_it=_MOST_ITERATIONS)
        try:
            with self._options.visible():
                self._ksp.solve(self._rhs, self._solution)
        except PETSc.Error as error:
            # PETSc leaves the right side locked.
            self._rhs, self._solution = self._matrix.createVecs()
            reason = str(error).splitlines()[-1]
            self._set_up(self._is_direct)
            raise ConvergenceError(f"the linear solver for the flow failed: {reason}") from None
        self.solves += 1
        self.iterations += self._ksp.getIterationNumber()
        if self._ksp.getConvergedReason() <= 0:
            self._give_way_to_lu()
            return self.solve(rhs, relative)
        found = self._solution.array_r.reshape(-1, self._width)
        return np.column_stack([layout.unpack(column)[0] for column in found.T])

    def _give_way_to_lu(self) -> None:
        failure = "the linear solver for the flow did not converge"
        is_too_large = self._count > _MOST_TO_FACTORISE[self._width - 1]
        if self._is_direct or is_too_large or self._settings.linear != "auto":
            raise ConvergenceError(failure)
        if self._layout.comm.rank == 0:
            log.info(f"going on with a factorisation in place of multigrid: {failure}")
        self._set_up(is_direct=True)

    def _set_up(self, is_direct: bool) -> None:
        comm, self._is_direct = self._layout.comm, is_direct
        self._ksp = PETSc.KSP().create(comm)
        self._ksp.setOperators(self._matrix)
        if is_direct:
            chosen = {"ksp_type": "preonly"} | options.direct_options(comm.size)
        else:
            chosen = options.split_options(self._width - 1)
        self._options = options.Options(chosen | options.watching_options(self._settings.petsc))
        if not is_direct:
            # The parts take their prefix from the whole.
            self._ksp.setOptionsPrefix(self._options.prefix)
            self._split()
        self._options.configure(self._ksp)

    def _split(self) -> None:
        layout, dim, pc = self._layout, self._width - 1, self._ksp.getPC()
        own = np.arange(*self._matrix.getOwnershipRange(), dtype=PETSc.IntType).reshape(-1, dim + 1)
        velocity, pressure = (
            PETSc.IS().createGeneral(each.ravel(), comm=layout.comm)
            for each in (own[:, :dim], own[:, dim])
        )
        velocity.setBlockSize(dim)
        pc.setType("fieldsplit")
        pc.setFieldSplitIS(("u", velocity), ("p", pressure))
        self._schur_storage = coupling_matrix(layout, [((0, 0), self._schur.pattern)])
        pc.setFieldSplitType(PETSc.PC.CompositeType.SCHUR)
        pc.setFieldSplitSchurPreType(
            PETSc.PC.FieldSplitSchurPreType.USER, self._schur_storage.fill(self._schur.data)
        )
