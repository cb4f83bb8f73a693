# A guess at x and y, by Mehrotra's predictor-corrector method.
#
# The simplex method goes from basis to basis, and with a smooth matrix most of those far from the
# optimum are singular to rounding. This method needs no basis, and takes about as many steps whatever
# the ties.

from .problem cimport Program


cdef enum Guess:
    VERTEX      # as many limits and kinks hold as there are unknowns
    FACE        # it converged, but more hold or fewer
    DIVERGED    # as it must if there is no optimum
    UNFINISHED  # for want of iterations or memory, or by an interrupt


# On the working rows, from any x. Each variable's cost is `cost` plus `share` times its own. If it
# `may_shrink`, rows that are far from their kinks leave the working set on the way, and rest; and
# blunders are brought nearer.
# Afterwards the variables that are held are on their bounds, and y says which rows are held.
cdef Guess follow_central_path(Program* p, double share, bint may_shrink) noexcept nogil
