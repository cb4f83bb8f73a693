# The owner of a linear program's memory. It is not safe for two threads at once.

cimport numpy as cnp

from .._kernel.base.control cimport Outcome
from .._kernel.program.problem cimport Program


cdef class Engine:
    cdef Program program
    cdef object memory, source  # the arena, and whatever else the program points into
    cdef public object guide    # a Guide, or None
    cdef bint restarted         # since the guide last saw it

    cdef int take_advice(self) except -1
    cdef int raise_failure(self, Outcome outcome) except -1


# The entries of a float64 vector of this size, or null for None.
cdef const double* data_of(cnp.ndarray vector, Py_ssize_t size) except? NULL
