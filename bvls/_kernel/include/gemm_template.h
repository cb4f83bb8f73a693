/* The loops of gemm.h, as a template for each_width.h. Tiles are sized to fill the registers. */

#define TILE_ROWS (WIDTH == 8 ? 8 : 4)

/* One tile of C at (i, j). Its last vector starts `last` columns in, and `keep` zeroes the
 * lanes of it that overlap columns already done. */
TARGET INLINE void NAMED(row_tile)(const int rows, const int vectors, const Product *job,
                                   Index across, Index i, Index j, Index last, const double *keep) {
    const wide zero = {0};
    const Index down = job->down, ldb = job->ldb, ldc = job->ldc, ahead = job->depth * down;
    const double *A = job->A + i * across, *B = job->B + j, sign = job->sign;
    double *C = job->C + i * ldc + j;
    wide sum[TILE_ROWS][3];
    UNROLL for (int r = 0; r < rows; r++) {
        UNROLL for (int v = 0; v < vectors; v++) sum[r][v] = zero;
        UNROLL for (int c = 0; c < vectors * WIDTH; c += 8) PREFETCH(C + r * ldc + c);
    }
    for (Index t = job->depth; t > 0; t--, A += down, B += ldb) {
        wide b[3];
        PREFETCH(A + ahead); /* between them, the tiles fetch the rows that the next call needs */
        UNROLL for (int v = 0; v < vectors; v++) b[v] = WIDE(B + (v == vectors - 1 ? last : v * WIDTH));
        UNROLL for (int r = 0; r < rows; r++) {
            UNROLL for (int v = 0; v < vectors; v++) sum[r][v] += A[r * across] * b[v];
        }
    }
    const wide last_sign = sign * WIDE(keep);
    UNROLL for (int r = 0; r < rows; r++) {
        UNROLL for (int v = 0; v < vectors - 1; v++) WIDE(C + r * ldc + v * WIDTH) += sign * sum[r][v];
    }
    UNROLL for (int r = 0; r < rows; r++) WIDE(C + r * ldc + last) += last_sign * sum[r][vectors - 1];
}

/* The tile below row i that ends at column `end`, starting no earlier than j. Needs q >= WIDTH. */
TARGET INLINE void NAMED(row_piece)(const int rows, const Product *job, Index across, Index i, Index j,
                                    Index end) {
    if (job->upper && j < i) j = i;
    const Index left = end - j;
    const double *keep = LAST_LANES(((left - 1) & (WIDTH - 1)) + 1, WIDTH);
    if (left > 2 * WIDTH)
        NAMED(row_tile)(rows, 3, job, across, i, j, left - WIDTH, keep);
    else if (left > WIDTH)
        NAMED(row_tile)(rows, 2, job, across, i, j, left - WIDTH, keep);
    else
        NAMED(row_tile)(rows, 1, job, across, i, j, left - WIDTH, keep);
}

/* One panel of B at a time, which stays in L1 cache while A goes by. */
TARGET INLINE void NAMED(row_panels)(const Product *job, Index across) {
    for (Index j = 0, end; j < job->q; j = end) {
        end = j + 3 * WIDTH < job->q ? j + 3 * WIDTH : job->q;
        Index i = 0, p = job->upper && end < job->p ? end : job->p;
        for (; i + TILE_ROWS <= p; i += TILE_ROWS) NAMED(row_piece)(TILE_ROWS, job, across, i, j, end);
        for (; TILE_ROWS > 4 && i + 4 <= p; i += 4) NAMED(row_piece)(4, job, across, i, j, end);
        for (; i < p; i++) NAMED(row_piece)(1, job, across, i, j, end);
    }
}

TARGET OUTLINE void NAMED(cross_rows)(const Product *job) {
    if (job->q < WIDTH) {
        for (Index i = 0; i < job->p; i++)
            for (Index j = job->upper ? i : 0; j < job->q; j++) {
                double sum = 0;
                for (Index t = 0; t < job->depth; t++)
                    sum += job->A[t * job->down + i * job->across] * job->B[t * job->ldb + j];
                job->C[i * job->ldc + j] += job->sign * sum;
            }
    } else if (job->across == 1) {
        NAMED(row_panels)(job, 1);
    } else {
        NAMED(row_panels)(job, job->across);
    }
}

