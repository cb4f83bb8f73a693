# The state of one solve, in scaled units, which the next solve starts from.
#
# A base point is an x whose residual and gradient have been measured on A itself. The candidates record
# the change from there, `delta`, apart from x, so that a small correction is not rounded away in a
# large x. `neg_gradient` is A'(b - A x), Stark and Parker's w.

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Control
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..linalg.swept_matrix cimport SweptMatrix
from ..linalg.updated_qr cimport UpdatedQR
from .candidates cimport Candidates
from .matrix_data cimport MatrixData


cdef enum:
    SHORTLIST = 12
    LEAST_TABLEAU = 200  # variables; with fewer, the factor is near at hand


# pricing.h relies on the values.
cdef enum State:
    FREE = 0        # in the factor
    LOWER = 1
    UPPER = 2
    SUPERBASIC = 3  # between its bounds but not free: not yet priced, or dependent on the free columns
    FIXED = 4       # the bounds are equal


# How much a Workspace has memory for. Threads start with little, since many of them could otherwise
# reserve many times the size of A. A solve that needs more says how much, and stops as if interrupted.
cdef struct Room:
    Index columns  # free ones
    bint explicit  # whether Q may be stored


cdef struct Workspace:
    MatrixData* matrix
    Control control
    Index n
    Index max_iter
    Index refactor_every  # 0 for the default
    Room room
    Room* request         # where to ask for more; null if there is room for any solve

    # The problem.
    double unit         # of b: the scaled b is the caller's, weighted, divided by this
    Doubles b
    double b_norm
    Doubles lower, upper
    ScaledMatrix* A     # the MatrixData's matrix, or its compression
    Doubles target      # b, or its compression
    double b_perp_norm  # the norm of the part of b that the compression leaves out
    Doubles compressed_b

    # The point.
    Doubles x
    Indices state
    Candidates candidates
    UpdatedQR factor
    bint factored         # whether R is up to date; the list of free variables always is

    # The base point. With an explicit Q, these describe the optimum of the free variables instead.
    bint measured       # whether they belong to the present x
    Doubles r, neg_gradient
    double misfit, size
    double path_length  # how far x has moved since the residual was last computed afresh

    # The loop's memory.
    Index changes         # to the free set, ever
    Index refusals        # to free a variable, ever
    Index swaps           # of a free column for one that depends on it, ever
    Indices refused       # the value of `changes` when each variable was last refused
    Index last_bound      # the variable that may not be freed next, or -1
    Indices shortlist     # the slots that are priced for now, when the candidates are many
    Index shortlisted     # how many
    double stale          # the dual infeasibility below which they give way to all the candidates
    bint may_sweep        # once in a solve
    double time_lost      # by the steps so far, beside steps on a tableau and in units of those
    SweptMatrix tableau   # in the memory of R; of order 0 if there can be none
    Index n_iter, n_refactor

    # Between solves.
    bint cold           # nothing is known; otherwise start from `solution`
    Doubles solution    # in the caller's units
    bint is_subproblem  # of the primal method, whose start is kept as it is, however large
    double cold_ratio   # the size of the last cold solution, relative to its data
    bint blocks_fail    # block pivoting has broken down on this matrix

    Doubles first                    # where this solve began
    Doubles values                   # n: w on the variables just priced; scratch at other times
    Indices chosen                   # n: their slots; likewise
    Doubles scratch, second_scratch  # n each
    Indices moved                    # n: scratch
    Doubles row_scratch              # m


# `shared` says that the MatrixData's memory is lent to another Workspace. A null `room` is all of it.
cdef void lay_out_workspace(
    Workspace* ws, MatrixData* d, bint shared, Room* room, Arena* arena
) noexcept nogil

# Go back to an implicit Q and no candidates, keeping the free set.
cdef void discard_factor(Workspace* ws) noexcept nogil

# Put every variable in the state that x gives it, and list the free ones for a new factor.
cdef void classify(Workspace* ws) noexcept nogil

# Add the candidates' `delta` to x.
cdef void commit(Workspace* ws) noexcept nogil


cdef inline bint lacks_room(Workspace* ws, Index columns, bint explicit) noexcept nogil:
    """Whether there is no memory for such a factor. If so, ask for it and stop the solve."""
    if columns <= ws.room.columns and explicit <= ws.room.explicit:
        return False
    if columns > ws.room.columns:
        ws.request.columns = max(columns + columns // 4, 2 * ws.room.columns)
    ws.request.explicit |= explicit
    ws.control.stopped = True
    return True


cdef inline double projected_origin(Workspace* ws, Index j) noexcept nogil:
    """The feasible value nearest to zero, where a variable waits if nothing is known of it."""
    return min(max(0.0, ws.lower[j]), ws.upper[j])


cdef inline State state_at(Workspace* ws, Index j, double value) noexcept nogil:
    """The state of a variable that is not free."""
    if ws.lower[j] == ws.upper[j]:
        return FIXED
    cdef bint low = value <= ws.lower[j], high = value >= ws.upper[j]
    return <State>(SUPERBASIC + (LOWER - SUPERBASIC) * low + (UPPER - SUPERBASIC) * high)


cdef inline void move_to_origin(Workspace* ws, Index j) noexcept nogil:
    if not ws.is_subproblem:
        ws.x[j] = projected_origin(ws, j)
    ws.state[j] = state_at(ws, j, ws.x[j])


cdef inline void bind_variable(Workspace* ws, Index j, State state) noexcept nogil:
    """Force a variable onto a bound, wherever rounding has left it."""
    ws.state[j], ws.last_bound = state, j
    cdef double bound = ws.lower[j] if state == LOWER else ws.upper[j]
    ws.candidates.delta[ws.candidates.slot[j]] = bound - ws.x[j]
    ws.changes += 1


cdef inline void move_free_variables(Workspace* ws, double alpha, double length) noexcept nogil:
    """Take this part of the factor's step, which has this length."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index p
    ws.path_length += alpha * length
    for p in range(f.k):
        ws.candidates.delta[ws.candidates.slot[f.variable[p]]] += alpha * f.step[p]
        f.y[p] *= 1 - alpha
