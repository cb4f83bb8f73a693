"""The candidate list, and its Gram matrix."""

from ..base.arena cimport take, take_indices
from ..linalg.blas cimport copy, zero
from ..linalg.blas3 cimport add_cross
from ..linalg.rough_gram cimport Columns, Target, add_rough_gram
from ..linalg.scaled_matrix cimport gather


cdef void lay_out_candidates(Candidates* c, Index n, Index capacity, Arena* arena) noexcept nogil:
    c.n = n
    c.variable = take_indices(arena, capacity)
    c.slot = take_indices(arena, n)
    c.delta = take(arena, capacity)


cdef void clear_candidates(Candidates* c) noexcept nogil:
    cdef Index j
    c.size, c.whole = 0, False
    c.columns, c.ld, c.gram = c.own_columns, c.own_ld, c.own_gram
    for j in range(c.n):
        c.slot[j] = -1


cdef void list_all_columns(Candidates* c, Doubles gram, Doubles columns, Index ld) noexcept nogil:
    cdef Index j
    c.size, c.whole = c.n, True
    c.columns, c.ld, c.gram = columns, ld, gram
    for j in range(c.n):
        c.slot[j] = c.variable[j] = j
    zero(c.n, c.delta)


cdef void move_last(Candidates* c, Index slot, Index m, Contents contents) noexcept nogil:
    """Fill `slot` with the column in the last one."""
    cdef Index t, last = c.size - 1, ld = c.gram_ld
    c.variable[slot] = c.variable[last]
    c.slot[c.variable[slot]] = slot
    if contents != ROUGH_GRAM:
        copy(m, c.columns + last * c.ld, c.columns + slot * c.ld)
    if contents != COLUMNS:
        copy(last, c.gram + last * ld, c.gram + slot * ld)
        c.gram[slot * ld + slot] = c.gram[last * ld + last]
        for t in range(last):
            c.gram[t * ld + slot] = c.gram[slot * ld + t]


cdef void extend_gram(
    Candidates* c, ScaledMatrix* A, Index old, Contents contents, Control* control
) noexcept nogil:
    """Add the products that involve slots from `old` on."""
    cdef Index i, j, top = old, size = c.size, ld = c.gram_ld
    cdef Doubles G = c.gram, new = c.columns + old * c.ld
    for i in range(size):
        zero(size - old, G + i * ld + old)
    if contents == ROUGH_GRAM:
        add_rough_gram(Columns(A, c.variable, old, size), 0, A.m, Target(G, ld, c.columns), control)
    else:
        add_cross(old, size - old, A.m, c.columns, new, c.ld, False, 1, G + old, ld, False, control)
        add_cross(size - old, size - old, A.m, new, new, c.ld, False, 1, G + old * (ld + 1), ld, True,
                  control)
    while top < size:
        for i in range(min(top + 8, size)):
            for j in range(max(top, i + 1), min(top + 8, size)):
                G[j * ld + i] = G[i * ld + j]
        top += 8


cdef void set_candidates(
    Candidates* c, ScaledMatrix* A, Index count, Indices wanted, Contents contents, Control* control
) noexcept nogil:
    cdef Index t, slot, old, missing = 0
    # The deltas, all zero, serve for a moment to mark the slots that stay.
    for t in range(count):
        slot = c.slot[wanted[t]]
        if slot >= 0:
            c.delta[slot] = 1
        else:
            wanted[missing] = wanted[t]
            missing += 1
    for slot in range(c.size - 1, -1, -1):
        if c.delta[slot] == 0:
            c.slot[c.variable[slot]] = -1
            if slot < c.size - 1:
                move_last(c, slot, A.m, contents)
            c.size -= 1
    old = c.size
    for t in range(missing):
        c.variable[old + t], c.slot[wanted[t]] = wanted[t], old + t
    c.size += missing
    zero(c.size, c.delta)
    if contents != ROUGH_GRAM:
        gather(A, 0, A.m, missing, wanted, c.columns + old * c.ld, c.ld)
    if contents != COLUMNS and missing:
        extend_gram(c, A, old, contents, control)
