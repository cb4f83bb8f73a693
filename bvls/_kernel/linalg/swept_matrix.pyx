"""The sweep operator, with its changes of rank one gathered into blocks."""

from libc.math cimport copysign

from ..base.arena cimport take
from .blas cimport axpy, combine, copy, zero
from .blas3 cimport add_cross

cdef enum:
    MOST_WAITING = 32


cdef void lay_out_swept(SweptMatrix* s, Index n, Doubles T, Index ld, Arena* arena) noexcept nogil:
    cdef Index lines = MOST_WAITING if n else 0
    s.n, s.T, s.ld = n, T, ld
    s.left, s.right, s.weight = take(arena, lines * ld), take(arena, lines * ld), take(arena, lines)


cdef void load_swept(SweptMatrix* s, Doubles M, Index ld) noexcept nogil:
    cdef Index i, first
    s.waiting = 0
    for i in range(s.n):
        first = max(i - 7, 0)  # whole tiles: the vector loops read across the diagonal
        copy(s.n - first, M + i * ld + first, s.T + i * s.ld + first)


cdef void read_column(SweptMatrix* s, Index j, Doubles column) noexcept nogil:
    cdef Index i
    for i in range(j):
        column[i] = s.T[i * s.ld + j]
    copy(s.n - j, s.T + j * (s.ld + 1), column + j)
    for i in range(s.waiting):
        s.weight[i] = s.right[i * s.ld + j]
    combine(s.n, s.waiting, s.left, s.ld, NULL, 1, s.weight, column)


cdef void clear_index(SweptMatrix* s, Index j) noexcept nogil:
    cdef Index i
    for i in range(j):
        s.T[i * s.ld + j] = 0
    zero(s.n - j, s.T + j * (s.ld + 1))
    for i in range(s.waiting):
        s.left[i * s.ld + j] = s.right[i * s.ld + j] = 0


cdef void sweep_index(
    SweptMatrix* s, Index j, Doubles column, Index i, Doubles other, Control* control
) noexcept nogil:
    # With row and column j cleared, subtract u u' / pivot. u is the column, but with -1 in place of the
    # pivot on the way in, when that is positive, and 1 on the way out.
    cdef Doubles left = s.left + s.waiting * s.ld, right = s.right + s.waiting * s.ld
    cdef double factor = -1 / column[j]
    cdef Index t
    clear_index(s, j)
    copy(s.n, column, left)
    left[j] = copysign(1, factor)
    for t in range(s.n):
        right[t] = factor * left[t]
    if other != NULL:
        other[j] = 0
        axpy(s.n, right[i], left, other)
    s.waiting += 1
    if s.waiting == MOST_WAITING:
        add_cross(s.n, s.n, s.waiting, s.left, s.right, s.ld, True, 1, s.T, s.ld, True, control)
        s.waiting = 0
