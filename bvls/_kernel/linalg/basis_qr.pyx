"""A square QR factorisation, updated with Givens rotations."""

from ..base.arena cimport padded, take
from .blas cimport back_substitute, combine, copy, dots, forward_substitute, rotate, rotation, zero


cdef void lay_out_qr(BasisQR* f, Index capacity, Arena* arena) noexcept nogil:
    f.rows, f.columns, f.ld = 0, 0, padded(capacity)
    f.Qt = take(arena, capacity * f.ld)
    f.R = take(arena, capacity * f.ld)
    f.scratch = take(arena, capacity)


cdef void remove_column(BasisQR* f, Index position) noexcept nogil:
    cdef Index i, ld = f.ld
    cdef double c, s
    cdef Doubles row
    f.columns -= 1
    for i in range(position + 1):
        copy(f.columns - position, f.R + i * ld + position + 1, f.R + i * ld + position)
    # Row i is in its new place, and row i + 1 moves there as it is rotated.
    for i in range(position, f.columns):
        row = f.R + i * ld + i
        row[0] = rotation(row[0], row[ld + 1], &c, &s)
        rotate(f.columns - i - 1, c, s, row + 1, row + ld + 2, 1)
        rotate(f.rows, c, s, f.Qt + i * ld, f.Qt + (i + 1) * ld, 0)


cdef void remove_row(BasisQR* f, Index position) noexcept nogil:
    """Rotate the row's part of Q into the last row of Q', which is then dropped with that of R."""
    cdef Index i, ld = f.ld, last = f.rows - 1
    cdef Doubles q = f.Qt + last * ld, r = f.R + last * ld, row
    cdef double c, s, length = q[position]
    zero(min(last, f.columns), r)
    for i in range(last - 1, -1, -1):
        row = f.Qt + i * ld
        length = rotation(length, row[position], &c, &s)
        rotate(f.columns - i, c, s, r + i, f.R + i * ld + i, 0)
        rotate(position, c, s, q, row, 0)
        rotate(last - position, c, s, q + position + 1, row + position + 1, 1)
    f.rows = last


cdef void append_row(BasisQR* f, Doubles row) noexcept nogil:
    cdef Index i, ld = f.ld, last = f.rows
    cdef Doubles q = f.Qt + last * ld, r = f.R + last * ld, diagonal
    cdef double c, s
    copy(f.columns, row, r)
    zero(last, q)
    q[last] = 1
    f.rows += 1
    for i in range(last):
        if r[i] == 0:  # as it mostly is in a network
            f.Qt[i * ld + last] = 0
            continue
        diagonal = f.R + i * ld + i
        diagonal[0] = rotation(diagonal[0], r[i], &c, &s)
        rotate(f.columns - i - 1, c, s, diagonal + 1, r + i + 1, 0)
        rotate(last, c, s, f.Qt + i * ld, q, 0)
        f.Qt[i * ld + last] = s * q[last]
        q[last] *= c


cdef void append_column(BasisQR* f, Doubles column) noexcept nogil:
    cdef Index i
    dots(f.rows, f.rows, f.Qt, f.ld, NULL, column, f.scratch)
    for i in range(f.rows):
        f.R[i * f.ld + f.columns] = f.scratch[i]
    f.columns += 1


cdef void solve_primal(BasisQR* f, Doubles v, Doubles out) noexcept nogil:
    dots(f.rows, f.rows, f.Qt, f.ld, NULL, v, out)
    back_substitute(f.rows, f.R, f.ld, out)


cdef void solve_dual(BasisQR* f, Doubles v, Doubles out) noexcept nogil:
    forward_substitute(f.rows, f.R, f.ld, v)
    zero(f.rows, out)
    combine(f.rows, f.rows, f.Qt, f.ld, NULL, -1, v, out)
