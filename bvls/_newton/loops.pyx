# cython: wraparound=False
"""Single passes that set up the Newton equations and substitute in them. C is stored by rows.

A band holds the lower half of a symmetric matrix: entry (j + k, j) is ``band[j, k]``.
"""

from libc.string cimport memcpy

from .._base.places cimport Place
from .._kernel.base.arena cimport Index

import numpy as np


def image_of(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries, const double[::1] u,
):
    """With x and y the two parts of u: ``[-C.T @ y, C @ x]``."""
    cdef Index i, t, m = starts.shape[0] - 1, n = u.shape[0] - m
    result = np.empty(n + m)
    result[:n] = 0
    cdef double[::1] image = result
    cdef double value, y
    with nogil:
        for i in range(m):
            value, y = 0, u[n + i]
            for t in range(starts[i], starts[i + 1]):
                value += entries[t] * u[columns[t]]
                image[columns[t]] -= entries[t] * y
            image[n + i] = value
    return result


def eliminate_rows(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries,
    const double[::1] weights, const double[::1] rhs, Index first,
):
    """With f and g the two parts of rhs: ``C.T @ (weights * g) - f``, from the `first` row on."""
    cdef Index i, t, n = rhs.shape[0] - weights.shape[0]
    result = np.negative(rhs[:n])
    cdef double[::1] reduced = result
    cdef double y
    with nogil:
        for i in range(first, weights.shape[0]):
            y = weights[i] * rhs[n + i]
            if y:
                for t in range(starts[i], starts[i + 1]):
                    reduced[columns[t]] += entries[t] * y
    return result


def restore_rows(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries,
    const double[::1] weights, const double[::1] rhs, Index first, double[::1] step,
):
    """Add ``weights * (C @ dx - g)`` to the slopes of a step, and return its image. Both leave out the
    rows before the `first`."""
    cdef Index i, t, n = rhs.shape[0] - weights.shape[0]
    result = np.empty(rhs.shape[0])
    result[: n + first] = 0
    cdef double[::1] image = result
    cdef double value, y
    with nogil:
        for i in range(first, weights.shape[0]):
            value = 0
            for t in range(starts[i], starts[i + 1]):
                value += entries[t] * step[columns[t]]
            y = step[n + i] + weights[i] * (value - rhs[n + i])
            image[n + i], step[n + i] = value, y
            for t in range(starts[i], starts[i + 1]):
                image[columns[t]] -= entries[t] * y
    return result


def row_spans(const Place[::1] starts, const Place[::1] columns, const Index[::1] places):
    """The first and last place of a column in each row, or zeros. Places below zero are skipped."""
    spans = np.zeros((2, starts.shape[0] - 1), np.intp)
    cdef Index[:, ::1] out = spans
    cdef Index i, t, first, last
    with nogil:
        for i in range(out.shape[1]):
            first, last = places.shape[0], -1
            for t in range(starts[i], starts[i + 1]):
                if places[columns[t]] >= 0:
                    first, last = min(first, places[columns[t]]), max(last, places[columns[t]])
            if last >= 0:
                out[0, i], out[1, i] = first, last
    return spans


def add_outer_products(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries,
    const double[::1] weights, double[:, ::1] band,
):
    """``band += C.T @ diag(weights) @ C``. The columns of each row must rise, and fit in the band."""
    cdef Index i, j, s, t, end
    cdef double weighted
    with nogil:
        for i in range(weights.shape[0]):
            end = starts[i + 1] if weights[i] else 0
            for s in range(starts[i], end):
                j, weighted = columns[s], weights[i] * entries[s]
                for t in range(s, end):
                    band[j, columns[t] - j] += weighted * entries[t]


def principal_band(const double[:, ::1] band, const Index[::1] kept):
    """The band of the rows and columns `kept`, which rise. It is no wider than they need."""
    cdef Index i, k, offset, count = kept.shape[0], width = 1
    for i in range(count):
        while i + width < count and kept[i + width] - kept[i] < band.shape[1]:
            width += 1
    result = np.empty((count, width))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(count):
            if i + width <= count and kept[i + width - 1] - kept[i] < width:  # none is left out
                memcpy(&out[i, 0], &band[kept[i], 0], width * sizeof(double))
                continue
            for k in range(width):
                offset = kept[i + k] - kept[i] if i + k < count else band.shape[1]
                out[i, k] = band[kept[i], offset] if offset < band.shape[1] else 0
    return result


def factor_counts(const Place[::1] starts, const Place[::1] columns, double most):
    """The entries in each column of the Cholesky factor of a symmetric pattern; or None if over `most`.

    Row i of the factor is found by climbing the elimination tree from each entry of the same row.
    """
    cdef Index i, j, t, n = starts.shape[0] - 1, total = 0
    result = np.ones(n)
    cdef double[::1] counts = result
    cdef Index[::1] parent = np.full(n, -1, np.intp), seen_in = np.arange(n, dtype=np.intp)
    with nogil:
        for i in range(n):
            for t in range(starts[i], starts[i + 1]):
                j = columns[t]
                while j < i and seen_in[j] != i:
                    if parent[j] < 0:
                        parent[j] = i
                    counts[j] += 1
                    total += 1
                    seen_in[j] = i
                    j = parent[j]
            if total > most:
                break
    return None if total > most else result