#undef TILE_ROWS
#define TILE_ROWS (WIDTH == 8 ? 6 : 3)

/* A tile of C at (i, j), four wide, as dot products. Needs depth >= WIDTH. */
TARGET INLINE void NAMED(column_tile)(const int rows, const Product *job, Index i, Index j) {
    const wide zero = {0};
    const Index depth = job->depth, lda = job->across, ldb = job->ldb;
    const double *A = job->A + i * lda, *B = job->B + j * ldb;
    wide sum[TILE_ROWS][4], a[TILE_ROWS];
    UNROLL for (int t = 0; t < 4 * rows; t++) sum[t / 4][t % 4] = zero;
    if (depth & (WIDTH - 1)) {
        const wide keep = WIDE(LAST_LANES(depth & (WIDTH - 1), WIDTH));
        UNROLL for (int t = 0; t < 4 * rows; t++) {
            sum[t / 4][t % 4] =
                WIDE(A + t / 4 * lda + depth - WIDTH) * keep * WIDE(B + t % 4 * ldb + depth - WIDTH);
        }
    }
    for (Index t = 0; t + WIDTH <= depth; t += WIDTH) {
        UNROLL for (int r = 0; r < rows; r++) a[r] = WIDE(A + r * lda + t);
        UNROLL for (int c = 0; c < 4; c++) {
            wide b = WIDE(B + c * ldb + t);
            UNROLL for (int r = 0; r < rows; r++) sum[r][c] += a[r] * b;
        }
    }
    UNROLL for (int r = 0; r < rows; r++) {
        double *C = job->C + (i + r) * job->ldc + j;
#if WIDTH >= 4
        /* Sum the four vectors together, so that each shuffle serves them all. */
        vec s[4];
        UNROLL for (int c = 0; c < 4; c++) {
            const wide v = sum[r][c];
            const vec low = {v[0], v[1], v[2], v[3]};
            const vec high = {v[WIDTH - 4], v[WIDTH - 3], v[WIDTH - 2], v[WIDTH - 1]};
            s[c] = low;
            if (WIDTH == 8) s[c] += high;
        }
        const vec u = SHUFFLE(s[0], s[1], 0, 4, 2, 6) + SHUFFLE(s[0], s[1], 1, 5, 3, 7);
        const vec v = SHUFFLE(s[2], s[3], 0, 4, 2, 6) + SHUFFLE(s[2], s[3], 1, 5, 3, 7);
        AT(C) += job->sign * (SHUFFLE(u, v, 0, 1, 4, 5) + SHUFFLE(u, v, 2, 3, 6, 7));
#elif WIDTH == 2
        UNROLL for (int c = 0; c < 4; c++) C[c] += job->sign * (sum[r][c][0] + sum[r][c][1]);
#else
        UNROLL for (int c = 0; c < 4; c++) C[c] += job->sign * sum[r][c];
#endif
    }
}

/* Four columns of B at a time, which stay in L1 cache while A goes by. */
TARGET OUTLINE void NAMED(cross_columns)(const Product *job) {
    const Index ragged = job->depth >= WIDTH ? job->q & 3 : job->q; /* first, where a triangle is short */
    for (Index j = 0; j < ragged; j++)
        for (Index i = 0; i < job->p && (i <= j || !job->upper); i++)
            job->C[i * job->ldc + j] +=
                job->sign * simd_dot(job->depth, job->A + i * job->across, job->B + j * job->ldb);
    for (Index j = ragged; j < job->q; j += 4) {
        Index i = 0, p = job->upper && j + 4 < job->p ? j + 4 : job->p;
        for (; i + TILE_ROWS <= p; i += TILE_ROWS) NAMED(column_tile)(TILE_ROWS, job, i, j);
        for (; i + 2 <= p; i += 2) NAMED(column_tile)(2, job, i, j);
        if (i < p) NAMED(column_tile)(1, job, i, j);
    }
}

#undef TILE_ROWS
