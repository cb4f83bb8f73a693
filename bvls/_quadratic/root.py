"""The square root of a semidefinite matrix, by Cholesky's method with pivoting."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, qr, solve_triangular

from .._base.aliases import Array
from .._tolerances import HESSIAN_RTOL, KKT_RTOL, SUM_RTOL


class Root(NamedTuple):
    """``A.T @ A == H``. The columns of A named in `order` are `triangle` times their units."""

    A: Array
    triangle: Array
    order: NDArray[np.intp]
    units: Array

    def split(self, w: Array, least_pivot: float = 0) -> tuple[Array, Array]:
        """u, and what is left of the columns of w beside ``A.T @ u``. Smaller pivots take no part."""
        count = np.count_nonzero(self.triangle.diagonal() > least_pivot)
        u = np.zeros((len(self.A), w.shape[1]))
        if count and w.size:
            scaled = (w / self.units[:, None])[self.order[:count]]
            u[:count] = solve_triangular(self.triangle[:count, :count], scaled, "T", check_finite=False)
        return u, w - self.A.T @ u

    def in_units(self, units: Array) -> "Root":
        """Another root of the same rank, whose pivots fall in these units."""
        if not len(self.A):
            return self._replace(units=units)
        R, order = qr(self.A / units, mode="r", pivoting=True, check_finite=False)
        R *= np.where(R.diagonal() < 0, -1, 1)[:, None]
        return Root(R[:, np.argsort(order)] * units, R[:, : len(R)], order[: len(R)], units)


def pivoted_cholesky(H: Array, units: Array, allowed: float) -> Root | None:
    """None if what is left of H, in these units, is more than is allowed."""
    scaled = H / units / units[:, None]
    if not np.abs(scaled).max(initial=0) < 2:
        return None
    R, order, rank = scaled, np.arange(len(H)), 0
    if scaled.any():
        R, pivots, rank, _ = lapack.dpstrf(scaled, tol=SUM_RTOL * len(H))
        order = pivots - 1
    R, rest = np.triu(R[:rank]), order[rank:]
    if np.abs(scaled[np.ix_(rest, rest)] - R[:, rank:].T @ R[:, rank:]).max(initial=0) > allowed:
        return None
    return Root(R[:, np.argsort(order)] * units, R[:, :rank], order[:rank], units)


def square_root(H: Array, sizes: Array) -> Root:
    """With pivots in these sizes. Larger units are tried where small entries of H are only rounding.

    The rank is judged in the smallest that serve, so that a weak variable keeps its curvature.
    """
    own = np.where(H.diagonal() > 0, np.sqrt(np.abs(H.diagonal())), sizes)
    largest = np.full(len(H), np.sqrt(np.abs(H).max(initial=0)))
    if not np.array_equal(own, sizes) and (root := pivoted_cholesky(H, own, HESSIAN_RTOL)):
        return root.in_units(sizes)
    if root := pivoted_cholesky(H, sizes, HESSIAN_RTOL) or pivoted_cholesky(H, largest, KKT_RTOL):
        return root
    least = np.linalg.eigvalsh(H)[0]
    raise ValueError(f"H must be positive semidefinite, but has the eigenvalue {least:.6g}")
