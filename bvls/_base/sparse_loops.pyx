# cython: wraparound=False
"""Single passes over a sparse array that is stored by rows."""

from libc.math cimport fabs

from .._kernel.base.arena cimport Index
from .._kernel.linalg.compensated cimport add_exactly
from .places cimport Place

import numpy as np


def precise_products(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries,
    const double[::1] u, const double[::1] offset,
):
    """With x and y the two parts of u: ``[-C.T @ y, C @ x] - offset``, and the terms of each entry.

    The sums are as if in twice the precision. The terms leave out the offset.
    """
    cdef Index i, j, t, m = starts.shape[0] - 1, n = u.shape[0] - m
    result, result_terms = np.negative(offset), np.zeros(n + m)
    cdef double[::1] out = result, terms = result_terms, lost = np.zeros(n)
    cdef double y, total, rest, size
    with nogil:
        for i in range(m):
            y, total, rest, size = -u[n + i], out[n + i], 0, 0
            for t in range(starts[i], starts[i + 1]):
                j = columns[t]
                if u[j]:
                    add_exactly(entries[t], u[j], &total, &rest)
                    size += fabs(entries[t] * u[j])
                if y:
                    add_exactly(entries[t], y, &out[j], &lost[j])
                    terms[j] += fabs(entries[t] * y)
            out[n + i], terms[n + i] = total + rest, size
        for j in range(n):
            out[j] += lost[j]
    return result, result_terms


def scaled_peaks(
    const Place[::1] starts, const Place[::1] columns, const double[::1] entries,
    const double[::1] row_factors, const double[::1] column_factors,
):
    """The largest magnitude in each row, and in each column, once both are multiplied by factors."""
    peaks = np.zeros(row_factors.shape[0]), np.zeros(column_factors.shape[0])
    cdef double[::1] of_row = peaks[0], of_column = peaks[1]
    cdef double size
    cdef Index i, t
    with nogil:
        for i in range(of_row.shape[0]):
            for t in range(starts[i], starts[i + 1]):
                size = fabs(entries[t]) * column_factors[columns[t]] * row_factors[i]
                of_row[i] = max(of_row[i], size)
                of_column[columns[t]] = max(of_column[columns[t]], size)
    return peaks
