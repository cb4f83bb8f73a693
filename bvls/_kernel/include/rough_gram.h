/* The products of columns in single precision, which vectors hold twice as many of. */
#ifndef BVLS_ROUGH_GRAM_H
#define BVLS_ROUGH_GRAM_H

#include "simd.h"

enum {
    ROUGH_DEPTH = 128, /* the most rows in one call: two panels of them stay in L1 cache */
    ROUGH_PADDING = 48 /* the most columns in a panel */
};

/* Adds to the upper triangle of C, from its column `first` on, the products of n columns of A, each
 * times its scale. Entries below the diagonal may be spoilt. */
typedef struct {
    Index n, first, depth;
    const double *A;
    Index down, across; /* entry (t, j) of A is A[t * down + j * across] */
    const Index *which; /* the columns, or null for the first n */
    const double *scale; /* by the columns of A */
    double *C;
    Index ldc;
    double *packed; /* room for ROUGH_DEPTH * (n + ROUGH_PADDING) floats */
    Index ahead;    /* entries that follow these rows in memory, and should be fetched meanwhile */
} RoughProduct;

#define TEMPLATE "rough_gram_template.h"
#include "each_width.h"

static inline void simd_rough_gram(const RoughProduct *job) { WIDEST(rough_gram, 1)(job); }

#endif
