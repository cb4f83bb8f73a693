# cython: wraparound=False
"""Single passes over a vector or a matrix, where NumPy would make many."""

cimport numpy as cnp

from .._kernel.base.arena cimport Doubles, Index, as_doubles
from .._kernel.base.bits cimport clamp
from .._kernel.linalg.blas cimport simd_dot, simd_dot_magnitudes
from .._kernel.linalg.scaled_matrix cimport ScaledMatrix, subtract_precisely
from .._kernel.simplex.loops cimport simd_add_magnitudes, simd_sum_magnitudes
from .places cimport Place

import numpy as np

cnp.import_array()


cdef void weigh_lines(const double[:, ::1] lines, const double[::1] weights, double[::1] out) noexcept:
    cdef Index n = lines.shape[1]
    with nogil:
        simd_add_magnitudes(n, lines.shape[0], &lines[0, 0], n, &weights[0], &out[0])


cdef void sum_lines(const double[:, ::1] lines, const double[::1] weights, double[::1] out) noexcept:
    cdef Index n = lines.shape[1]
    with nogil:
        simd_sum_magnitudes(n, lines.shape[0], &lines[0, 0], n, &weights[0], &out[0])


cdef object sum_products(cnp.ndarray u, cnp.ndarray v, bint with_signs):
    cdef Index n = cnp.PyArray_SIZE(u)
    assert cnp.PyArray_SIZE(v) == n
    u = cnp.PyArray_FROM_OTF(u, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    v = cnp.PyArray_FROM_OTF(v, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef double* a = <double*>cnp.PyArray_DATA(u)
    cdef double* b = <double*>cnp.PyArray_DATA(v)
    return np.float64(simd_dot(n, a, b) if with_signs else simd_dot_magnitudes(n, a, b))


def dot(u, v):
    """With no call of BLAS, whose threads cost a vector more than they gain."""
    return sum_products(u, v, True)


def dot_magnitudes(u, v):
    """``abs(u) @ abs(v)``"""
    return sum_products(u, v, False)


def magnitudes(M, weights):
    """``abs(M) @ weights``, for M in C or Fortran order."""
    out = np.zeros(len(M))
    if M.size and M.flags.f_contiguous:
        weigh_lines(M.T, weights, out)
    elif M.size:
        sum_lines(M, weights, out)
    return out


def precise_residual(A, x, b):
    """``b - A @ x``, as if in twice the precision. b may be a scalar."""
    by_rows = not A.flags.f_contiguous
    cdef cnp.ndarray data = np.asarray(A, np.float64, "C" if by_rows else "F")
    cdef cnp.ndarray vectors = np.array([x, np.ones(len(x)), x], np.float64), r = np.zeros(len(A)) + b
    cdef Index m = len(A), n = A.shape[1]
    assert (n, m) == (len(x), len(r))
    cdef Doubles point = as_doubles(cnp.PyArray_DATA(vectors), 3 * n)
    cdef Doubles out = as_doubles(cnp.PyArray_DATA(r), m)
    cdef ScaledMatrix M = ScaledMatrix(
        m, n, as_doubles(cnp.PyArray_DATA(data), m * n), n if by_rows else m, by_rows, point + n
    )
    with nogil:
        subtract_precisely(&M, point, out, point + 2 * n)
    return r


def slope_along(
    const double[::1] residual, const double[::1] rates, double t, const double[::1] low,
    const double[::1] high,
):
    """``clip(residual + t * rates, low, high) @ rates``"""
    cdef double total = 0
    cdef Index i
    with nogil:
        for i in range(rates.shape[0]):
            total += clamp(residual[i] + t * rates[i], low[i], high[i]) * rates[i]
    return total


def combine_columns(
    const Place[::1] starts, const Place[::1] rows, const double[::1] entries, const double[::1] x,
    Index m,
):
    """``A @ x`` for a CSC array. Unlike SciPy's product, it skips the zeros of x."""
    result = np.zeros(m)
    cdef double[::1] out = result
    cdef double weight
    cdef Index j, t
    with nogil:
        for j in range(x.shape[0]):
            weight = x[j]
            if weight != 0:
                for t in range(starts[j], starts[j + 1]):
                    out[rows[t]] += weight * entries[t]
    return result
