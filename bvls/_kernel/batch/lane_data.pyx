"""Transposing a group's data into its lanes, and the passes over A."""

from libc.string cimport memcpy
from tolerances cimport TINY_ENTRY_RTOL

from ..base.arena cimport reach
from ..bounded.matrix_data cimport MatrixData, apply_weights
from ..linalg.blas cimport Product, add_squares, simd_cross_rows, zero
from ..linalg.scaled_matrix cimport ScaledMatrix, offset
from .lane_matrices cimport square_matrices, weigh_pairs
from .lanes cimport (
    CACHED_ROWS, GROUP_SIZE, MATRICES, NOTHING, WEIGHTS, LaneMatrices, Lanes, simd_gather_lanes,
    simd_invert_errors, simd_sweep_lanes, simd_weigh_lanes,
)
from .stack cimport Operand, locate


cdef extern from "simd.h" nogil:
    void PREFETCH(const double*)


cdef void find_sources(
    Stack* s, Operand* operand, Index first, Index count, const double** sources
) noexcept nogil:
    """Spare lanes repeat the last problem."""
    cdef Index lane
    for lane in range(GROUP_SIZE):
        sources[lane] = locate(s, operand, first + min(lane, count - 1))


cdef void load_rows(Stack* s, Operand* vectors, Index first, Index count, Doubles rows) noexcept nogil:
    """Transpose a vector of each problem into its lane."""
    cdef const double* sources[GROUP_SIZE]
    cdef double* target = reach(rows, s.m * GROUP_SIZE)
    cdef Index i, line
    find_sources(s, vectors, first, count, sources)
    if count == GROUP_SIZE and s.ndim == 1 and vectors.strides[0] == 1:
        for i in range(s.m):
            memcpy(target + i * GROUP_SIZE, sources[0] + i * vectors.down, GROUP_SIZE * sizeof(double))
            for line in range(GROUP_SIZE // 8):  # the next group's, which are too scattered to foresee
                PREFETCH(sources[0] + i * vectors.down + GROUP_SIZE + 8 * line + 7)
    else:
        simd_gather_lanes((count + 7) & ~7, s.m, sources, vectors.down, target)


cdef void load_shared(Lockstep* g, Workspace* ws, Stack* s, Index first, Index count) noexcept nogil:
    """The data, weighted as the Workspace's matrix is."""
    cdef MatrixData* d = ws.matrix
    cdef Index i, lane
    cdef double sigma
    load_rows(s, &s.b, first, count, g.data)
    for lane in range(count if d.whitener != NULL else 0):
        apply_weights(d, reach(g.data + lane, 1), GROUP_SIZE, ws.b)
        for i in range(s.m):
            g.data[i * GROUP_SIZE + lane] = ws.b[i]
    for i in range(s.m if d.sigma != NULL else 0):
        sigma = d.sigma[i]
        for lane in range(GROUP_SIZE):
            g.data[i * GROUP_SIZE + lane] /= sigma


cdef void load_own(Lockstep* g, Stack* s, Index first, Index count) noexcept nogil:
    """An extreme error spoils its lane, since what underflowed in a product might then matter."""
    cdef LaneMatrices* A = &g.matrices
    load_rows(s, &s.b, first, count, g.data)
    A.count, A.m, A.n, A.down, A.across = g.lanes.count, s.m, s.n, s.A.down, s.A.across
    A.b, A.neg_gradient = g.data, g.lanes.neg_gradient
    A.weights = <double*>g.weights if s.sigma.data else NULL
    find_sources(s, &s.A, first, count, A.sources)
    if s.sigma.data:
        load_rows(s, &s.sigma, first, count, g.weights)
        simd_invert_errors(A.count, s.m, TINY_ENTRY_RTOL, A.weights,
                           A.b if g.difference == MATRICES else NULL)


cdef void load_group(
    Lockstep* g, Workspace* ws, Stack* s, Rows* rows, Index first, Index count
) noexcept nogil:
    if g.difference == NOTHING:
        load_shared(g, ws, s, first, count)
    else:
        load_own(g, s, first, count)
    if g.difference == WEIGHTS:
        weigh_pairs(g, rows)


cdef void rescale(Lanes* lanes, double* source, double* target) noexcept nogil:
    cdef Index at
    for at in range(lanes.variables * GROUP_SIZE):
        target[at] = source[at] / lanes.unit[at]


cdef void measure_together(Lockstep* g, ScaledMatrix* A, bint at_x, Doubles square) noexcept nogil:
    cdef Lanes* lanes = &g.lanes
    cdef Index top = 0, rows, n = A.n, down = offset(A, 1, 0), across = offset(A, 0, 1)
    cdef Index count = lanes.count, ld = GROUP_SIZE
    cdef double* block
    cdef double* r
    cdef Product job
    while top < A.m:
        rows = min(<Index>CACHED_ROWS, A.m - top)
        block, r = reach(A.data + top * down, 1), reach(g.data + top * ld, rows * ld)
        if at_x:
            job = Product(rows, count, n, block, lanes.scratch, across, down, ld, -1, r, ld, False)
            simd_cross_rows(&job, True)
        if g.difference == WEIGHTS:
            simd_weigh_lanes(count, rows, reach(g.weights + top * ld, rows * ld), r,
                             reach(g.weighted, rows * ld), reach(square, ld))
            r = reach(g.weighted, rows * ld)
        else:
            add_squares(count, rows, r, ld, square)
        job = Product(n, count, rows, block, r, down, across, ld, 1, lanes.neg_gradient, ld, False)
        simd_cross_rows(&job, True)
        top += rows


cdef void measure(Lockstep* g, Workspace* ws, Rows* rows, bint at_x, Doubles square) noexcept nogil:
    cdef Lanes* lanes = &g.lanes
    g.matrices.square = square
    zero(ws.n * GROUP_SIZE, lanes.neg_gradient)
    zero(GROUP_SIZE, square)
    if at_x:
        rescale(lanes, lanes.x, lanes.scratch)
    if g.difference == MATRICES and at_x:
        simd_sweep_lanes(&g.matrices, lanes.scratch)
    elif g.difference == MATRICES:
        square_matrices(g, rows)
    else:
        measure_together(g, &g.A if g.difference == WEIGHTS else &ws.matrix.A, at_x, square)
    rescale(lanes, lanes.neg_gradient, lanes.neg_gradient)
