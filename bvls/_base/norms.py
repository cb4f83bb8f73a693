"""Norms of vectors, and the sizes of the columns of a matrix."""

import math
from typing import Any

import numpy as np

from .aliases import Array, Matrix, Sparse
from .matrices import column_peaks, is_dense, magnitudes, peaks, scaled, unreached
from .vector_loops import dot

BARELY_SEEN = 1e-3  # of the size of the other columns


def norm_of(v: Array, p: float) -> float:
    """Safe from overflow and underflow."""
    if p == 2 and 1e-280 < (square := dot(v, v)) < 1e280:
        return math.sqrt(square)
    if p == np.inf:
        return abs(float(np.maximum(v.max(initial=0), -v.min(initial=0))))
    magnitude = np.abs(v)
    if p == 1:
        return float(magnitude.sum())
    largest = float(magnitude.max(initial=0))
    if 0 < largest < np.inf:
        magnitude /= largest
        return largest * math.sqrt(dot(magnitude, magnitude))
    return largest


def vector_norms(vectors: Array) -> Array:
    """Along the last axis. Each is as safe as `norm_of`."""
    *leading, length = vectors.shape
    return column_norms(vectors.reshape(math.prod(leading), length).T).reshape(leading)


def column_norms(M: Any, p: float = 2) -> Array:
    """Of a dense or a sparse array. Each is as safe as `norm_of`."""
    if p != 2:
        return np.asarray(abs(M).sum(axis=0)) if p == 1 else column_peaks(M)
    dense = is_dense(M)
    norms: Array = np.sqrt(np.einsum("ij,ij->j", M, M) if dense else np.ones(M.shape[0]) @ M.power(2))
    extreme = np.flatnonzero(~((norms > 1e-140) & (norms < 1e140)))
    if dense:
        norms[extreme] = [norm_of(M[:, j], 2) for j in extreme]
    elif len(extreme):
        some = M[:, extreme].tocoo()
        units = np.maximum(column_peaks(some), 1e-300)
        squares = np.bincount(some.col, (some.data / units[some.col]) ** 2, len(units))
        norms[extreme] = units * np.sqrt(squares)
    return norms


def mean_magnitudes(A: Matrix) -> Array:
    return magnitudes(A.T, np.full(A.shape[0], 1 / max(A.shape[0], 1)))


def usual_size(sizes: Array) -> float:
    """For a column that nothing links to the data. Its unknown is taken to have the others' units."""
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1


def borrow_sizes(sizes: Array, H: Array, seeds: Array | None = None) -> Array:
    """Give a zero column of A the size that makes it as large in H as the others in its rows.

    A group of them that no row links to the rest starts from a seed that is not zero, or from the
    usual size.
    """
    given, sizes = sizes, sizes.copy()
    while not sizes.all():
        missing = np.flatnonzero(sizes == 0)
        known = magnitudes(H, np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0))
        linked = np.flatnonzero(known)
        sizes[missing] = (np.abs(H[np.ix_(linked, missing)]) / known[linked, None]).max(0, initial=0)
        if not sizes[missing].any():
            used = missing[H[:, missing].any(axis=0)]
            if seeds is not None and seeds[used].any():
                first = used[np.argmax(seeds[used] > 0)]
                sizes[first] = seeds[first]
            else:
                sizes[used[:1] if len(used) else missing] = usual_size(given)
    return np.minimum(np.maximum(sizes, 1e-300), 1e300)


def column_medians(M: Sparse) -> Array:
    """Of the entries that are not zero, of which each column has some."""
    M = M.tocsc()
    M.eliminate_zeros()
    counts = np.diff(M.indptr)
    order = np.lexsort((M.data, np.arange(len(counts)).repeat(counts)))
    return np.asarray(M.data[order[M.indptr[:-1] + counts // 2]])


def borrow_sparse_sizes(sizes: Array, H: Sparse) -> Array:
    """Raise the size of a column that the data do not see, or barely see, to suit the rows H.

    One that they do not see is made as large in H as is usual for the others, so sizes cannot drift
    along a chain of rows.
    """
    if not H.nnz:
        return sizes
    units = peaks(H, None, (sizes > 0) / np.maximum(sizes, 1e-300))[0]
    if (linked := units > 0).any():
        usual = np.median(units[linked])
        units = np.where(linked, np.minimum(units, usual / BARELY_SEEN), usual)
    if sizes.any() and not linked.all():
        apart = peaks(H, None, unreached(H, sizes > 0) / usual_size(sizes))[0]
        units = np.where(apart > 0, apart, units)
    entries = scaled(H, 1 / np.where(units > 0, units, 1), None)
    alike = peaks(entries)[1]
    if len(faint := np.flatnonzero(sizes < BARELY_SEEN * alike)):  # one row may be linked only by noise
        alike[faint] = column_medians(abs(entries[:, faint]))
    return np.where(sizes > 0, np.maximum(sizes, BARELY_SEEN * alike), alike)
