"""Mehrotra, "On the Implementation of a Primal-Dual Interior Point Method", for any penalties."""

from libc.math cimport isfinite, sqrt

from ..base.arena cimport Doubles, Index
from ..base.bits cimport clamp, pick
from ..base.control cimport interrupted
from ..linalg.blas cimport axpy, dot, dot_magnitudes, dots, largest, norm, zero
from ..simplex.loops cimport list_until
from .barrier cimport (
    CENTRE, CLEARANCE, DUAL_FALL, FORCE, HELD, HELD_AT, KINKED, LIMIT, MOVE, OFFSET, PRIMAL_FALL, SLACK,
    SLOPE, VALUE, Barrier, compact, factor_normal, field, find_moves, load_barrier, move_point,
    simd_advance, simd_classify, simd_clearances, simd_offsets, simd_steps,
)
from .barrier_start cimport start_inside
from .problem cimport resting_slope

cdef enum:
    MAX_STEPS = 60
    MAX_FUTILE = 3  # steps in a row

# Parts of a step. It goes the first of the way to a limit, and up to the second as it converges.
cdef double TO_LIMIT = 0.995, ALL_BUT = 1 - 1e-5
cdef double FUTILE = 0.03

# Parts of the first infeasibility, of the last gap, and of the first. Below the first and either of the
# others, a step shows what holds.
cdef double FEASIBLE = 1e-4, FAST = 0.03, SMALL = 1e-8

# At convergence the gap is this part of the objective's terms in the rows that hold, which no blunder
# adds to. If those are all zero, it is the second part of the first gap. Beyond the third it diverges.
cdef double CLOSED = 1e-12, CLOSED_AT_ZERO = 1e-10, LOST = 1e6
cdef double NEARLY = 1e4  # times either of the first two, is enough if it can get no further

# A row may rest if it is this many moves, its own and typical ones, from its kink; and if its slope is
# within the second part of its range from one end.
cdef double SAFE_MOVES = 3, SETTLED = 0.2

# Putting a row on its limit moves x by its slack over its force. A limit is taken to hold only if that
# is this many times less than a typical slack over the largest force.
cdef double FIRM = 1e4


# Parts of a Newton step.
cdef struct Lengths:
    double primal, dual


cdef double gap_of(Barrier* b) noexcept nogil:
    return (dot(b.count, field(b, SLACK), field(b, FORCE))
            + dot(b.count, field(b, SLACK + 1), field(b, FORCE + 1)))


cdef Index count_limits(Barrier* b) noexcept nogil:
    cdef Index i, count = 0
    for i in range(b.count):
        count += (field(b, FORCE)[i] > 0) + (field(b, FORCE + 1)[i] > 0)
    return count


cdef Lengths newton_step(Barrier* b, double target, bint corrected, double reach) noexcept nogil:
    """To make each slack times its force equal `target`. It goes `reach` of the way to a limit."""
    simd_offsets(b.count, b.fields, b.ld, target, corrected)
    find_moves(b, 1)
    simd_steps(b.count, b.fields, b.ld, target, corrected)
    return Lengths(reach / max(reach, largest(b.count, field(b, PRIMAL_FALL))),
                   reach / max(reach, largest(b.count, field(b, DUAL_FALL))))


cdef Index count_held(Barrier* b) noexcept nogil:
    simd_classify(b.count, b.fields, b.ld, FIRM * largest(b.count, field(b, SLOPE)) / b.slack)
    return <Index>dot(b.count, field(b, HELD), field(b, HELD))


cdef bint shrink(Barrier* b, Program* p, double rate) noexcept nogil:
    """Let rows rest that are far from their kinks and nearly at their slopes, if they are many.

    A limit is never dropped. Its force would go with it, and the others would push x across it.
    """
    cdef Doubles value = field(b, VALUE), centre = field(b, CENTRE), slope = field(b, OFFSET)
    cdef Index i, kept
    # If the gap keeps falling at this `rate`, the moves to come add up to a geometric series.
    cdef double moves = SAFE_MOVES * max(1, 2 * rate / max(1 - rate, 0.01))
    cdef double safe = moves * norm(b.count, field(b, MOVE)) / sqrt(b.count)
    simd_clearances(b.count, b.fields, b.ld, moves, SETTLED)
    kept = list_until(b.count, field(b, CLEARANCE), safe, b.kept)
    if 3 * kept > 2 * b.count or kept < b.rank:
        return False
    for i in range(b.count):
        slope[i] = pick(value[i] > centre[i], field(b, LIMIT + 1)[i], field(b, LIMIT)[i])
        if b.quantity[i] >= p.n:
            p.y[b.quantity[i] - p.n] = slope[i]
    for i in range(kept):
        slope[b.kept[i]] = 0
    dots(b.count, b.n, b.G, b.ld, NULL, slope, b.step)
    axpy(b.n, 1, b.step, b.cost)
    compact(b, kept)
    return True


