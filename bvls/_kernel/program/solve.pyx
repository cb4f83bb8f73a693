"""The simplex method on a working set, to which violated rows are added until there are none."""

from libc.math cimport INFINITY, sqrt
from tolerances cimport EPSILON, SUM_RTOL, TIED_RTOL

from ..base.arena cimport Arena, Doubles, Index
from ..base.control cimport (
    INFEASIBLE, INTERRUPTED, ITERATION_LIMIT, NO_MEMORY, OPTIMAL, STALLED, UNBOUNDED,
)
from ..linalg.blas cimport copy, zero
from ..simplex.basis cimport Side, Vertex, is_structural, lay_out_vertex
from ..simplex.crash cimport crash, load_matrix, load_penalty, start_superbasic
from ..simplex.solve cimport run_simplex
from ..simplex.tableau cimport Tableau, guess_basis, lay_out_tableau
from .guess cimport guess_solution, is_tall
from .kkt cimport certify_program
from .problem cimport BASIS, NOTHING, POINT, SLOPES, find_values, reserve
from .working_set cimport (
    add_nearest_rows, aggregate, few_rows, find_margins, find_row_sizes, revise_slopes, take_all_rows,
    take_held_rows,
)

# The entries of a tableau, all of which a step may change, up to which it was measured to gain.
cdef Index MOST_ENTRIES = 1 << 15, MOST_IF_BOUNDED = 1 << 13


cdef inline Index quantity_of(Program* p, Index q) noexcept nogil:
    """The program's number for one of the vertex's."""
    return q if q < p.n else p.n + p.working[q - p.n]


cdef void load_working_penalties(Program* p, bint warm) noexcept nogil:
    cdef Index q, source
    for q in range(p.n + p.count):
        source = quantity_of(p, q)
        load_penalty(&p.vertex, q, p.low[source], p.centre[source] + (p.cost[q] if q < p.n else 0),
                     p.high[source], warm)


cdef bint is_mostly_bounded(Program* p) noexcept nogil:
    """Then the basis may be far smaller than the normal matrix, or than a tableau."""
    cdef Index j, bounded = 0
    for j in range(p.n):
        bounded += p.low[j] > -INFINITY or p.high[j] < INFINITY
    return 2 * bounded > p.n + 1


cdef bint suits_tableau(Program* p) noexcept nogil:
    """Whether this is a cold start on a small fit, which every x within the bounds may begin."""
    cdef Index q
    if p.known or not 0 < p.n <= p.count == p.m:
        return False
    if p.m * p.n > (MOST_IF_BOUNDED if is_mostly_bounded(p) else MOST_ENTRIES):
        return False
    for q in range(p.n + p.m):
        if (p.kinked[q] != 0) != (q >= p.n) or q >= p.n and p.high[q] - p.low[q] == INFINITY:
            return False
    return True


cdef void lay_out_block(Program* p, Tableau* tableau, Arena* arena) noexcept nogil:
    lay_out_vertex(&p.vertex, p.count, p.n, arena)
    if tableau:
        lay_out_tableau(tableau, p.count, p.n, arena)


cdef bint load_vertex(Program* p, Index max_iter) noexcept nogil:
    """The working rows, and a first basis from what is known. False if memory is short."""
    cdef Vertex* v = &p.vertex
    cdef Arena arena = Arena(NULL, 0)
    cdef Index q
    cdef double summed = aggregate(p)
    cdef Doubles y = p.margin
    cdef Tableau room
    cdef Tableau* tableau = &room if suits_tableau(p) else NULL
    cdef Index kept = p.capacity if p.holds_all_rows and p.count == p.m else -1
    lay_out_block(p, tableau, &arena)
    if not reserve(p, &arena):
        return False
    lay_out_block(p, tableau, &arena)
    for q in range(p.n + p.count):
        v.kinked[q] = p.kinked[quantity_of(p, q)]
    if kept != p.capacity:
        load_matrix(v, &p.M, p.working, p.scale)
    if v.control.stopped:
        return True
    p.holds_all_rows = p.count == p.m
    zero(p.count, v.primal.background)
    for q in range(p.n):
        v.dual.background[q] = summed
    load_working_penalties(p, False)
    for q in range(p.count if p.known >= SLOPES else 0):
        y[q] = p.y[p.working[q]]
    start_superbasic(v, <double*>p.x if p.known else NULL, <double*>y if p.known >= SLOPES else NULL)
    if p.known:
        crash(v, <double*>y if p.known >= SLOPES else NULL)
    elif tableau:
        p.n_iter += guess_basis(tableau, v, max_iter - p.n_iter)
    return True


