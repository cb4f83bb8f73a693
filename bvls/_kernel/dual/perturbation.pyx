"""Moving the limits of the rows outwards, and back."""

from libc.math cimport fabs
from tolerances cimport CONFLICT_RTOL, ROW_RTOL

from ..base.arena cimport take
from ..linalg.blas cimport copy
from ..rows.limits cimport clamped, row_of_H

# The answer misses the given limits by as much as they move, so they first move by little.
cdef double FIRST_LEVEL = 1.0 / 64


cdef void lay_out_perturbation(Perturbation* s, Index p, Arena* arena) noexcept nogil:
    s.scale, s.lower, s.upper = take(arena, p), take(arena, p), take(arena, p)


cdef double most_forced(Limits* limits) noexcept nogil:
    cdef Index v
    cdef double most = 0
    for v in range(limits.n + limits.p):
        most = max(most, fabs(clamped(limits, v, 0)))
    return most


cdef bint can_perturb(Perturbation* s, Limits* limits) noexcept nogil:
    return s.level < 1 and most_forced(limits) > 0


cdef void raise_level(Perturbation* s, Limits* limits) noexcept nogil:
    cdef Index i
    cdef double forced = most_forced(limits)
    s.level = 1 if s.level else FIRST_LEVEL
    for i in range(limits.p):
        s.scale[i] = forced


cdef void widen_rows(Perturbation* s, Limits* limits) noexcept nogil:
    cdef Index i, n = limits.n
    cdef double width, widest
    if not s.level:
        return
    widest = CONFLICT_RTOL * most_forced(limits)
    for i in range(limits.p):
        width = s.level * min(0.5 * ROW_RTOL * s.scale[i], widest)
        s.lower[i], s.upper[i] = limits.lower[n + i], limits.upper[n + i]
        limits.lower[n + i], limits.upper[n + i] = s.lower[i] - width, s.upper[i] + width


cdef void restore_rows(Perturbation* s, Limits* limits) noexcept nogil:
    if s.level:
        copy(limits.p, s.lower, limits.lower + limits.n)
        copy(limits.p, s.upper, limits.upper + limits.n)


cdef void renew_scales(Perturbation* s, Point* point) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index i, j, n = limits.n
    cdef Doubles row
    cdef double most, forced
    if not s.level:
        return
    forced = most_forced(limits)
    for i in range(limits.p):
        row, most = row_of_H(limits, n + i), 0
        for j in range(n):
            most = max(most, fabs(point.value[j])) if row[j] else most
        s.scale[i] = min(most, forced)
        point.inherited[n + i] = max(point.inherited[n + i], s.scale[i])
