# cython: wraparound=False
"""The bounds' part of the duality gap, in one pass where NumPy would make a dozen."""

from libc.math cimport fabs
from tolerances cimport ROW_RTOL

from .._kernel.base.arena cimport Index
from .._kernel.base.bits cimport pick

import numpy as np


def gaps_at_bounds(
    const double[:, ::1] x, const double[:, ::1] z, const double[:, ::1] z_terms,
    const double[::1] lb, const double[::1] ub, const double[::1] largest, const double[::1] units,
    double[:, ::1] magnitude,
):
    """For each model x, how far ``z @ x`` could fall within the bounds.

    An entry of z that is only rounding counts as far as its variable's reach, and not out to a remote
    bound. The reach is its own magnitude plus ``largest * units``; `magnitude` is raised to what counted.
    """
    gaps = np.zeros(x.shape[0])
    cdef double[::1] out = gaps
    cdef Index i, j
    cdef double size, room, total
    with nogil:
        for i in range(x.shape[0]):
            total = 0
            for j in range(x.shape[1]):
                size, room = fabs(z[i, j]), pick(z[i, j] > 0, x[i, j] - lb[j], ub[j] - x[i, j])
                if size <= ROW_RTOL * z_terms[i, j]:
                    room = min(room, magnitude[i, j] + largest[i] * units[j])
                    magnitude[i, j] = max(magnitude[i, j], room if size else 0)
                total += size * room
            out[i] = total
    return gaps
