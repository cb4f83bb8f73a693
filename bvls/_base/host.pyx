"""What a kernel needs from Python: memory, and a look at the signals."""

from cpython.exc cimport PyErr_Occurred
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from .threads import JOB_ERRORS

cnp.import_array()

cdef extern from *:
    """
    #include <time.h>
    static double seconds_now(void) {
        struct timespec now;
        timespec_get(&now, TIME_UTC);
        return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    }
    """
    double seconds_now() nogil
    int check_signals "PyErr_CheckSignals"()
    void set_error "PyErr_SetNone"(object)

cdef double LOOK_EVERY = 0.05  # seconds; taking the GIL may mean a wait for another thread


cdef bint signal_raised() noexcept with gil:
    # The exception stays set until the kernel has returned, and `raise_pending` passes it on.
    if JOB_ERRORS.get():
        set_error(KeyboardInterrupt)
        return True
    return check_signals() != 0


cdef bint should_stop(double* next_look) noexcept nogil:
    cdef double now = seconds_now()
    if 0 < next_look[0] - now <= LOOK_EVERY:
        return False
    next_look[0] = now + LOOK_EVERY
    return signal_raised()


cdef int raise_pending() except -1:
    return -1 if PyErr_Occurred() else 0


cdef Control new_control(bint may_thread) noexcept:
    return Control(should_stop, 0, 0, False, may_thread)


cdef object allocate(Arena* arena):
    cdef cnp.npy_intp length = arena.used + 8
    memory = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    arena.base = <double*>((<uintptr_t>cnp.PyArray_DATA(memory) + 63) & ~(<uintptr_t>63))
    arena.used = 0
    return memory


cdef cnp.ndarray new_vector(Index size, int typenum):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_EMPTY(1, &length, typenum, 0)


cdef cnp.ndarray copy_of(const double* values, Index count):
    cdef cnp.ndarray vector = new_vector(count, cnp.NPY_DOUBLE)
    memcpy(cnp.PyArray_DATA(vector), values, count * sizeof(double))
    return vector
