"""The quick path of the input checks, for small problems whose time is mostly overhead."""

from libc.math cimport INFINITY, isfinite

from .._base.host cimport entries, new_vector
from .._kernel.linalg.blas cimport dot

from .arrays import BLAS_LIMIT, as_bound, as_data, as_matrix, refuse_bounds
from .constraints import Rows, as_rows, is_constraint

cnp.import_array()

cdef Index blas_limit = BLAS_LIMIT


cdef cnp.ndarray read_matrix(object A):
    """A as a float64 array in C or Fortran order, not yet checked for NaN."""
    if is_native(A, 2) and cnp.PyArray_ISONESEGMENT(<cnp.ndarray>A):
        if max(cnp.PyArray_DIM(<cnp.ndarray>A, 0), cnp.PyArray_DIM(<cnp.ndarray>A, 1)) <= blas_limit:
            return A
    return as_matrix(A)


cdef cnp.ndarray read_data(object b, Index m):
    return b if is_vector(b, m) else as_data(b, m)


cdef int read_bound(object value, str name, Index n, double absent, Doubles out) except -1:
    cdef Index j, stride = 0
    cdef double scalar = absent
    cdef const double* source = &scalar
    if type(value) is float or type(value) is int and -1000000 <= value <= 1000000:
        scalar = value
    elif value is not None:
        if not is_vector(value, n):
            value = as_bound(value, name, n, absent)
        source = <double*>cnp.PyArray_DATA(value)
        stride = cnp.PyArray_STRIDE(value, 0) // <Index>sizeof(double)
    for j in range(n):
        out[j] = source[j * stride]
    return 0


cdef Index find_bad_bound(Index n, const double* lb, const double* ub) noexcept nogil:
    cdef Index j
    for j in range(n):
        if not (lb[j] <= ub[j] and lb[j] < INFINITY and ub[j] > -INFINITY):
            return j
    return -1


cdef int read_bounds(object lb, object ub, Index n, Doubles lower, Doubles upper) except -1:
    cdef Index j
    read_bound(lb, "lb", n, -INFINITY, lower)
    read_bound(ub, "ub", n, INFINITY, upper)
    j = find_bad_bound(n, lower, upper)
    if j >= 0:
        refuse_bounds(lower[j], upper[j], j)
    return 0


cdef object read_rows(object constraints, Index n, bint own):
    """`as_rows`. Unless it must be our `own`, the matrix of one plain constraint stays where it is."""
    if own or not is_constraint(constraints):
        return as_rows(constraints, n)
    H, lb, ub = constraints.A, constraints.lb, constraints.ub
    cdef Index p = cnp.PyArray_DIM(H, 0) if is_native(H, 2) and cnp.PyArray_DIM(H, 1) == n else 0
    if p and is_vector(lb, p) and is_vector(ub, p):
        H = cnp.PyArray_GETCONTIGUOUS(H)
        lb, ub = cnp.PyArray_NewCopy(lb, cnp.NPY_CORDER), cnp.PyArray_NewCopy(ub, cnp.NPY_CORDER)
        if isfinite(dot(p * n, entries(H), entries(H))):
            if find_bad_bound(p, entries(lb), entries(ub)) < 0:
                return Rows(H, lb, ub)
    return as_rows(constraints, n)


def as_bounds(lb, ub, Index n):
    """Both bounds, as new vectors."""
    lower, upper = new_vector(n, cnp.NPY_DOUBLE), new_vector(n, cnp.NPY_DOUBLE)
    read_bounds(lb, ub, n, entries(lower), entries(upper))
    return lower, upper


cpdef Index default_max_iter(Index count) noexcept:
    """For an exact method with this many variables and rows to enter or leave its active set."""
    return 100 * (count + 10)
