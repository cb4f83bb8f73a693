# A point, by how much it misses the data and the rows, and the best point so far.
#
# Rounding grows with x, but what may be put down to rounding must not grow without end: on a ray that
# A does not see, x can run off until any residual looks like rounding.

from ..base.arena cimport Arena, Doubles, Index
from ..base.oversize cimport Score
from ..bounded.workspace cimport Workspace
from .limits cimport Limits


cdef struct Point:
    Limits limits
    double data_size    # the norm of b, plus the most that any limit forces on the variables A sees
    double growth       # what `cap` multiplies that by if x is vast, or 0 until it needs to know

    # What a method proposes.
    Doubles value       # n + p: x, and then the rows as far as the method keeps them
    Doubles multiplier  # n + p: positive at an upper limit, negative at a lower
    Doubles inherited   # n + p: the size of other terms whose rounding reaches each quantity
    Doubles inherited_force  # n: the same for each entry of the gradient

    # What `measure` finds. The Workspace has the residual and the gradient, divided by `unit`.
    Doubles actual      # n + p: x and H x
    Score score
    double unit
    double cap          # the size of data that limits the allowances for rounding

    # What `find_imbalance` finds, likewise divided.
    Doubles imbalance   # n: the negative gradient that no multiplier cancels
    Doubles forces      # n: the terms that the rows' multipliers put in that

    Doubles best        # n + p: `actual` for the best feasible point that `keep_if_best` has seen
    Score best_score    # with an infinite misfit if there is none
    double least_miss   # until there is, `best` is the point that misses the rows least, by this much
    Doubles scale, ceiling  # n each: scratch


cdef void lay_out_point(Point* point, Index n, Index p, Arena* arena) noexcept nogil

# For new data and limits: forget the best point, and find `data_size`.
cdef void reset_point(Point* point, Workspace* ws) noexcept nogil

# The norm of the variables that A sees.
cdef double size_of_point(Limits* limits, Doubles value) noexcept nogil

# Measure `value` on the caller's own A and H. The rest need a measured point.
cdef void measure(Point* point, Workspace* ws) noexcept nogil

cdef void find_imbalance(Point* point, Workspace* ws) noexcept nogil

# The most by which a row is out of its limits, or off the one that it has a multiplier for, relative
# to its own terms and those that it has inherited, as far as the size of x can account for them.
cdef double worst_excess(Point* point) noexcept nogil

# Remember the point if it is feasible, judged by its own size alone, and fits best so far; or if
# none has been feasible, and it comes nearest.
cdef void keep_if_best(Point* point) noexcept nogil

# Whether the point that is remembered makes a better report of a failure than the present one.
cdef bint is_worse_than_best(Point* point) noexcept nogil

# Make the best point the present one, with no multipliers, and measure it.
cdef void return_to_best(Point* point, Workspace* ws) noexcept nogil

# Zero the multipliers and all that is inherited.
cdef void clear_proof(Point* point) noexcept nogil
