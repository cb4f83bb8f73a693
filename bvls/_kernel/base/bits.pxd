# Exact operations on the bits of a double.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef inline double power_of_two(double size) noexcept nogil:
    """The power of two nearest to `size`, kept far enough from overflow to invert; 1 for 0."""
    cdef double power = min(max(size * 1.4142135623730951, 1e-300), 1e300)
    cdef uint64_t bits
    memcpy(&bits, &power, 8)
    bits = bits >> 52 << 52
    memcpy(&power, &bits, 8)
    return power if size != 0 else 1


cdef inline double exponent_of(double size) noexcept nogil:
    """The logarithm to base two of a positive `size`, rounded down."""
    cdef uint64_t bits
    memcpy(&bits, &size, 8)
    return <double>(<int>(bits >> 52) - 1023)


cdef inline Py_ssize_t random_below(Py_ssize_t limit, uint64_t seed) noexcept nogil:
    """A hash of the seed, from 0 to ``limit - 1``. The limit must fit in 32 bits."""
    seed *= 0x9E3779B97F4A7C15ULL
    seed = (seed ^ seed >> 30) * 0xBF58476D1CE4E5B9ULL
    return <Py_ssize_t>((seed >> 32) * <uint64_t>limit >> 32)


cdef inline double pick(bint condition, double if_true, double if_false) noexcept nogil:
    """A choice without a branch, for conditions that no processor could predict."""
    cdef uint64_t a, b
    memcpy(&a, &if_true, 8)
    memcpy(&b, &if_false, 8)
    b ^= (a ^ b) & -<uint64_t>condition
    memcpy(&if_false, &b, 8)
    return if_false


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high
