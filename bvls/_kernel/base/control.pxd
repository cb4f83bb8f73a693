# How a kernel ends, and how its caller can stop it.

cdef enum Outcome:
    # The values of bvls.Status.
    OPTIMAL = 0
    ITERATION_LIMIT = 1
    STALLED = 2
    OUT_OF_RANGE = 3
    # No result.
    NOT_FINITE = -1
    INTERRUPTED = -2
    NO_MEMORY = -3
    INFEASIBLE = -4
    UNBOUNDED = -5
    # Between kernels only.
    PROCEED = 10
    ILL_CONDITIONED = 11
    CONVERGED = 12  # a loop sees nothing more to gain; only a `kkt` module may make that OPTIMAL
    REMEASURE = 13  # go back to A itself for the gradient


cdef struct Control:
    bint (*should_stop)(double* next_look) noexcept nogil  # may be null
    double next_look  # a time, which is should_stop's to keep
    double work       # multiplications since should_stop was last asked
    bint stopped
    bint may_thread   # whether large products may go to BLAS, which starts its own threads


cdef inline bint interrupted(Control* control, double work) noexcept nogil:
    """Account for `work`, and ask the caller every few milliseconds whether to stop."""
    control.work += work
    if control.work > 5e6 and not control.stopped:
        control.work = 0
        control.stopped = control.should_stop != NULL and control.should_stop(&control.next_look)
    return control.stopped
