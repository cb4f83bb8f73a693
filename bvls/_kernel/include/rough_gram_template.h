/* The loops of rough_gram.h, as a template for each_width.h.
 *
 * The columns are packed as floats into panels that are three vectors wide, each stored by rows. The
 * first panel begins with zeros if it is not full, since the triangle is shortest there. */

#define SINGLES (HAS_VECTORS ? 2 * WIDTH : 1)
#define PANEL (3 * SINGLES)
#define TILE_ROWS (HAS_VECTORS ? 4 : 3)

typedef float NAMED(singles) VECTOR(WIDTH);

/* Adding and taking away a small number clears anything whose square would be subnormal, and slow. */
TARGET INLINE float NAMED(rounded)(double entry) { return ((float)entry + 1e-10f) - 1e-10f; }

/* The panel that begins at column j, which is negative if it is padded. */
TARGET INLINE void NAMED(pack_panel)(const RoughProduct *job, Index j, float *__restrict panel) {
    Index offset[PANEL];
    double scale[PANEL];
    for (int c = 0; c < PANEL; c++) {
        const Index place = j + c < 0 ? 0 : j + c, column = job->which ? job->which[place] : place;
        offset[c] = column * job->across;
        scale[c] = j + c < 0 ? 0 : job->scale[column];
    }
    const int is_run = j >= 0 && !job->which && job->across == 1;
    const double *row = job->A;
    for (Index t = job->depth; t > 0; t--, row += job->down, panel += PANEL) {
        if (is_run)
            ROLLED for (int c = 0; c < PANEL; c++) panel[c] = NAMED(rounded)(row[j + c] * scale[c]);
        else
            ROLLED for (int c = 0; c < PANEL; c++) panel[c] = NAMED(rounded)(row[offset[c]] * scale[c]);
    }
}

/* The tile of C at (i, j), from those places in two panels. `next` moves on by `pace` for each row. */
TARGET INLINE void NAMED(rough_tile)(const int vectors, const RoughProduct *job, const float *A,
                                     const float *B, Index i, Index j, const char *next, Index pace) {
    const NAMED(singles) zero = {0};
    NAMED(singles) sum[TILE_ROWS][3];
    float tile[TILE_ROWS][PANEL];
    UNROLL for (int t = 0; t < 3 * TILE_ROWS; t++) sum[t / 3][t % 3] = zero;
    for (Index t = job->depth; t > 0; t--, A += PANEL, B += PANEL, next += pace) {
        NAMED(singles) b[3];
        PREFETCH(next);
        UNROLL for (int v = 0; v < vectors; v++) b[v] = ((const NAMED(singles) *)B)[v];
        UNROLL for (int r = 0; r < TILE_ROWS; r++) {
            UNROLL for (int v = 0; v < vectors; v++) sum[r][v] += A[r] * b[v];
        }
    }
    UNROLL for (int r = 0; r < TILE_ROWS; r++) {
        UNROLL for (int v = 0; v < vectors; v++) ((NAMED(singles) *)tile[r])[v] = sum[r][v];
    }
    for (Index r = i < 0 ? -i : 0; r < TILE_ROWS; r++) {
        double *C = job->C + (i + r) * job->ldc;
        if (j >= job->first)
            ROLLED for (int c = 0; c < vectors * SINGLES; c++) C[j + c] += tile[r][c];
        else
            for (Index c = job->first - j; c < vectors * SINGLES; c++) C[j + c] += tile[r][c];
    }
}

TARGET OUTLINE void NAMED(rough_gram)(const RoughProduct *job) {
    const Index n = job->n, depth = job->depth, padding = (PANEL - n % PANEL) % PANEL;
    const Index tiles = (n - job->first) * (n + job->first) / (2 * TILE_ROWS * PANEL) + 1;
    const Index pace = job->ahead * (Index)sizeof(double) / (tiles * depth);
    const char *next = (const char *)(job->A + (job->ahead ? depth * job->down : 0));
    float *packed = (float *)job->packed;
    Index fetched = 0;
    for (Index j = 0; j < n + padding; j += PANEL) NAMED(pack_panel)(job, j - padding, packed + j * depth);
    for (Index j = (job->first + padding) / PANEL * PANEL; j < n + padding; j += PANEL) {
        for (Index i = padding / TILE_ROWS * TILE_ROWS; i < j + PANEL; i += TILE_ROWS) {
            const Index skipped = i > j ? (i - j) / SINGLES * SINGLES : 0; /* below the diagonal */
            const Index row = i - padding, column = j + skipped - padding;
            const float *A = packed + i / PANEL * PANEL * depth + i % PANEL;
            const float *B = packed + j * depth + skipped;
            const Index step = fetched++ < tiles ? pace : 0;
            if (!skipped)
                NAMED(rough_tile)(3, job, A, B, row, column, next, step);
            else if (skipped == SINGLES)
                NAMED(rough_tile)(2, job, A, B, row, column, next, step);
            else
                NAMED(rough_tile)(1, job, A, B, row, column, next, step);
            next += step * depth;
        }
    }
}

#undef SINGLES
#undef PANEL
#undef TILE_ROWS
