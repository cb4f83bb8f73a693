"""Column scales, the Gram matrix and the compression of one matrix."""

from cpython.pythread cimport WAIT_LOCK, PyThread_acquire_lock, PyThread_release_lock
from libc.math cimport fabs, isfinite, sqrt
from tolerances cimport SQUARE_MIN, TINY_ENTRY_RTOL

from ..base.arena cimport padded, take, take_indices
from ..base.bits cimport power_of_two
from ..base.control cimport INTERRUPTED, NOT_FINITE, PROCEED, interrupted
from ..linalg.blas cimport add_squares, combine, dot, forward_substitute, largest, zero
from ..linalg.blas3 cimport add_cross
from ..linalg.rough_gram cimport Target, rough_scratch, scale_by_sample, square_roughly
from ..linalg.scaled_matrix cimport multiply_transposed, offset
from ..linalg.tall_qr cimport compress_matrix, lay_out_compression

cdef enum:
    CHEAP_GRAM = 128    # up to this many columns, A'A costs less than the passes that avoid it
    TALL_GRAM = 384     # or this many if A is tall, when each pass has to come from memory
    SPARE_ROWS = 4      # rows of A that can change before the compression is made afresh
    CACHED_ROWS = 48    # rows visited together, so that they come from memory once
    CACHED_COLUMN = 512
    BAND_ROWS = 32      # rows whose empty ends are found together

    # Rough products need this many columns. All of A'A needs so many rows for each, to pay for a
    # sample; and candidates so many products for each column of A, to pay for the passes.
    ROUGH_COLUMNS = 80
    ROUGH_HEIGHT = 32
    ROUGH_AREA = 32

cdef double ROUGH_CONDITION = 20   # of a sample; beyond it a step takes more than two passes to refine
cdef double ROUGH_CURVATURE = 0.1  # a gradient step that meets less shows a worse condition to come


cdef void lay_out_matrix_data(
    MatrixData* d, Index m, Index n, bint mutable, Arena* arena
) noexcept nogil:
    d.A.m, d.A.n = m, n
    d.A.scale = take(arena, n)
    d.unit = take(arena, n)
    d.inverse_norm = take(arena, n)
    d.capacity = min(n, m + max(m, <Index>CHEAP_GRAM))  # so a cheap A'A always has room
    d.band = take_indices(arena, 2 * d.capacity)
    d.gram_ld = padded(d.capacity)
    d.gram = take(arena, d.gram_ld * d.capacity)
    d.scratch = take(arena, padded(m) * d.capacity)
    d.tall = m >= 2 * n + SPARE_ROWS
    if d.tall:
        lay_out_compression(&d.compression, m, n, SPARE_ROWS if mutable else 0, d.scratch, arena)


cdef void clear_gram(MatrixData* d) noexcept nogil:
    cdef Index j
    zero(d.A.n * d.gram_ld, d.gram)
    for j in range(d.A.n):
        d.band[2 * j], d.band[2 * j + 1] = j, j + 1


cdef void add_rows_to_gram(
    MatrixData* d, Index top, Index rows, Index first, Index last, Control* control
) noexcept nogil:
    """Add the unscaled products of columns [first, last) over these rows."""
    cdef Doubles block = d.A.data + offset(&d.A, top, first)
    cdef Index j
    add_cross(last - first, last - first, rows, block, block, d.A.ld, d.A.by_rows, 1,
              d.gram + first * (d.gram_ld + 1), d.gram_ld, True, control)
    for j in range(first, last if rows else first):
        d.band[2 * j], d.band[2 * j + 1] = min(d.band[2 * j], first), max(d.band[2 * j + 1], last)


cdef void finish_gram(MatrixData* d) noexcept nogil:
    """Scale the upper triangle, and mirror it."""
    cdef Index n = d.A.n, ld = d.gram_ld, i, j, top = 0, last
    cdef Doubles row
    cdef double scale
    while top < n:
        last = 0
        for i in range(top, min(top + 8, n)):
            last = max(last, d.band[2 * i + 1])
        for j in range(top, last):
            row, scale = d.gram + j * ld, d.A.scale[j]
            for i in range(top, min(top + 8, j + 1)):
                row[i] = d.gram[i * ld + j] * scale * d.A.scale[i]
                d.gram[i * ld + j] = row[i]
        top += 8
    trim_band(d)


cdef void trim_band(MatrixData* d) noexcept nogil:
    cdef Index n = d.A.n, ld = d.gram_ld, j, first, last, inside = 0
    cdef Doubles row
    for j in range(n):
        row, first, last = d.gram + j * ld, d.band[2 * j], d.band[2 * j + 1]
        while first < j and row[first] == 0:
            first += 1
        while last > j and row[last - 1] == 0:
            last -= 1
        d.band[2 * j], d.band[2 * j + 1] = first, last
        inside += last - first
    d.has_gram, d.banded = True, 2 * inside < n * n


