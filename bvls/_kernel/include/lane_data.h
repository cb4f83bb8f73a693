/* The data of a group of problems, one in each lane of a vector, and the passes over it. A "row" has
 * GROUP_SIZE entries, of which the first `count`, a multiple of 8, are in use. */
#ifndef BVLS_LANE_DATA_H
#define BVLS_LANE_DATA_H

#include "lockstep.h"

#define STRIP_ENTRIES 512

/* A matrix for each lane. It is read where it lies, a strip of rows at a time, which stays in cache. */
typedef struct {
    Index count, m, n;
    const double *sources[GROUP_SIZE];
    Index down, across;
    double *strips;                /* STRIP_ENTRIES rows, in an order that suits the vectors' width */
    double *weights, *b;           /* m rows each; the weights may be null, and b has had them */
    double *neg_gradient, *square; /* n rows, and one */
} LaneMatrices;

INLINE Index strip_height(const LaneMatrices *A) { return STRIP_ENTRIES / A->n / 4 * 4; }

#define TEMPLATE "lane_data_template.h"
#include "each_width.h"

/* Copy m entries from each source, where they are `down` apart, to its lane of m rows. */
static inline void simd_gather_lanes(Index count, Index m, const double *const *sources, Index down,
                                     double *rows) {
    WIDEST(gather_lanes, 1)(count, m, sources, down, rows);
}

/* Replace each error by its reciprocal, and multiply b by that; or, if b is null, by its inverse square.
 * An error that is neither infinite nor between `least` and 1 / least gives NaN. */
static inline void simd_invert_errors(Index count, Index m, double least, double *errors, double *b) {
    WIDEST(invert_errors, 1)(count, m, least, errors, b);
}

/* out = weights * r, and the row `sum` gains the sum of out * r */
static inline void simd_weigh_lanes(Index count, Index m, const double *weights, const double *r,
                                    double *out, double *sum) {
    WIDEST(weigh_lanes, 1)(count, m, weights, r, out, sum);
}

/* With r = b - A x: `neg_gradient` gains A'r, and `square` gains r'r. */
static inline void simd_sweep_lanes(const LaneMatrices *A, const double *x) {
    WIDEST(sweep_lanes, 1)(A, x);
}

/* The first pass: a sweep at zero, which adds the lower triangle of each A'A, packed, to `products`. */
static inline void simd_square_lanes(const LaneMatrices *A, double *products) {
    WIDEST(square_lanes, 1)(A, products);
}

#endif
