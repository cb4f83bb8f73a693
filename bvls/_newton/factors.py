"""Symmetric matrices of one pattern, factorised by LAPACK's band routines or by SuperLU.

Each is ``constant + varying.T @ diag(weights) @ varying`` plus a diagonal, in the order of elimination.
A factorisation takes the principal submatrix of the `active` places, and returns its solver; or None,
if it broke down.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import lapack

from .._base.aliases import Array, Indices, Sparse
from .._base.matrices import parts_of, scaled
from .loops import add_outer_products, principal_band

Solve = Callable[[Array], Array]  # of a vector, or of each column of a matrix


class Parts(NamedTuple):
    """The constant is ``squares.T @ squares + links + links.T``."""

    squares: Sparse
    varying: Sparse
    links: Sparse


class Diagonal(NamedTuple):
    """What becomes of the diagonal, on the `active` places alone."""

    active: Indices
    added: Array
    growth: float  # the factor of the entries that are there before
    scale: Array | None  # of the rows and columns, if pivots are to be chosen by size


class BandFactors:
    """With `width` diagonals below the main one."""

    def __init__(self, parts: Parts, width: int, definite: bool) -> None:
        self.varying, self.definite = parts.varying, definite
        self.constant = np.zeros((parts.links.shape[0], width + 1))
        add_outer_products(*parts_of(parts.squares), np.ones(parts.squares.shape[0]), self.constant)
        if not definite:
            links = parts.links.tocoo()
            self.constant[np.minimum(links.row, links.col), abs(links.row - links.col)] = links.data

    def factor(self, weights: Array, diagonal: Diagonal) -> Solve | None:
        band = self.constant
        if weights.any():
            add_outer_products(*parts_of(self.varying), weights, band := band.copy())
        if band is self.constant or len(diagonal.active) < len(band):
            band = principal_band(band, diagonal.active)
        band[:, 0] = diagonal.growth * band[:, 0] + diagonal.added
        return cholesky(band) if self.definite else band_lu(band, diagonal.scale)


def cholesky(band: Array) -> Solve | None:
    if band.shape[1] <= 2 <= len(band):  # these have a routine that is three times as fast
        below = band[:-1, 1] if band.shape[1] == 2 else np.zeros(len(band) - 1)
        pivots, multipliers, failed = lapack.dpttrf(band[:, 0], below)
        return None if failed else lambda rhs: lapack.dpttrs(pivots, multipliers, rhs)[0]
    factor, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    return None if failed else lambda rhs: lapack.dpbtrs(factor, rhs, lower=1)[0]


def band_lu(band: Array, scale: Array | None) -> Solve | None:
    """LAPACK takes both halves, below room for the fill that pivoting brings."""
    n, width = len(band), band.shape[1] - 1
    whole, sizes = np.zeros((n, 3 * width + 1)), np.ones(n) if scale is None else scale
    for k in range(width + 1):
        entries = band[: n - k, k] * sizes[: n - k] * sizes[k:]
        whole[: n - k, 2 * width + k] = whole[k:, 2 * width - k] = entries
    factor, swaps, failed = lapack.dgbtrf(whole.T, width, width, overwrite_ab=1)
    if failed:
        return None
    return unscaled(lambda v: lapack.dgbtrs(factor, width, width, v, swaps)[0], sizes)


def unscaled(solve: Solve, scale: Array) -> Solve:
    return lambda rhs: (solve((rhs.T * scale).T).T * scale).T


class GeneralFactors:
    """Without a scale, SuperLU keeps to the order given, and its factors are Cholesky's in effect."""

    def __init__(self, parts: Parts) -> None:
        self.varying = parts.varying
        self.constant = (parts.squares.T @ parts.squares + parts.links + parts.links.T).tocsr()

    def factor(self, weights: Array, diagonal: Diagonal) -> Solve | None:
        (active, added, growth, scale), matrix = diagonal, self.constant
        if weights.any():
            matrix = matrix + self.varying.T @ scaled(self.varying, weights, None)
        if len(active) < matrix.shape[0]:
            matrix = matrix[active][:, active]
        matrix = matrix + scipy.sparse.diags_array((growth - 1) * matrix.diagonal() + added)
        try:
            if scale is not None:
                return unscaled(scipy.sparse.linalg.splu(scaled(matrix, scale, scale).T).solve, scale)
            solve: Solve = scipy.sparse.linalg.splu(matrix.T, "NATURAL", **ON_THE_DIAGONAL).solve
        except RuntimeError:  # a pivot is exactly zero
            return None
        return solve


ON_THE_DIAGONAL = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
