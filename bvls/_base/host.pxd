cimport numpy as cnp

from .._kernel.base.arena cimport Arena, Doubles, Index, as_doubles
from .._kernel.base.control cimport Control

# One that lets Python's signal handlers run, and other threads cancel, while a kernel works.
cdef Control new_control(bint may_thread) noexcept

# Pass on the exception of a signal handler that stopped a kernel.
cdef int raise_pending() except -1

# Give memory to an arena that has counted its needs. Pages never touched cost nothing.
cdef object allocate(Arena* arena)

cdef cnp.ndarray new_vector(Index size, int typenum)
cdef cnp.ndarray copy_of(const double* values, Index count)


cdef inline Doubles entries(cnp.ndarray array) noexcept:
    return as_doubles(cnp.PyArray_DATA(array), cnp.PyArray_SIZE(array))
