# By-value wrappers of the vector loops in the headers, which document them. These loops stand
# in for BLAS levels 1 and 2: they cost less to call, take lists of lines, and start no threads.

from libc.math cimport hypot, sqrt
from libc.string cimport memmove, memset
from tolerances cimport SQUARE_MIN

from ..base.arena cimport BOUNDS_CHECKED, Doubles, Index, Indices, reach


cdef extern from "triangular.h" nogil:
    ctypedef struct Product:
        Index p, q, depth
        double* A
        double* B
        Index down, across, ldb
        double sign
        double* C
        Index ldc
        bint upper

    double simd_dot(Index, double*, double*)
    double simd_dot_magnitudes(Index, double*, double*)
    void simd_axpy(Index, double, double*, double*)
    void simd_dots(Index, Index, double*, Index, Index*, double*, double*)
    void simd_combine(Index, Index, double*, Index, Index*, double, double*, double*)
    void simd_spread(Index, Index, double*, Index, Index*, double, double*, double*)
    double simd_largest(Index, double*)
    Index simd_list_nonzero(Index, double*, Index*)
    double simd_largest_product(Index, double*, double*, double*)
    void simd_residual_pass(Index, Index, double*, Index, double*, double*, double*)
    void simd_gather(Index, Index, double*, Index, Index, Index*, double*, double, double*, Index)
    void simd_add_squares(Index, Index, double*, Index, double*)
    void simd_rotate(Index, double, double, double*, double*, Index)
    void simd_cross_rows(Product*, bint)
    void simd_cross_columns(Product*, bint)
    void simd_back_substitute(Index, double*, Index, double*)
    void simd_forward_substitute(Index, double*, Index, double*)
    bint simd_cholesky_panel(Index, Index, double*, Index, double)


cdef inline double* lines(Index n, Index count, Doubles M, Index ld, Indices which) noexcept nogil:
    """The bare pointer to M, for a routine that will touch these lines of length n."""
    cdef Index i
    if BOUNDS_CHECKED:
        for i in range(count):
            reach(M + (i if which == NULL else which[i]) * ld, n)
    return reach(M, 0)


cdef inline void zero(Index n, Doubles x) noexcept nogil:
    memset(reach(x, n), 0, n * sizeof(double))


cdef inline void copy(Index n, Doubles source, Doubles target) noexcept nogil:
    memmove(reach(target, n), reach(source, n), n * sizeof(double))


cdef inline double dot(Index n, Doubles x, Doubles y) noexcept nogil:
    return simd_dot(n, reach(x, n), reach(y, n))


cdef inline double dot_magnitudes(Index n, Doubles x, Doubles y) noexcept nogil:
    """|x| . |y|, the scale of the rounding in x . y"""
    return simd_dot_magnitudes(n, reach(x, n), reach(y, n))


cdef inline double norm(Index n, Doubles x) noexcept nogil:
    return sqrt(dot(n, x, x))


cdef inline double largest(Index n, Doubles x) noexcept nogil:
    return simd_largest(n, reach(x, n))


cdef inline Index list_nonzero(Index n, Doubles x, Indices places) noexcept nogil:
    return simd_list_nonzero(n, reach(x, n), places)


cdef inline double safe_norm(Index n, Doubles x) noexcept nogil:
    """`norm`, where the squares may be out of range."""
    cdef double unit, square = dot(n, x, x)
    cdef Index i
    if SQUARE_MIN < square < 1 / SQUARE_MIN or square != square:
        return sqrt(square)
    unit, square = largest(n, x), 0
    for i in range(n if unit else 0):
        square += (x[i] / unit) * (x[i] / unit)
    return unit * sqrt(square)


cdef inline double largest_product(Index n, Doubles x, Doubles y, Doubles out) noexcept nogil:
    """`multiply_entries`, and then the `largest` of them."""
    return simd_largest_product(n, reach(x, n), reach(y, n), reach(out, n))


cdef inline void rescale(Index n, double a, Doubles x) noexcept nogil:
    cdef Index i
    for i in range(n):
        x[i] *= a


cdef inline void multiply_entries(Index n, Doubles x, Doubles y, Doubles out) noexcept nogil:
    cdef Index i
    for i in range(n):
        out[i] = x[i] * y[i]


cdef inline void axpy(Index n, double a, Doubles x, Doubles y) noexcept nogil:
    simd_axpy(n, a, reach(x, n), reach(y, n))


cdef inline void dots(
    Index n, Index count, Doubles M, Index ld, Indices which, Doubles v, Doubles out
) noexcept nogil:
    """out[i] = line i . v"""
    simd_dots(n, count, lines(n, count, M, ld, which), ld, which, reach(v, n), reach(out, count))


cdef inline void combine(
    Index n, Index count, Doubles M, Index ld, Indices which, double sign, Doubles weight, Doubles y
) noexcept nogil:
    """y += sign * the sum of weight[i] * line i"""
    cdef double* data = lines(n, count, M, ld, which)
    simd_combine(n, count, data, ld, which, sign, reach(weight, count), reach(y, n))


cdef inline void spread(
    Index n, Index count, Doubles M, Index ld, Indices which, double factor, Doubles weight, Doubles v
) noexcept nogil:
    """line i += factor * weight[i] * v"""
    cdef double* data = lines(n, count, M, ld, which)
    simd_spread(n, count, data, ld, which, factor, reach(weight, count), reach(v, n))


cdef inline void residual_pass(
    Index n, Index count, Doubles M, Index ld, Doubles x, Doubles r, Doubles g
) noexcept nogil:
    cdef double* data = lines(n, count, M, ld, NULL)
    simd_residual_pass(n, count, data, ld, reach(x, n), reach(r, count), reach(g, n))


cdef inline void add_squares(Index n, Index count, Doubles M, Index ld, Doubles out) noexcept nogil:
    simd_add_squares(n, count, lines(n, count, M, ld, NULL), ld, reach(out, n))


cdef inline double rotation(double a, double b, double* c, double* s) noexcept nogil:
    """The Givens rotation that takes (a, b) to (length, 0); returns the length."""
    cdef double square = a * a + b * b
    cdef double length = sqrt(square) if square > SQUARE_MIN else hypot(a, b)
    c[0] = a / length if length else 1
    s[0] = b / length if length else 0
    return length


cdef inline void rotate(Index n, double c, double s, Doubles x, Doubles y, Index lag) noexcept nogil:
    reach(y + -lag, n)
    simd_rotate(n, c, s, reach(x, n), reach(y, n), lag)


cdef inline void back_substitute(Index k, Doubles R, Index ld, Doubles v) noexcept nogil:
    simd_back_substitute(k, lines(k, k, R, ld, NULL), ld, reach(v, k))


cdef inline void forward_substitute(Index k, Doubles R, Index ld, Doubles v) noexcept nogil:
    simd_forward_substitute(k, lines(k, k, R, ld, NULL), ld, reach(v, k))
