# Input that needs no conversion is recognised here; the rest goes to `arrays`.

cimport numpy as cnp

from .._kernel.base.arena cimport Doubles, Index


cdef inline bint is_plain(object value) noexcept:
    """Whether it surely has no labels and no unit."""
    return value is None or type(value) is cnp.ndarray or type(value) is float or type(value) is int


cdef inline bint is_native(object value, int ndim) noexcept:
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_NDIM(<cnp.ndarray>value) == ndim
        and cnp.PyArray_TYPE(<cnp.ndarray>value) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISBEHAVED_RO(<cnp.ndarray>value)
    )


cdef inline bint is_vector(object value, Index size) noexcept:
    return (
        is_native(value, 1)
        and cnp.PyArray_DIM(<cnp.ndarray>value, 0) == size
        and cnp.PyArray_STRIDE(<cnp.ndarray>value, 0) % <Index>sizeof(double) == 0
    )


cdef cnp.ndarray read_matrix(object A)

# A vector may have any stride that is a whole number of entries.
cdef cnp.ndarray read_data(object b, Index m)

cdef int read_bounds(object lb, object ub, Index n, Doubles lower, Doubles upper) except -1

# The first variable that no value suits, or -1.
cdef Index find_bad_bound(Index n, const double* lb, const double* ub) noexcept nogil

cdef object read_rows(object constraints, Index n, bint own)
cpdef Index default_max_iter(Index count) noexcept
