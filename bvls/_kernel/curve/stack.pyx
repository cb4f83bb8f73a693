"""Each damped problem of a stack."""

from libc.math cimport INFINITY, NAN, isnan
from tolerances cimport INFINITE_DAMPING_RATIO, VAST_DOUBT_RTOL

from ..base.control cimport INFEASIBLE, NOT_FINITE, PROCEED, STALLED, Outcome
from ..batch.stack cimport (
    copy_matrix, is_as_before, load_bounds, load_errors, load_start, load_weighted_data, locate,
    output_at, place_of, record,
)
from ..bounded.solve cimport start_from
from .curve cimport Point
from .damping cimport load_A
from .dense cimport DEFERRED
from .rules cimport GCV, LCURVE, choose_damping
from .search cimport Target, find_damping, is_out_of_reach


cdef bint change_matrix(DenseCurve curve, Stack* s, Index problem, Doubles sigma) noexcept nogil:
    cdef Index i
    if not load_errors(s, problem, sigma):
        return False
    copy_matrix(s, problem, sigma, curve.stacked)
    curve.counted = 0
    for i in range(s.m):
        curve.counted += sigma[i] < INFINITY
    return load_A(&curve.damped, &curve.work)


cdef bint change_data(DenseCurve curve, Stack* s, Index problem, Doubles sigma) noexcept nogil:
    if not load_weighted_data(s, problem, sigma, curve.data):
        return False
    if not load_bounds(s, problem, curve.given.lb, curve.given.ub, 1):
        return False
    curve.load_data()
    if load_start(s, problem, curve.scratch):
        start_from(&curve.work, curve.scratch)
    return True


cdef bint may_be_infinite(DenseCurve curve, double damping) noexcept nogil:
    """Whether a damping of an L may leave nothing of A in the sum, so that a driver should judge it."""
    cdef Index j
    for j in range(curve.A.n if curve.has_L else 0):
        if 0 < damping * curve.damped.L_sizes[j] < INFINITE_DAMPING_RATIO * curve.damped.sizes[j]:
            return False
    return curve.has_L and damping > 0


cdef Point meet_target(DenseCurve curve, Target target) noexcept nogil:
    cdef double scale = curve.scale()
    cdef Point point = find_damping(curve, target, curve.solve_at(scale / 10), scale)
    # A driver knows better how much of the least misfit may be rounding.
    cdef double doubt = VAST_DOUBT_RTOL * (target.value + curve.data_size + curve.forced)
    cdef bint is_close = not target.is_radius and point.misfit <= target.value + doubt
    if is_out_of_reach(target, point) and not is_close:
        point.status = INFEASIBLE
        point.misfit = NAN if target.is_radius else point.misfit
    elif point.status == STALLED or point.damping == 0 and not (point.status or target.is_radius):
        point.status = DEFERRED
    return point


cdef Point select_point(DenseCurve curve, Selector selector, double value) noexcept nogil:
    curve.needs_least_norm = selector == BY_RADIUS
    if selector == BY_DAMPING and may_be_infinite(curve, value):
        return curve.solve_at(INFINITY)
    if selector == BY_DAMPING:
        return curve.solve_at(value)
    if selector == BY_RADIUS or selector == BY_CHI:
        return meet_target(curve, Target(selector == BY_RADIUS, value, 0))
    return choose_damping(curve, GCV if selector == BY_GCV else LCURVE, value)


cdef void regularize_stack(
    DenseCurve curve, Selector selector, Stack* s, Doubles sigma, Results* results, DampedResults* more
) noexcept nogil:
    cdef Index problem, place
    cdef bint loaded = False
    cdef double value
    cdef double no_effect = 0 if selector == BY_RADIUS else INFINITY if selector == BY_CHI else NAN
    cdef Point point
    for problem in range(s.count):
        if not (is_as_before(s, &s.A, problem) and is_as_before(s, &s.sigma, problem)):
            loaded = change_matrix(curve, s, problem, sigma)
        place, value = place_of(s, results, problem), locate(s, &s.option, problem)[0]
        curve.present, point = output_at(results, s.n, place), Point(NAN, NAN, NAN, 0, 0, NOT_FINITE)
        if loaded and not isnan(value) and change_data(curve, s, problem, sigma):
            point = select_point(curve, selector, value)
        if curve.work.control.stopped:
            return
        record(results, place, PROCEED if point.status == DEFERRED else <Outcome>point.status,
               point.misfit, curve.present.optimality, curve.n_iter, curve.n_refactor)
        more.damping[place], more.model_norm[place] = point.damping, point.norm
        more.interior[place] = point.damping == no_effect and not point.status
        more.n_matvec[place] = curve.n_points
