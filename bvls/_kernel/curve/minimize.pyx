"""Steps to the vertex of a parabola, and golden sections when those do not shrink."""

from libc.math cimport copysign, fabs

cdef double GOLDEN = 0.3819660112501051  # the smaller part of a golden section


cdef Minimizer begin_minimizer(double low, double high, double tol) noexcept nogil:
    cdef Minimizer s
    s.low, s.high, s.tol, s.step, s.earlier_step, s.begun = low, high, tol, 0, 0, False
    s.best.at = s.second.at = s.third.at = low + GOLDEN * (high - low)
    s.best.value = s.second.value = s.third.value = 0
    return s


cdef double step_to_vertex(Minimizer* s) noexcept nogil:
    """Of the parabola through the three samples. It is not finite if they are on a line."""
    cdef double near = s.best.at - s.second.at, far = s.best.at - s.third.at
    cdef double a = near * (s.best.value - s.third.value), b = far * (s.best.value - s.second.value)
    return (far * b - near * a) / (2 * (a - b))


cdef bint propose(Minimizer* s, double* at) noexcept nogil:
    cdef double x = s.best.at, least = s.tol / 3, step = step_to_vertex(s)
    cdef double farther = s.low - x if x - s.low >= s.high - x else s.high - x
    if not s.begun:
        at[0] = x
        return True
    if fabs(farther) <= 2 * least:
        return False
    if least < fabs(s.earlier_step) > 2 * fabs(step) and s.low < x + step < s.high:
        if min(x + step - s.low, s.high - x - step) < 2 * least:
            step = copysign(least, farther)
        s.earlier_step, s.step = s.step, step
    else:
        s.earlier_step, s.step = farther, GOLDEN * farther
    at[0] = x + copysign(max(fabs(s.step), least), s.step)
    return True


cdef void tell(Minimizer* s, double at, double value) noexcept nogil:
    cdef Sample sample = Sample(at, value), worse = sample
    if not s.begun:
        s.best.value = s.second.value = s.third.value = value
        s.begun = True
        return
    if value <= s.best.value:
        worse = s.best
        s.third = s.second
        s.second, s.best = worse, sample
    elif value <= s.second.value or s.second.at == s.best.at:
        s.third, s.second = s.second, sample
    elif value <= s.third.value or s.third.at == s.best.at or s.third.at == s.second.at:
        s.third = sample
    if worse.at < s.best.at:
        s.low = worse.at
    else:
        s.high = worse.at
