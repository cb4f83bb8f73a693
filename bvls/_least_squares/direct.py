"""Exact least squares for a dense or a sparse matrix, in the form that is foreseen to be quicker."""

import math

import numpy as np

from .._base.aliases import Array, Matrix, Sparse
from .._base.caching import cached_property
from .._base.matrices import is_dense, precise_residual, stack
from .._base.norms import norm_of
from .._inputs.constraints import Rows, no_rows
from .._inputs.penalties import limited
from .._inputs.sparsity import SMALL_WORK, dense_work
from .._newton.ordering import band_order
from .._newton.scaling import STEPS, ScaledMatrix, least_work
from .._newton.system import refuse_factor
from .._result.classes import Status, active_bounds
from .._result.solution import Solution
from .._sparse.solve import solve_program
from .engine import solve_dense_subproblem


class SparseLeastSquares:
    """One matrix with its limits. The estimates of work are for each of `count` vectors of data."""

    def __init__(self, A: Sparse, lb: Array, ub: Array, rows: Rows, count: int = 1) -> None:
        self.A, self.lb, self.ub, self.rows = A, lb, ub, rows
        m, n = A.shape
        self.dense_work = dense_work(m, n, len(rows.lb), count) / max(count, 1)
        self.stacked = stack([A, rows.H]) if len(rows.lb) else A

    @cached_property
    def least_work(self) -> float:
        return least_work(self.stacked, self.A.shape[0])

    @cached_property
    def matrix(self) -> ScaledMatrix:
        with np.errstate(all="ignore"):
            return ScaledMatrix(self.stacked, self.A.shape[0], self.A.shape[0])

    def is_quicker_sparsely(self, work: float) -> bool:
        return self.least_work < work and self.matrix.is_quicker_than(work)

    def is_quicker_than(self, work: float) -> bool:
        return self.dense_work < work or self.is_quicker_sparsely(work)

    def is_plainly_quicker_than(self, work: float) -> bool:
        """From one pass over the matrix, with no search for an order."""
        band = band_order(self.stacked, np.arange(len(self.lb)), definite=True)
        return self.dense_work < work or (
            STEPS * band.work < work and STEPS * band.work + self.least_work < work
        )

    @cached_property
    def prefers_dense(self) -> bool:
        if self.dense_work == math.inf and not self.matrix.is_affordable:
            refuse_factor(self.matrix.elimination)
        small = self.dense_work < SMALL_WORK or not self.A.shape[0]
        return self.dense_work < math.inf and (small or not self.is_quicker_sparsely(self.dense_work))

    def dense_form(self, b: Array) -> tuple[Array, Array]:
        """A and b, in order of the first entry of each row. The dense solver skips empty blocks."""
        A = self.A
        order = np.argsort(np.pad(A.indices, (0, 1))[A.indptr[:-1]], kind="stable")
        return A[order].toarray(), b[order]

    def solve_densely(self, b: Array, start: Array | None, max_iter: int) -> Solution:
        A, b = self.dense_form(b)
        return solve_dense_subproblem(
            A, b, self.lb, self.ub, self.rows.dense(), start, max_iter or None
        )

    def solve_sparsely(self, b: Array, start: Array | None, max_iter: int) -> Solution:
        m, penalties = len(b), limited(self.lb, self.ub, self.rows, (len(b), -np.inf, b, np.inf, True))
        point = solve_program(self.matrix, penalties, start, max_iter)
        with np.errstate(all="ignore"):
            residual = precise_residual(self.A, point.x, b)
            misfit, w = norm_of(residual, 2), residual @ self.A if point.status else point.neg_gradient
            active, multipliers = active_bounds(point.x, self.lb, self.ub, w)
        status = Status(point.status) if math.isfinite(misfit) else Status.OUT_OF_RANGE
        counts = point.n_iter, point.n_refactor
        return Solution(
            point.x, misfit, active, multipliers, point.y[m:].copy(), point.optimality, status, *counts
        )

    def solve(self, b: Array, start: Array | None, max_iter: int) -> Solution:
        """Orthogonal factors resolve a worse condition than sparse ones, so they finish a stall."""
        if self.prefers_dense:
            return self.solve_densely(b, start, max_iter)
        found = self.solve_sparsely(b, start, max_iter)
        if found.status != Status.STALLED or self.dense_work == math.inf:
            return found
        return self.solve_densely(b, found.x, max_iter).after(found)


def solve_subproblem(
    A: Matrix,
    b: Array,
    lb: Array,
    ub: Array,
    rows: Rows | None = None,
    start: Array | None = None,
    max_iter: int | None = None,
) -> Solution:
    """For a driver, with arguments that it has checked. The rows have the same form as A."""
    if is_dense(A):
        return solve_dense_subproblem(A, b, lb, ub, rows, start, max_iter)
    return SparseLeastSquares(A, lb, ub, rows or no_rows(len(lb))).solve(b, start, max_iter or 0)


def nearest_in_range(A: Matrix, b: Array) -> Array:
    """The projection of b on the span of the columns."""
    none = np.full(A.shape[1], np.inf)
    return np.asarray(A @ solve_subproblem(A, b, -none, none).x)
