"""The layout of a solve's state, and the moves that keep it consistent."""

from libc.math cimport INFINITY

from ..base.arena cimport padded, take, take_indices
from ..base.bits cimport pick
from ..linalg.blas cimport list_nonzero
from ..linalg.swept_matrix cimport lay_out_swept
from ..linalg.updated_qr cimport clear_factor, lay_out_factor
from .candidates cimport clear_candidates, lay_out_candidates, list_all_columns
from .matrix_data cimport N_CANDIDATES


cdef void lay_out_workspace(
    Workspace* ws, MatrixData* d, bint shared, Room* room, Arena* arena
) noexcept nogil:
    cdef Index m = d.A.m, n = d.A.n, slots
    cdef Index rows = n + d.compression.max_directions if d.tall else m
    ws.matrix, ws.n, ws.request = d, n, room
    ws.room = Room(min(m, n, room.columns), room.explicit) if room else Room(min(m, n), True)
    ws.b = take(arena, m)
    ws.r = take(arena, m)
    ws.row_scratch = take(arena, m)
    ws.compressed_b = take(arena, rows if d.tall else 0)
    ws.lower = take(arena, n)
    ws.upper = take(arena, n)
    ws.x = take(arena, n)
    ws.neg_gradient = take(arena, n)
    ws.solution = take(arena, n)
    ws.first = take(arena, n)
    ws.scratch = take(arena, n)
    ws.values = take(arena, n)
    ws.second_scratch = take(arena, n)
    ws.state = take_indices(arena, n)
    ws.refused = take_indices(arena, n)
    ws.chosen = take_indices(arena, n)
    ws.moved = take_indices(arena, n)
    ws.shortlist = take_indices(arena, SHORTLIST)
    lay_out_candidates(&ws.candidates, n, d.capacity, arena)
    lay_out_factor(&ws.factor, rows, min(m, n), ws.room.columns, ws.room.explicit, arena)
    lay_out_swept(&ws.tableau, n if LEAST_TABLEAU <= n <= m else 0, ws.factor.R, ws.factor.ldr, arena)
    ws.candidates.own_ld, ws.candidates.gram_ld = padded(m), d.gram_ld
    ws.candidates.own_gram, ws.candidates.own_columns = d.gram, d.scratch
    if not shared:
        return
    # The most that `choose_candidates` takes beside so many free columns.
    slots = min(d.capacity, ws.room.columns + ws.room.columns // 8 + 2 * N_CANDIDATES)
    if d.has_gram:
        ws.candidates.own_gram = take(arena, 0)
        slots = slots if ws.room.explicit and not d.tall else 0
    else:
        ws.candidates.gram_ld = padded(slots)
        ws.candidates.own_gram = take(arena, slots * padded(slots))
    ws.candidates.own_columns = take(arena, slots * padded(m))


cdef void discard_factor(Workspace* ws) noexcept nogil:
    ws.A, ws.target, ws.b_perp_norm = &ws.matrix.A, ws.b, 0
    ws.factored = ws.factor.explicit = False
    if ws.matrix.has_gram:
        list_all_columns(&ws.candidates, ws.matrix.gram, NULL, 0)
    else:
        clear_candidates(&ws.candidates)


cdef void classify(Workspace* ws) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef Index j
    clear_factor(f)
    for j in range(ws.n):
        ws.state[j] = state_at(ws, j, ws.x[j])
        if ws.state[j] != SUPERBASIC or ws.x[j] == 0:
            continue
        if f.k < f.capacity and ws.matrix.inverse_norm[j]:
            ws.state[j], f.variable[f.k] = FREE, j
            f.k += 1
        else:
            move_to_origin(ws, j)
            ws.measured, ws.path_length = False, INFINITY
    ws.factored = f.k == 0


cdef void commit(Workspace* ws) noexcept nogil:
    cdef Index t, slot, j
    cdef double x
    for t in range(list_nonzero(ws.candidates.size, ws.candidates.delta, ws.moved)):
        slot = ws.moved[t]
        j = ws.candidates.variable[slot]
        x = min(max(ws.x[j] + ws.candidates.delta[slot], ws.lower[j]), ws.upper[j])
        ws.x[j] = pick(ws.state[j] == LOWER, ws.lower[j], pick(ws.state[j] == UPPER, ws.upper[j], x))
        ws.candidates.delta[slot] = 0