cdef bint is_empty(ScaledMatrix* A, Index top, Index rows, Index first, Index width) noexcept nogil:
    """Whether this block is negligible beside each of its columns."""
    cdef Index i, lines = rows if A.by_rows else width, length = width if A.by_rows else rows
    cdef double negligible = TINY_ENTRY_RTOL / largest(width, A.scale + first)
    for i in range(lines):
        if largest(length, A.data + offset(A, top, first) + i * A.ld) > negligible:
            return False
    return True


cdef bint has_safe_scales(MatrixData* d) noexcept nogil:
    cdef Index j
    for j in range(d.A.n):
        if not SQUARE_MIN < d.unit[j] * d.unit[j] < 1 / SQUARE_MIN:
            return False
    return True


cdef bint find_band(ScaledMatrix* A, Index top, Index rows, Index* first, Index* last) noexcept nogil:
    """The columns that these rows use. False if they are so many that it is best to take all."""
    cdef Index width = 256  # of the first blocks that are tried
    first[0], last[0] = 0, A.n
    while width:
        while first[0] + width <= last[0] and is_empty(A, top, rows, first[0], width):
            first[0] += width
        while last[0] - width >= first[0] and is_empty(A, top, rows, last[0] - width, width):
            last[0] -= width
        width //= 4
    return 8 * (last[0] - first[0]) < 7 * A.n


cdef bint gram_is_cheaper(MatrixData* d, Index count) noexcept nogil:
    cdef Index m = d.A.m, top = 0, rows, first, last
    cdef double work = 0, allowed = <double>m * count * count
    while top < m and work < allowed:
        rows = min(BAND_ROWS, m - top)
        find_band(&d.A, top, rows, &first, &last)
        work += <double>rows * (last - first) * (last - first)
        top += rows
    return work < allowed


cdef void form_gram(MatrixData* d, Index top, Index bottom, Control* control) noexcept nogil:
    """Banded rows, as in a convolution or a smoothing penalty, go at once; full rows go together."""
    cdef Index waiting = top, rows, first, last
    clear_gram(d)
    while top < bottom and not control.stopped:
        rows = min(BAND_ROWS, bottom - top)
        if find_band(&d.A, top, rows, &first, &last):
            add_rows_to_gram(d, waiting, top - waiting, 0, d.A.n, control)
            add_rows_to_gram(d, top, rows, first, last, control)
            waiting = top + rows
        top += rows
    add_rows_to_gram(d, waiting, bottom - waiting, 0, d.A.n, control)


cdef void ensure_gram(MatrixData* d, Control* control) noexcept nogil:
    if d.has_gram or d.spare_gram or d.A.n > d.capacity or not has_safe_scales(d):
        return
    form_gram(d, 0, d.A.m, control)
    if not control.stopped:
        finish_gram(d)


cdef void square_rows(
    MatrixData* d, Index top, Index bottom, Doubles norms, Control* control
) noexcept nogil:
    cdef Index j
    for j in range(d.A.n):
        d.A.scale[j] = 1 / power_of_two(norms[j])
    form_gram(d, top, bottom, control)
    for j in range(d.A.n):
        d.A.scale[j] = 1
    finish_gram(d)
    d.equilibrated = d.has_gram = False


cdef bint has_room_to_round(MatrixData* d) noexcept nogil:
    return d.may_be_rough and rough_scratch(d.capacity) <= d.A.m * d.capacity


cdef bint suits_rough_candidates(MatrixData* d, Index count, double curvature) noexcept nogil:
    cdef bint pays = count >= ROUGH_COLUMNS and count * count >= ROUGH_AREA * d.A.n
    return pays and has_room_to_round(d) and curvature > ROUGH_CURVATURE and 5 * count <= 4 * d.A.m


cdef bint sum_rough_squares(
    MatrixData* d, Doubles b, Doubles product, Doubles squares, Control* control
) noexcept nogil:
    """`sum_squares` with a rough A'A. False if that would not pay, or has overflowed."""
    cdef Index j, n = d.A.n
    cdef Target gram = Target(d.gram, d.gram_ld, d.scratch)
    if not (has_room_to_round(d) and d.A.by_rows and n >= ROUGH_COLUMNS and d.A.m >= ROUGH_HEIGHT * n):
        return False
    if not scale_by_sample(&d.A, gram, squares, control) < ROUGH_CONDITION:
        return False
    square_roughly(&d.A, gram, b, product, control)
    for j in range(n):
        squares[j], d.band[2 * j], d.band[2 * j + 1] = d.gram[j * (d.gram_ld + 1)], 0, n
        if not squares[j] < 1 / SQUARE_MIN:
            return False
    return True


