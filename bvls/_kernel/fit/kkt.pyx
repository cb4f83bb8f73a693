"""The misfit and the duality gap, on the caller's own problem."""

from libc.math cimport INFINITY, fabs, isfinite
from tolerances cimport DRIVER_RTOL, GAP_RTOL

from ..base.control cimport OPTIMAL, OUT_OF_RANGE, STALLED
from ..base.oversize cimport is_vast
from ..bounded.solve cimport active_side
from ..linalg.blas cimport dot, dot_magnitudes, largest
from .program cimport entry, find_residual


cdef inline double support(double slope, double low, double high) noexcept nogil:
    """The most that the slope times a value between these limits can be."""
    return slope * high if slope > 0 else slope * low if slope < 0 else 0


cdef inline double finite_part(double slope) noexcept nogil:
    """A forbidden side is taken to be kept."""
    return slope if slope < INFINITY else 0


cdef void measure_misfit(Fit* f, Program* p, bint is_optimal, Certificate* out) noexcept nogil:
    cdef Index i, m = f.A.m
    cdef double above, below, term, data_size = 0, size = dot_magnitudes(f.A.n, f.data_sizes, p.x)
    cdef double effects = dot_magnitudes(f.A.n, p.sizes, p.x)
    cdef double misfit = 0, sum_above = 0, sum_below = 0, terms_above = 0, terms_below = 0
    for i in range(m):
        data_size = max(data_size, fabs(entry(f.b, i)))
    out.is_large = is_vast(effects, data_size)
    if f.rows.p:  # they pass on the rounding of variables that the data do not see
        size += DRIVER_RTOL / GAP_RTOL * effects
    if out.is_large or f.minimax or not is_optimal:
        find_residual(f, p, out.is_large or not is_optimal)
    else:
        for i in range(m):
            f.residual[i] = entry(f.b, i) - p.values[i]
    if f.minimax:
        out.misfit, out.terms, out.total_slope = largest(m, f.residual), data_size + size, 1
        return
    for i in range(m):
        above, below = finite_part(entry(f.above, i)), finite_part(entry(f.below, i))
        misfit += max(above * f.residual[i], -below * f.residual[i])
        term = fabs(entry(f.b, i)) + size
        terms_above, terms_below = terms_above + above * term, terms_below + below * term
        sum_above, sum_below = sum_above + above, sum_below + below
    out.misfit, out.terms = misfit, max(terms_above, terms_below)
    out.total_slope = max(sum_above, sum_below)


cdef double dual_bound(Fit* f, Program* p, bint is_optimal, Certificate* out) noexcept nogil:
    """At an optimum, the gradient that the bounds cannot take is rounding, and is left out."""
    cdef Index i, m = f.A.m
    cdef double w, bound = 0, total = 0
    for i in range(m if f.minimax else 0):
        total += fabs(p.y[i] + p.y[m + i])
    cdef double part = 1 / total if total > 1 - GAP_RTOL else 1  # which puts the dual on its unit ball
    for i in range(m):
        out.dual[i] = part * (0 - p.y[i] - p.y[m + i]) if f.minimax else 0 - p.y[i]
        bound += out.dual[i] * entry(f.b, i)
    for i in range(f.A.n):
        w = part * (p.w[i] - p.centre[i])
        out.x[i], out.active[i] = p.x[i], active_side(p.x[i], f.lb[i], f.ub[i], w)
        out.multipliers[i] = w if out.active[i] * w > 0 else 0
        bound -= support(out.multipliers[i] if is_optimal else w, f.lb[i], f.ub[i])
    for i in range(f.rows.p):
        out.constraint_multipliers[i] = part * p.y[p.n_data + i]
        bound -= support(out.constraint_multipliers[i], f.rows.lb[i], f.rows.ub[i])
    return bound


cdef double stray_gradient(Fit* f, Program* p, Certificate* out) noexcept nogil:
    """That on limits which are the program's and not the caller's, relative to the dual values."""
    cdef Index i
    cdef double stray = 0, total = 0
    for i in range(f.A.n):
        if not out.active[i] and (p.x[i] == p.low[i] or p.x[i] == p.high[i]):
            stray = max(stray, fabs(p.w[i] - p.centre[i]) / p.sizes[i])
    for i in range(f.A.m if stray else 0):
        total += fabs(out.dual[i])
    return stray / (total or 1)


cdef Outcome certify_fit(Fit* f, Program* p, Outcome outcome, Certificate* out) noexcept nogil:
    cdef double bound = dual_bound(f, p, outcome == OPTIMAL, out)
    measure_misfit(f, p, outcome == OPTIMAL, out)
    if f.has_cost:
        out.misfit += dot(f.A.n, p.centre, p.x)
        out.terms += dot_magnitudes(f.A.n, p.centre, p.x)
    out.gap = fabs(out.misfit - bound) / (out.terms or 1) if isfinite(bound + out.misfit) else INFINITY
    out.optimality = max(p.optimality, stray_gradient(f, p, out))
    if outcome < 0:
        return outcome
    if not isfinite(out.misfit + out.terms):
        return OUT_OF_RANGE
    return STALLED if outcome == OPTIMAL and not out.gap <= GAP_RTOL else outcome
