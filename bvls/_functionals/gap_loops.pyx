# cython: wraparound=False
"""The variables' part of the proof of an end, in one pass where NumPy would make twenty."""

from libc.math cimport fabs
from tolerances cimport EPSILON, ROW_RTOL

from .._kernel.base.arena cimport Index
from .._kernel.base.bits cimport pick

import numpy as np


def largest_products(const double[:, ::1] x, const double[::1] sizes):
    """``abs(x * sizes).max(axis=1)``"""
    result = np.zeros(x.shape[0])
    cdef double[::1] out = result
    cdef Index i, j
    with nogil:
        for i in range(x.shape[0]):
            for j in range(x.shape[1]):
                out[i] = max(out[i], fabs(x[i, j] * sizes[j]))
    return result


def sum_over_variables(
    const double[:, ::1] c, const double[:, ::1] x, const double[:, ::1] pull,
    const double[::1] lb, const double[::1] ub, const double[::1] sizes,
    const unsigned char[::1] detached,
    const double[:, ::1] columns, const double[:, ::1] duals, const double[::1] largest,
):
    """For each row of c, x and `pull`: the gap, its terms, the scale and the size.

    With ``z = c - pull``, the gap is how far ``z @ x`` could fall within the bounds. The terms of z are
    ``abs(c)`` plus the two `duals` times the two `columns`. A variable's reach is its magnitude, plus
    the `largest` effect over its size unless that is zero. The scale is c.x if each variable had that
    effect on the datum that sees it best, and the size is the effect of all of x.

    The size of a `detached` variable is a guess, so its cost never passes for the others' rounding.
    """
    result = np.zeros((4, x.shape[0]))
    cdef double[:, ::1] out = result
    cdef double[::1] units = np.divide(1, sizes, out=np.zeros(len(sizes)), where=np.asarray(sizes) > 0)
    cdef Index i, j
    cdef bint shares
    cdef double z, z_terms, room, reach, most, magnitude, gap, terms, scale, size, peak, largest_c
    with nogil:
        for i in range(x.shape[0]):
            gap = terms = scale = size = peak = largest_c = 0
            for j in range(x.shape[1]):
                peak, largest_c = max(peak, fabs(c[i, j]) * units[j]), max(largest_c, fabs(c[i, j]))
            for j in range(x.shape[1]):
                z, magnitude = c[i, j] - pull[i, j], fabs(x[i, j])
                shares = not (detached[j] and c[i, j])
                z_terms = fabs(c[i, j]) + pick(shares, duals[0, i] * columns[0, j], 0)
                z_terms += duals[1, i] * columns[1, j]
                room = pick(z > 0, x[i, j] - lb[j], ub[j] - x[i, j])
                reach = magnitude + largest[i] * units[j]
                # Rounding does not count out to a remote bound, even if it is all that c[i, j] is.
                if fabs(z) <= ROW_RTOL * z_terms + shares * EPSILON * min(peak * sizes[j], largest_c):
                    room = min(room, reach)
                    magnitude = max(magnitude, room if z else 0)
                gap += fabs(z) * room
                terms += z_terms * magnitude
                most = largest[i] / max(columns[0, j], sizes[j]) if units[j] else 0
                scale += fabs(c[i, j]) * (fabs(x[i, j]) + most)
                size += sizes[j] * magnitude
            out[0, i], out[1, i], out[2, i], out[3, i] = gap, terms, scale, size
    return result