cdef void sum_squares(
    MatrixData* d, bint with_gram, Doubles b, Doubles product, Doubles squares, Control* control
) noexcept nogil:
    """One pass over the unscaled matrix for its columns' squared norms, A'b and perhaps A'A."""
    cdef ScaledMatrix* A = &d.A
    cdef Index n = A.n, top = 0, rows, j
    cdef Index step = (CACHED_ROWS if with_gram else 4 + 2048 // (n + 1) // 4 * 4) if A.by_rows \
        else CACHED_COLUMN if with_gram else A.m
    cdef Doubles block
    zero(n, squares)
    if b != NULL:
        zero(n, product)
    if with_gram:
        clear_gram(d)
    while top < A.m and not interrupted(control, <double>step * n):
        rows, block = min(step, A.m - top), A.data + offset(A, top, 0)
        if not A.by_rows:
            for j in range(n):
                if b != NULL:
                    product[j] += dot(rows, block + j * A.ld, b + top)
                if not with_gram:
                    squares[j] += dot(rows, block + j * A.ld, block + j * A.ld)
        else:
            if b != NULL:
                combine(n, rows, block, A.ld, NULL, 1, b + top, product)
            if not with_gram:
                add_squares(n, rows, block, A.ld, squares)
        if with_gram:
            add_rows_to_gram(d, top, rows, 0, n, control)
        top += rows
    if with_gram:
        for j in range(n):
            squares[j] = d.gram[j * (d.gram_ld + 1)]


cdef double rescued_square(ScaledMatrix* A, Index j, double* unit) noexcept nogil:
    """The squared norm of column j in a `unit` chosen to keep it in range."""
    cdef Index i
    cdef double peak = 0, total = 0, entry
    for i in range(A.m):
        peak = max(peak, fabs(A.data[offset(A, i, j)]))
    unit[0] = power_of_two(peak)
    for i in range(A.m):
        entry = A.data[offset(A, i, j)] / unit[0]
        total += entry * entry
    return total


cdef inline void scale_column(MatrixData* d, Index j, double length, double unit) noexcept nogil:
    """Its norm is this `length` in this `unit`."""
    d.unit[j] = power_of_two(length * unit)
    d.A.scale[j] = 1 / d.unit[j]
    d.inverse_norm[j] = d.unit[j] / unit / length if length else 0


cdef void adopt_gram(MatrixData* d) noexcept nogil:
    cdef Index i, j, n = d.A.n
    cdef double square, scale
    cdef Doubles row
    for j in range(n):
        square = d.gram[j * (d.gram_ld + 1)]
        if not SQUARE_MIN < square < 1 / SQUARE_MIN:
            return
        scale_column(d, j, sqrt(square), 1)
    for j in range(n):
        row, scale = d.gram + j * d.gram_ld, d.A.scale[j]
        for i in range(n):
            row[i] *= scale * d.A.scale[i]
        d.band[2 * j], d.band[2 * j + 1] = 0, n
    trim_band(d)
    d.equilibrated, d.compressed, d.row_changes = True, False, 0
    d.version += 1


cdef Outcome equilibrate(MatrixData* d, Doubles b, Doubles product, Control* control) noexcept nogil:
    cdef Index j, n = d.A.n
    cdef bint with_gram = n <= CHEAP_GRAM or n <= TALL_GRAM and n * n <= 64 * d.A.m, in_range = True
    cdef double square, unit, length
    with_gram &= not d.spare_gram
    d.has_gram = d.compressed = False
    d.row_changes = 0
    d.is_rough = with_gram and b != NULL and sum_rough_squares(d, b, product, d.inverse_norm, control)
    if not d.is_rough:
        sum_squares(d, with_gram, b, product, d.inverse_norm, control)
    for j in range(n):
        square, unit = d.inverse_norm[j], 1
        if not SQUARE_MIN < square < 1 / SQUARE_MIN:
            if interrupted(control, 20.0 * d.A.m):
                break
            square = rescued_square(&d.A, j, &unit)
            if not isfinite(square):
                return NOT_FINITE
            in_range = in_range and square == 0
        length = sqrt(square) if d.least_norm == NULL else max(sqrt(square), d.least_norm[j] / unit)
        scale_column(d, j, length, unit)
    if control.stopped:
        return INTERRUPTED
    if with_gram and in_range:
        finish_gram(d)
    if b != NULL and in_range:
        for j in range(n):
            product[j] *= d.A.scale[j]
    elif b != NULL:
        multiply_transposed(&d.A, b, product)
    d.equilibrated = True
    d.version += 1
    return PROCEED


cdef void ensure_compression(MatrixData* d, Control* control) noexcept nogil:
    if d.compression_lock:
        PyThread_acquire_lock(d.compression_lock, WAIT_LOCK)
    if not d.compressed:
        compress_matrix(&d.compression, &d.A, control)
        d.compressed = not control.stopped
    if d.compression_lock:
        PyThread_release_lock(d.compression_lock)


cdef void apply_weights(MatrixData* d, const double* b, Index stride, Doubles out) noexcept nogil:
    cdef Index i, m = d.A.m
    if d.sigma != NULL:
        for i in range(m):
            out[i] = b[i * stride] / d.sigma[i]
    else:
        for i in range(m):
            out[i] = b[i * stride]
    if d.whitener != NULL:
        forward_substitute(m, d.whitener, m, out)
