# Many problems of one size, read where they lie.
#
# The problems are numbered through a box of leading axes, in C order. Each argument has its own strides
# along those axes, and a stride of zero makes problems share it. All strides are in entries.

from ..base.arena cimport Doubles, Index
from ..base.control cimport Outcome
from ..bounded.solve cimport Output
from ..linalg.scaled_matrix cimport ScaledMatrix


cdef enum:
    MAX_AXES = 16


cdef struct Operand:
    const double* data  # null if the argument is absent
    Index[MAX_AXES] strides
    Index down, across  # within one problem; a vector has only the first


cdef struct Stack:
    Index m, n, count, ndim
    Index[MAX_AXES] shape
    Operand A, b, sigma, lb, ub, start
    Operand option      # one number for each problem, such as its quantile
    bint shares_matrix  # whether all have one A and one sigma, so that work on those is worth keeping


# The fields of the results. Each holds one problem after another, for more problems than the stack's.
cdef struct Results:
    Index first              # the place there of the stack's first problem,
    Index[MAX_AXES] strides  # and how it changes along each axis
    Index p                  # constraint rows
    double* x
    double* multipliers
    Index* active
    double* constraint_multipliers
    double* misfit
    double* optimality
    Index* status            # an Outcome
    Index* n_iter
    Index* n_refactor


cdef inline Index distance(Stack* s, const Index* strides, Index problem) noexcept nogil:
    cdef Index axis, total = 0
    for axis in range(s.ndim - 1, 0, -1):
        total += problem % s.shape[axis] * strides[axis]
        problem //= s.shape[axis]
    return total + problem * strides[0]


cdef inline const double* locate(Stack* s, Operand* operand, Index problem) noexcept nogil:
    return operand.data + distance(s, operand.strides, problem) if operand.data else NULL


cdef inline Index place_of(Stack* s, Results* results, Index problem) noexcept nogil:
    return results.first + distance(s, results.strides, problem)


cdef inline bint varies(Stack* s, Operand* operand) noexcept nogil:
    cdef Index axis
    for axis in range(s.ndim if operand.data else 0):
        if operand.strides[axis]:
            return True
    return False


cdef inline bint is_as_before(Stack* s, Operand* operand, Index problem) noexcept nogil:
    """Whether this problem shares the argument with the one before it."""
    return problem > 0 and locate(s, operand, problem) == locate(s, operand, problem - 1)


cdef inline Output output_at(Results* results, Index n, Index place) noexcept nogil:
    return Output(
        results.x + place * n, results.multipliers + place * n, results.active + place * n,
        results.constraint_multipliers + place * results.p, 0, 0,
    )


cdef inline void record(
    Results* results, Index place, Outcome outcome, double misfit, double optimality, Index n_iter,
    Index n_refactor,
) noexcept nogil:
    results.status[place], results.misfit[place] = outcome, misfit
    results.optimality[place] = optimality
    results.n_iter[place], results.n_refactor[place] = n_iter, n_refactor


# Each of these copies a part of one problem, and is False if that part cannot be used.

# Ones if there is no sigma. They must be positive.
cdef bint load_errors(Stack* s, Index problem, Doubles sigma) noexcept nogil

# b / sigma, which must be finite.
cdef bint load_weighted_data(Stack* s, Index problem, Doubles sigma, Doubles b) noexcept nogil

# Into entries that are `stride` apart. Neither may be NaN.
cdef bint load_bounds(Stack* s, Index problem, Doubles lb, Doubles ub, Index stride) noexcept nogil

# There must be one, and a finite one.
cdef bint load_start(Stack* s, Index problem, Doubles x) noexcept nogil


# Write A / sigma to `room`, by rows.
cdef void copy_matrix(Stack* s, Index problem, Doubles sigma, Doubles room) noexcept nogil

# Point at the same matrix. It is copied only if it has weights, or a layout that no kernel reads.
cdef void load_matrix(
    Stack* s, Index problem, Doubles sigma, Doubles room, ScaledMatrix* A
) noexcept nogil
