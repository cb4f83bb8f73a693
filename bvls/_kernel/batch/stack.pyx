"""Reading one problem of a stack."""

from libc.math cimport INFINITY, fabs

from ..base.arena cimport as_doubles, reach


cdef bint load_errors(Stack* s, Index problem, Doubles sigma) noexcept nogil:
    cdef const double* source = locate(s, &s.sigma, problem)
    cdef Index i, down = s.sigma.down
    cdef bint positive = True
    for i in range(s.m):
        sigma[i] = source[i * down] if source else 1
        positive &= sigma[i] > 0
    return positive


cdef bint load_weighted_data(Stack* s, Index problem, Doubles sigma, Doubles b) noexcept nogil:
    cdef const double* source = locate(s, &s.b, problem)
    cdef Index i, down = s.b.down
    cdef bint finite = True
    for i in range(s.m):
        b[i] = source[i * down] / sigma[i] if s.sigma.data else source[i * down]
        finite &= fabs(b[i]) < INFINITY
    return finite


cdef bint load_bounds(Stack* s, Index problem, Doubles lb, Doubles ub, Index stride) noexcept nogil:
    cdef const double* lower = locate(s, &s.lb, problem)
    cdef const double* upper = locate(s, &s.ub, problem)
    cdef Index j
    cdef bint ordered = True
    for j in range(s.n):
        lb[j * stride], ub[j * stride] = lower[j * s.lb.down], upper[j * s.ub.down]
        ordered &= lb[j * stride] <= ub[j * stride]
    return ordered


cdef bint load_start(Stack* s, Index problem, Doubles x) noexcept nogil:
    cdef const double* source = locate(s, &s.start, problem)
    cdef Index j
    cdef bint finite = source != NULL
    for j in range(s.n if source else 0):
        x[j] = source[j * s.start.down]
        finite &= fabs(x[j]) < INFINITY
    return finite


cdef void copy_matrix(Stack* s, Index problem, Doubles sigma, Doubles room) noexcept nogil:
    cdef const double* source = locate(s, &s.A, problem)
    cdef double* row = reach(room, s.m * s.n)
    cdef Index i, j, n = s.n, across = s.A.across
    cdef double error
    for i in range(s.m):
        error = sigma[i]
        for j in range(n):
            row[j] = source[j * across] / error
        row, source = row + n, source + s.A.down


cdef void load_matrix(
    Stack* s, Index problem, Doubles sigma, Doubles room, ScaledMatrix* A
) noexcept nogil:
    cdef bint by_rows = (s.A.across == 1 or s.n == 1) and (s.A.down == s.n or s.m == 1)
    cdef bint by_columns = (s.A.down == 1 or s.m == 1) and (s.A.across == s.m or s.n == 1)
    A.m, A.n = s.m, s.n
    if s.sigma.data or not (by_rows or by_columns):
        copy_matrix(s, problem, sigma, room)
        A.data, A.by_rows = room, True
    else:
        A.data, A.by_rows = as_doubles(locate(s, &s.A, problem), s.m * s.n), not by_columns
    A.ld = s.n if A.by_rows else s.m
