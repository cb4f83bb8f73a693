/* The loops of lane_data.h, as a template for each_width.h. */

#define ROW(array, i) WIDE((array) + (i) * GROUP_SIZE + first)

/* Entry i of lane l's source is at `start` + i * step. It goes to that lane of out[i * apart]. */
TARGET INLINE void NAMED(transpose)(const double *const *sources, Index start, Index step, Index count,
                                    wide *out, Index apart) {
    const double *from[WIDTH];
    Index i = 0;
    UNROLL for (int l = 0; l < WIDTH; l++) from[l] = sources[l] + start;
#if WIDTH == 8
    for (; step == 1 && i + 8 <= count; i += 8) { /* three perfect shuffles transpose eight by eight */
        wide v[4][8];
        UNROLL for (int l = 0; l < 8; l++) v[0][l] = WIDE(from[l] + i);
        UNROLL for (int t = 0; t < 12; t++) {
            const wide a = v[t / 4][t % 4], b = v[t / 4][t % 4 + 4];
            v[t / 4 + 1][2 * (t % 4)] = SHUFFLE(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
            v[t / 4 + 1][2 * (t % 4) + 1] = SHUFFLE(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
        }
        UNROLL for (int l = 0; l < 8; l++) out[(i + l) * apart] = v[3][l];
    }
#endif
    for (; i < count; i++) {
        wide entry = {0};
        UNROLL for (int l = 0; l < WIDTH; l++) LANE(entry, l) = from[l][i * step];
        out[i * apart] = entry;
    }
}

TARGET OUTLINE void NAMED(gather_lanes)(Index count, Index m, const double *const *sources, Index down,
                                        double *rows) {
    for (Index first = 0; first < count; first += WIDTH)
        NAMED(transpose)(sources + first, 0, down, m, &ROW(rows, 0), GROUP_SIZE / WIDTH);
}

TARGET OUTLINE void NAMED(invert_errors)(Index count, Index m, double least, double *errors, double *b) {
    const wide zero = {0};
    for (Index i = 0; i < m; i++)
        for (Index first = 0; first < count; first += WIDTH) {
            const wide error = ROW(errors, i);
            const wide ordinary = CHOOSE((least < error) & (error < 1 / least), 1 / error, zero + NAN);
            const wide weight = CHOOSE(error == zero + INFINITY, zero, ordinary);
            ROW(errors, i) = weight;
            ROW(b ? b : errors, i) *= weight;
        }
}

TARGET OUTLINE void NAMED(weigh_lanes)(Index count, Index m, const double *weights, const double *r,
                                       double *out, double *sum) {
    for (Index first = 0; first < count; first += WIDTH) {
        wide total = ROW(sum, 0);
        for (Index i = 0; i < m; i++) {
            const wide weighted = ROW(weights, i) * ROW(r, i);
            total += weighted * ROW(r, i);
            ROW(out, i) = weighted;
        }
        ROW(sum, 0) = total;
    }
}

/* Copy and weight some rows of the matrices, from the `top` one. */
TARGET INLINE void NAMED(load_strip)(const LaneMatrices *A, Index top, Index rows, wide *strip,
                                     Index first) {
    const Index n = A->n;
    if (A->down == n * A->across)
        NAMED(transpose)(A->sources + first, top * A->down, A->across, rows * n, strip, 1);
    else
        for (Index j = 0; j < n; j++)
            NAMED(transpose)(A->sources + first, top * A->down + j * A->across, A->down, rows, strip + j, n);
    for (Index i = 0; A->weights && i < rows; i++) {
        const wide weight = ROW(A->weights, top + i);
        for (Index j = 0; j < n; j++) strip[i * n + j] *= weight;
    }
}

TARGET INLINE void NAMED(sweep_rows)(const int rows, const LaneMatrices *A, const wide *strip,
                                     const double *b, const double *x, Index first) {
    const Index n = A->n;
    double *w = A->neg_gradient;
    wide r[4], square = ROW(A->square, 0);
    UNROLL for (int t = 0; t < rows; t++) r[t] = ROW(b, t);
    for (Index j = 0; x && j < n; j++) {
        UNROLL for (int t = 0; t < rows; t++) r[t] -= strip[t * n + j] * ROW(x, j);
    }
    for (Index j = 0; j < n; j++) {
        wide part = ROW(w, j);
        UNROLL for (int t = 0; t < rows; t++) part += strip[t * n + j] * r[t];
        ROW(w, j) = part;
    }
    UNROLL for (int t = 0; t < rows; t++) square += r[t] * r[t];
    ROW(A->square, 0) = square;
}

TARGET INLINE void NAMED(sweep_strip)(const LaneMatrices *A, Index top, Index rows, const wide *strip,
                                      const double *x, Index first) {
    const double *b = A->b + top * GROUP_SIZE;
    Index i = 0;
    for (; i + 4 <= rows; i += 4) NAMED(sweep_rows)(4, A, strip + i * A->n, b + i * GROUP_SIZE, x, first);
    for (; i < rows; i++) NAMED(sweep_rows)(1, A, strip + i * A->n, b + i * GROUP_SIZE, x, first);
}

TARGET OUTLINE void NAMED(sweep_lanes)(const LaneMatrices *A, const double *x) {
    const Index m = A->m, height = strip_height(A);
    for (Index first = 0; first < A->count; first += WIDTH) {
        wide *strip = (wide *)(A->strips + first * STRIP_ENTRIES);
        for (Index top = 0; top < m; top += height) {
            const Index rows = top + height < m ? height : m - top;
            if (rows < m) NAMED(load_strip)(A, top, rows, strip, first); /* or else it is still there */
            NAMED(sweep_strip)(A, top, rows, strip, x, first);
        }
    }
}

/* A square tile of A'A from (i, j), over a strip of rows. One that would pass the edge ends at it, and
 * leaves alone what it then overlaps. Meanwhile it asks for the memory `ahead`, at a steady `pace`. */
TARGET INLINE void NAMED(square_tile)(const int side, Index n, Index rows, const wide *strip, Index i,
                                      Index j, double *products, Index first, const double *ahead,
                                      Index pace) {
    const wide zero = {0};
    const Index top = i + side <= n ? i : n - side, start = j + side <= n ? j : n - side;
    wide sum[4][4];
    UNROLL for (int t = 0; t < side * side; t++) sum[t / side][t % side] = zero;
    for (; rows > 0; rows--, strip += n, ahead += pace) {
        wide right[4];
        PREFETCH(ahead);
        if (pace > 8) PREFETCH(ahead + pace / 2);
        UNROLL for (int c = 0; c < side; c++) right[c] = strip[start + c];
        UNROLL for (int r = 0; r < side; r++) {
            const wide left = strip[top + r];
            UNROLL for (int c = 0; c < side; c++) sum[r][c] += left * right[c];
        }
    }
    UNROLL for (int t = 0; t < side * side; t++) {
        const Index row = top + t / side, column = start + t % side;
        if (i <= row && j <= column && column <= row)
            ROW(products, row * (row + 1) / 2 + column) += sum[t / side][t % side];
    }
}

TARGET INLINE void NAMED(square_by_tiles)(const int side, const LaneMatrices *A, double *products) {
    const Index m = A->m, n = A->n, height = strip_height(A), tiles = (n + side - 1) / side;
    const Index pace = 1 + WIDTH * n / (tiles * (tiles + 1) / 2);
    for (Index first = 0; first < A->count; first += WIDTH) {
        wide *strip = (wide *)(A->strips + first * STRIP_ENTRIES);
        const double *ahead = A->sources[first + WIDTH - 1] + m * n; /* the next lanes', if they follow */
        for (Index top = 0; top < m; top += height) {
            const Index rows = top + height < m ? height : m - top;
            NAMED(load_strip)(A, top, rows, strip, first);
            NAMED(sweep_strip)(A, top, rows, strip, NULL, first);
            for (Index i = 0; i < n; i += side)
                for (Index j = 0; j <= i; j += side, ahead += pace * rows)
                    NAMED(square_tile)(side, n, rows, strip, i, j, products, first, ahead, pace);
        }
    }
}

TARGET OUTLINE void NAMED(square_lanes)(const LaneMatrices *A, double *products) {
    if (WIDTH == 8 && A->n > 9) /* only these have the registers */
        NAMED(square_by_tiles)(4, A, products);
    else if (A->n >= 3)
        NAMED(square_by_tiles)(3, A, products);
    else
        NAMED(square_by_tiles)(1, A, products);
}

#undef ROW