cdef void report(Barrier* b, Program* p, Guess guess) noexcept nogil:
    cdef Index i, q
    cdef double slope
    cdef bint held, converged = guess == VERTEX or guess == FACE
    cdef bint is_tied = guess == FACE and dot(b.count, field(b, HELD), field(b, KINKED)) > b.n
    p.count, p.blur = 0, 10 * largest(b.count, field(b, MOVE)) if is_tied else 0
    for i in range(b.count):
        q, held = b.quantity[i], converged and field(b, HELD)[i] != 0
        slope = field(b, SLOPE)[i] * b.unit[i]
        if q < p.n:
            if held:
                p.x[q] = p.high[q] if field(b, FORCE + 1)[i] > field(b, FORCE)[i] else p.low[q]
            continue
        if not held:
            slope = resting_slope(p, q, field(b, VALUE)[i])
        elif p.kinked[q]:
            slope = clamp(slope, p.low[q], p.high[q])
        p.working[p.count], p.y[q - p.n] = q - p.n, slope
        p.count += 1
    for i in range(p.n):
        p.x[i] = clamp(p.x[i] if isfinite(p.x[i]) else 0, p.low[i], p.high[i])


cdef Lengths predict_and_correct(Barrier* b, double mean_product) noexcept nogil:
    """The more of the gap that a step straight to zero would leave, the more the real one centres."""
    cdef Lengths predicted = newton_step(b, 0, False, 1)
    cdef double gone = (predicted.primal + predicted.dual) / 2, left = 1 - gone
    return newton_step(b, left * left * left * mean_product, True, max(TO_LIMIT, ALL_BUT * gone))


cdef Guess iterate(Barrier* b, Program* p, bint may_shrink) noexcept nogil:
    cdef Index _, limits = count_limits(b), futile = 0
    cdef double gap = gap_of(b), first = gap, last, infeasibility = 1, terms, closed
    cdef Lengths lengths
    cdef bint is_vertex
    for _ in range(MAX_STEPS):
        if p.n_iter >= p.max_iter or interrupted(b.control, (4.0 * b.n + 50) * b.count):
            return UNFINISHED
        if not factor_normal(b):
            return UNFINISHED if b.control.stopped else DIVERGED
        p.n_iter, p.n_refactor = p.n_iter + 1, p.n_refactor + 1
        lengths = predict_and_correct(b, gap / limits)
        simd_advance(b.count, b.fields, b.ld, lengths.primal, lengths.dual)
        last, gap = gap, gap_of(b)
        futile = futile + 1 if max(lengths.primal, lengths.dual) < FUTILE else 0
        if not gap < LOST * first or futile > MAX_FUTILE:
            return DIVERGED
        move_point(b, p, lengths.primal)
        infeasibility *= 1 - min(lengths.primal, lengths.dual)
        if infeasibility < FEASIBLE and (gap < FAST * last or gap < SMALL * first):
            is_vertex = count_held(b) == b.rank
            terms = dot_magnitudes(b.count, field(b, SLOPE), field(b, HELD_AT))
            closed = CLOSED * terms or CLOSED_AT_ZERO * first
            if gap > (1 - FUTILE) * last:  # rounding has stopped it
                closed *= NEARLY
            if is_vertex and gap < FAST * last or gap <= closed:
                return VERTEX if is_vertex else FACE
        may_shrink &= gap > SMALL * first and b.count > 2 * b.n + 60  # later, moves are only rounding
        if may_shrink and shrink(b, p, gap / last):
            gap, limits = gap_of(b), count_limits(b)
    return DIVERGED


cdef Guess follow_central_path(Program* p, double share, bint may_shrink) noexcept nogil:
    cdef Barrier b
    cdef Guess guess
    if not load_barrier(&b, p, share):
        return UNFINISHED
    if not start_inside(&b, p, may_shrink):
        zero(p.n, p.x)
        return UNFINISHED if b.control.stopped else DIVERGED
    guess = iterate(&b, p, may_shrink)
    report(&b, p, guess)
    return guess
