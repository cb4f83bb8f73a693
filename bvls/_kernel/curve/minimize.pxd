# Brent's search for the least value of a function on an interval, from "Algorithms for Minimization
# without Derivatives". The caller evaluates each point that is proposed, and tells the value.

cdef struct Sample:
    double at, value


cdef struct Minimizer:
    double low, high, tol
    Sample best, second, third
    double step, earlier_step
    bint begun


cdef Minimizer begin_minimizer(double low, double high, double tol) noexcept nogil

# False once the best point is within `tol` of a local minimum.
cdef bint propose(Minimizer* s, double* at) noexcept nogil

cdef void tell(Minimizer* s, double at, double value) noexcept nogil
