"""A problem whose matrix is given by its entries, with the sizes that its rounding is relative to."""

from typing import Any

import numpy as np

from .._base.aliases import Array, Indices, Mask, Matrix
from .._base.caching import cached_property, copy_uncached
from .._base.matrices import (
    by_rows,
    column_peaks,
    is_dense,
    magnitudes,
    precise_residual,
    stack,
    unreached,
)
from .._base.norms import BARELY_SEEN, borrow_sizes, borrow_sparse_sizes, mean_magnitudes, norm_of
from .._base.vector_loops import dot_magnitudes
from .._tolerances import FULL_RANK_MAX_COND, VAST_DOUBT_RTOL, VAST_MISS_RTOL, VAST_RATIO
from .arrays import as_matrix, as_sparse, check_finite, refuse_not_finite
from .constraints import Rows, recession_cone
from .containers import is_sparse
from .fast_path import default_max_iter
from .problem import Problem
from .weights import as_weights, weigh_sparse


class MatrixProblem(Problem):
    """``A`` is weighted, and sparse if the problem is. `sizes` are its columns' mean magnitudes."""

    def read_matrix(self, A: Any, sigma: Any) -> None:
        source = as_sparse(A, "A") if self.sparse and is_sparse(A) else as_matrix(A)
        self.A: Matrix = source
        self.m, self.n = source.shape
        self.weights = as_weights(sigma, self.m)
        if self.sparse:
            if is_dense(source):
                check_finite(source, "A")
            self.A = weigh_sparse(self.weights, by_rows(source), "A")
        elif self.weights is not None:
            self.A = as_matrix(self.weights.apply(source))
        self.data_sizes = mean_magnitudes(self.A)
        if not np.isfinite(self.data_sizes).all():
            refuse_not_finite(source, "A")

    @cached_property
    def iteration_limit(self) -> int:
        return self.max_iter or default_max_iter(sum(self.counts))

    @cached_property
    def sizes(self) -> Array:
        """A variable that the data do not see is made as large as they are when the limits force it."""
        (H, low, high), seeds = self.rows, None
        with np.errstate(all="ignore"):
            if self.sparse:
                sizes = borrow_sparse_sizes(self.data_sizes, H)
                return np.clip(np.where(sizes > 0, sizes, 1), 1e-300, 1e300)
            if len(H) and self.data.size and not self.data_sizes.all():
                needed = np.where(H, np.abs(np.clip(0, low, high)[:, None] / H), 0).max(axis=0)
                forced = np.maximum(needed, np.abs(self.origin))
                data = norm_of(self.column((0,) * len(self.tail)), np.inf)
                seeds = np.where(forced > 0, data / forced, 0)
            return borrow_sizes(self.data_sizes, H, seeds)

    @cached_property
    def typical_sizes(self) -> Array:
        """`sizes`, but raised for a variable that the data barely see and the rows see like any other.

        Such a variable is not as large as it would have to be to affect the data.
        """
        if not len(self.rows.lb) or not (used := (in_rows := mean_magnitudes(self.rows.H)) > 0).any():
            return self.sizes
        with np.errstate(all="ignore"):
            alike = in_rows * np.median(self.sizes[used] / in_rows[used])
        return np.asarray(np.fmax(self.sizes, BARELY_SEEN * np.minimum(alike, np.median(self.sizes))))

    @property
    def origin(self) -> Array:
        """The point within the bounds that is nearest to zero."""
        return np.minimum(np.maximum(self.lb, 0), self.ub)

    @cached_property
    def abs_A(self) -> Matrix:
        return abs(self.A)

    @cached_property
    def column_peaks(self) -> Array:
        """The largest entry of each column, or the size that it borrows if it is zero."""
        return np.maximum(column_peaks(self.A), self.sizes)

    @cached_property
    def idle(self) -> Mask:
        """The variables that no datum or constraint depends on."""
        return np.asarray((self.data_sizes == 0) & (column_peaks(self.rows.H) == 0))

    @cached_property
    def detached(self) -> Mask:
        """The variables that no chain of constraints links to the data. They include the idle ones."""
        return unreached(self.rows.H, self.data_sizes > 0)

    def weighted_rows(self) -> tuple["MatrixProblem", Indices | None]:
        """The problem without the data that have no weight, and the numbers of the rest if any went.

        Its columns of ``b`` are still those of the whole.
        """
        errors = None if self.weights is None else self.weights.errors
        if errors is None or len(kept := np.flatnonzero(errors < np.inf)) == self.m:
            return self, None
        return self.with_matrix(self.A[kept]), kept

    def with_matrix(self, A: Matrix) -> "MatrixProblem":
        other = copy_uncached(self)
        other.A, other.m, other.data_sizes = A, A.shape[0], mean_magnitudes(A)
        return other

    def with_limits(self, lb: Array, ub: Array, rows: Rows) -> "MatrixProblem":
        other = copy_uncached(self)
        other.lb, other.ub, other.rows = lb, ub, rows
        return other

    def limits_on_rays(self) -> tuple[Array, Array, Rows]:
        """Those on a direction along which x can go for ever."""
        H, low, high = self.rows
        return *recession_cone(self.lb, self.ub), Rows(H, *recession_cone(low, high))

    def with_data(self, A: Matrix, b: Array) -> "MatrixProblem":
        """The same limits, with another matrix and data that are already weighted."""
        return MatrixProblem(A, b, self.lb, self.ub, None, self.rows, None, sparse=self.sparse)

    def dense(self) -> "MatrixProblem":
        """The same sparse problem, in dense form."""
        other = self.with_matrix(self.A.toarray())
        other.sparse, other.rows = False, self.rows.dense()
        return other

    def one_column(self) -> Array:
        """``b``, weighted, where it must be a vector."""
        if self.data.ndim != 1:
            raise ValueError(f"b must have shape ({self.m},), not {self.data.shape}")
        return self.column(())

    def size_of(self, x: Array) -> float:
        """The typical size of the terms in an entry of ``A @ x``."""
        return float(dot_magnitudes(self.data_sizes, x))

    def data_size(self, b: Array) -> float:
        """The largest datum, plus the terms that the limits force on ``A @ x``, whatever x is."""
        return norm_of(b, np.inf) + self.size_of(self.origin) + self.forced_by_rows()

    def forced_by_rows(self) -> float:
        """Through them, even the bound of a variable that no datum sees forces the others."""
        H, low, high = self.rows
        if not len(low):
            return 0
        units, unseen = magnitudes(H, 1 / self.sizes), np.abs(self.origin) * (self.data_sizes == 0)
        forced = np.abs(np.clip(0, low, high)) + magnitudes(H, unseen)
        return float((forced[units > 0] / units[units > 0]).max(initial=0))

    def is_vast(self, x: Array, data_size: float) -> bool:
        """Whether the terms of x, in the data or in the rows, dwarf the data."""
        limit = VAST_RATIO * data_size
        return bool(dot_magnitudes(self.sizes, x) > limit < dot_magnitudes(self.sizes * ~self.idle, x))

    def keeps(self, limits: Rows, x: Array, data_size: float) -> bool:
        """Whether a vast x keeps these limits on the scale of the data. The kernels judge others."""
        if not self.is_vast(x, data_size):
            return True
        values = -precise_residual(limits.H, x, 0.0)
        missed = np.maximum(limits.lb - values, values - limits.ub)
        scale = data_size * magnitudes(limits.H, 1 / self.sizes)
        close, near = (bool(np.all(missed <= tol * scale)) for tol in (VAST_MISS_RTOL, VAST_DOUBT_RTOL))
        return close or (near and not self.sparse and self.has_full_rank)

    @cached_property
    def has_full_rank(self) -> bool:
        used = self.A[:, ~self.idle] / self.sizes[~self.idle]
        values = np.linalg.svdvals(used) if self.m >= used.shape[1] > 0 else [0]
        return bool(FULL_RANK_MAX_COND * values[-1] > values[0])


def stack_rows(problem: MatrixProblem) -> Matrix:
    return stack([problem.A, problem.rows.H]) if len(problem.rows.lb) else problem.A
