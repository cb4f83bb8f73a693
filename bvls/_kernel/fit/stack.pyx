"""Each fit of a stack."""

from libc.math cimport INFINITY, isfinite
from tolerances cimport ROW_RTOL

from ..base.arena cimport reach, take, take_indices
from ..base.control cimport INTERRUPTED, NO_MEMORY, NOT_FINITE, OPTIMAL, PROCEED
from ..base.oversize cimport is_vast, may_owe_size_to_start
from ..batch.stack cimport (
    is_as_before, load_bounds, load_errors, load_matrix, load_start, load_weighted_data, locate,
    output_at, place_of, record,
)
from ..bounded.solve cimport Output
from ..linalg.blas cimport copy, dot, dot_magnitudes, largest, zero
from ..program.problem cimport NOTHING
from .kkt cimport Certificate, certify_fit
from .program cimport Strided, lay_out_fit, load_fit_data, load_fit_matrix, solve_fit, start_fit


cdef void lay_out_fits(FitThread* t, Index m, Index n, Arena* arena) noexcept nogil:
    t.sigma, t.b, t.dual = take(arena, m), take(arena, m), take(arena, m)
    t.matrix, t.start, t.kept = take(arena, m * n), take(arena, n), take_indices(arena, m)
    t.fit_memory, t.fit.A.m, t.fit.A.n = reach(take(arena, 0), 0), m, n
    lay_out_fit(&t.fit, &t.program, arena)
    t.fit.b, t.fit.above, t.fit.below = Strided(t.b, 1), Strided(&t.above, 0), Strided(&t.below, 0)


cdef Outcome change_matrix(FitThread* t, Stack* s, Index problem) noexcept nogil:
    """Data with no weight are left out, since they would all be ties."""
    cdef Fit* f = &t.fit
    cdef Arena arena = Arena(t.fit_memory, 0)
    cdef Index i, n = s.n
    if not load_errors(s, problem, t.sigma):
        return NOT_FINITE
    load_matrix(s, problem, t.sigma, t.matrix, &f.A)
    f.A.m = 0
    for i in range(s.m):
        if t.sigma[i] < INFINITY:
            copy(n * (f.A.m < i), t.matrix + i * n, t.matrix + f.A.m * n)
            t.kept[f.A.m] = i
            f.A.m += 1
        elif dot(n, t.matrix + i * n, t.matrix + i * n) != 0:
            return NOT_FINITE
    lay_out_fit(f, &t.program, &arena)
    return load_fit_matrix(f, &t.program, NULL)


cdef bint load_data(FitThread* t, Stack* s, Index problem, double q) noexcept nogil:
    """Any fit that clears the data is best at a `q` of 0 or 1, so the slopes ask for the tightest."""
    cdef Fit* f = &t.fit
    cdef Index i
    if not (load_weighted_data(s, problem, t.sigma, t.b) and load_bounds(s, problem, f.lb, f.ub, 1)):
        return False
    for i in range(f.A.m):
        t.b[i] = t.b[t.kept[i]]
    t.above, t.below = 1, 1
    if s.option.data:
        t.above = INFINITY if q == 1 else 1 if q == 0 else q
        t.below = INFINITY if q == 0 else 1 if q == 1 else 1 - q
    return isfinite(q) and load_fit_data(f, &t.program, NULL, INFINITY) == PROCEED


cdef bint has_unseen_variable(Fit* f) noexcept nogil:
    """Under constraints it needs a size, which only the driver can lend it."""
    cdef Index j
    for j in range(f.A.n if f.rows.p else 0):
        if not f.data_sizes[j]:
            return True
    return False


cdef Outcome fit_problem(
    FitThread* t, Stack* s, Index problem, bint follows, Certificate* out
) noexcept nogil:
    cdef Fit* f = &t.fit
    cdef Program* p = &t.program
    cdef double size, data_size = largest(f.A.m, t.b)
    cdef bint warm = follows
    cdef Outcome outcome
    if has_unseen_variable(f):
        return PROCEED
    if not follows:
        p.known, warm = NOTHING, load_start(s, problem, t.start)
        if warm and is_vast(dot_magnitudes(s.n, p.sizes, t.start), data_size):
            return PROCEED
        if warm:
            start_fit(f, p, t.start, NULL, NULL)
    p.n_iter = p.n_refactor = 0
    outcome = solve_fit(f, p)
    if outcome == INTERRUPTED or outcome == NO_MEMORY:
        return outcome
    outcome = certify_fit(f, p, outcome, out)
    if outcome != OPTIMAL or out.is_large:
        return PROCEED
    size = dot_magnitudes(s.n, f.data_sizes, p.x)
    if warm and may_owe_size_to_start(size, data_size, ROW_RTOL * size * (out.misfit / out.terms)):
        return PROCEED
    return outcome


cdef void write_dual(FitThread* t, Index m, Certificate* out, double* dual) noexcept nogil:
    """At a `q` of 0 or 1 the fit costs nothing, and needs no proof."""
    cdef Index i
    zero(m, dual)
    if t.above + t.below < INFINITY:
        for i in range(t.fit.A.m):
            dual[t.kept[i]] = out.dual[i]
        return
    out.misfit = out.gap = 0
    zero(t.fit.A.n, out.multipliers)
    zero(t.fit.rows.p, out.constraint_multipliers)


cdef Outcome fit_stack(FitThread* t, Stack* s, Results* results) noexcept nogil:
    cdef Program* p = &t.program
    cdef Index problem, place
    cdef Outcome loaded = NOT_FINITE, outcome = NOT_FINITE
    cdef bint follows
    cdef Certificate out
    cdef Output fields
    for problem in range(s.count):
        follows = is_as_before(s, &s.A, problem) and is_as_before(s, &s.sigma, problem)
        if not follows:
            loaded = change_matrix(t, s, problem)
        follows &= outcome == OPTIMAL and is_as_before(s, &s.b, problem)
        follows &= is_as_before(s, &s.lb, problem) and is_as_before(s, &s.ub, problem)
        follows &= is_as_before(s, &s.start, problem)
        place, outcome = place_of(s, results, problem), NOT_FINITE
        fields = output_at(results, s.n, place)
        out = Certificate(fields.x, fields.multipliers, fields.active, t.dual,
                          fields.constraint_multipliers, 0, 0, 0, 0, 0, False)
        if loaded == PROCEED:
            if load_data(t, s, problem, locate(s, &s.option, problem)[0] if s.option.data else 0):
                outcome = fit_problem(t, s, problem, follows, &out)
        if outcome == NO_MEMORY or p.vertex.control.stopped:
            return INTERRUPTED if p.vertex.control.stopped else outcome
        if outcome == OPTIMAL:
            write_dual(t, s.m, &out, t.duals + place * s.m)
        t.gaps[place] = out.gap
        record(results, place, outcome, out.misfit, out.optimality, p.n_iter, p.n_refactor)
    return PROCEED