cdef void read_ray(Program* p, Side* side) noexcept nogil:
    cdef Vertex* v = &p.vertex
    cdef Index j
    zero(side.n_structural, v.change)
    for j in range(v.k):
        v.change[side.basis[j]] = side.rate[side.n_logical + j]
    if is_structural(side, v.ray):
        v.change[v.ray - side.first_structural] = v.ray_direction
    zero(max(p.m, p.n), p.ray)
    for j in range(side.n_structural):
        if side == &v.primal:
            p.ray[j] = v.change[j] / v.scale[j]
        else:
            p.ray[p.working[j]] = v.change[j] * v.scale[p.n + j]


cdef void read_vertex(Program* p) noexcept nogil:
    cdef Vertex* v = &p.vertex
    cdef Index i
    for i in range(p.n):
        p.x[i], p.w[i] = v.primal.structural[i] / v.scale[i], v.dual.value[i] * v.scale[i] - p.cost[i]
    if p.count < p.m:
        find_values(p)
    for i in range(p.count):
        p.values[p.working[i]] = v.primal.value[i] / v.scale[p.n + i]
        p.y[p.working[i]] = v.dual.structural[i] * v.scale[p.n + i]


cdef Outcome solve_working_set(Program* p, bint dual_first, Index max_iter) noexcept nogil:
    cdef Vertex* v = &p.vertex
    cdef Outcome outcome
    if p.known == BASIS:
        load_working_penalties(p, True)
    elif not load_vertex(p, max_iter):
        return NO_MEMORY
    if v.control.stopped:
        return INTERRUPTED
    v.max_iter = max_iter - p.n_iter
    outcome = run_simplex(v, &v.dual if dual_first else &v.primal, &p.optimality)
    if outcome == INTERRUPTED:
        return outcome
    p.n_iter, p.n_refactor = p.n_iter + v.n_iter, p.n_refactor + v.n_refactor
    if outcome == UNBOUNDED or outcome == INFEASIBLE:
        read_ray(p, &v.primal if outcome == UNBOUNDED else &v.dual)
    read_vertex(p)
    p.known = BASIS if p.count == p.m else SLOPES
    return outcome


cdef Outcome generate_rows(Program* p, bint dual_first, Index max_iter, bint persist) noexcept nogil:
    """Unless told to `persist`, it gives up with ITERATION_LIMIT when the working set proves poor."""
    cdef Index violated, wanted, before
    cdef Outcome outcome
    while True:
        outcome = solve_working_set(p, dual_first, max_iter)
        if p.count == p.m or outcome != OPTIMAL and outcome != UNBOUNDED:
            return outcome
        violated = find_margins(p, SUM_RTOL + sqrt(p.n) * EPSILON, TIED_RTOL * p.vertex.is_in_place)
        if outcome == UNBOUNDED:  # some row outside must stop the ray, if any does
            violated = max(violated, 2 * p.count, 1)
        if not violated:
            return outcome
        if violated > few_rows(p) // 4 and not persist:
            return ITERATION_LIMIT
        wanted = max(min(2 * violated, 4 * p.count), p.count // 2, few_rows(p))
        before = p.count
        if not add_nearest_rows(p, wanted, 0):
            return NO_MEMORY
        if p.count == before or 2 * p.count > p.m:  # none is added if the margins have overflowed
            take_all_rows(p)
        dual_first = False


cdef Outcome solve_tall(Program* p, bint dual_first) noexcept nogil:
    """Where the simplex method may be quicker, it is first given the work that a guess would cost."""
    cdef bint is_short = p.m <= 4 * few_rows(p)
    cdef Outcome outcome
    if not p.has_row_sizes:
        find_row_sizes(p)
    if p.known >= SLOPES:
        find_values(p)
    if p.known == POINT or p.known >= SLOPES and revise_slopes(p) > few_rows(p):
        p.known = NOTHING
    if p.known or is_short and is_mostly_bounded(p):
        if is_short or p.known == BASIS:
            take_all_rows(p)
        else:
            take_held_rows(p)
            find_margins(p, 0, 0)
            if not add_nearest_rows(p, few_rows(p), 0):
                return NO_MEMORY
        outcome = generate_rows(p, dual_first, min(p.max_iter, p.n_iter + few_rows(p)), False)
        if outcome != ITERATION_LIMIT and outcome != STALLED or p.n_iter >= p.max_iter:
            return outcome
    if not guess_solution(p):
        return NO_MEMORY
    copy(p.n, p.x, p.guess)
    p.has_guess = True
    return INTERRUPTED if p.vertex.control.stopped else generate_rows(p, False, p.max_iter, True)


cdef Outcome solve_program(Program* p, bint dual_first) noexcept nogil:
    cdef Outcome outcome
    p.has_guess = False
    if is_tall(p):
        outcome = solve_tall(p, dual_first)
    else:
        take_all_rows(p)
        outcome = solve_working_set(p, dual_first, p.max_iter)
    if outcome == INTERRUPTED or outcome == NO_MEMORY or outcome != UNBOUNDED and not p.optimality < 1:
        p.known = NOTHING
    return certify_program(p, outcome)
