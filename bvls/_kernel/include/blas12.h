/* Vector and matrix-vector loops. A "line" is a contiguous row or column of a matrix M whose
 * lines are `ld` apart; `which`, unless null, lists the lines to use. */
#ifndef BVLS_BLAS12_H
#define BVLS_BLAS12_H

#include "simd.h"

#define LINE(i) (M + (which ? which[i] : (i)) * ld)

/* out[l] = line[l] . v for a compile-time count of lines */
INLINE void dot_group(const int count, Index n, const double *const *line, const double *v,
                      double *out) {
    const vec zero = {0};
    vec even[4] = {zero, zero, zero, zero}, odd[4] = {zero, zero, zero, zero};
    Index i = 0;
    if (n < LANES) {
        UNROLL for (int l = 0; l < count; l++) {
            double sum = 0;
            for (i = 0; i < n; i++) sum += line[l][i] * v[i];
            out[l] = sum;
        }
        return;
    }
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        UNROLL for (int l = 0; l < count; l++) {
            even[l] += AT(line[l] + i) * AT(v + i);
            odd[l] += AT(line[l] + i + LANES) * AT(v + i + LANES);
        }
    }
    if (i + LANES <= n) {
        UNROLL for (int l = 0; l < count; l++) even[l] += AT(line[l] + i) * AT(v + i);
    }
    if (n & (LANES - 1)) {
        vec last = AT(v + n - LANES) * TAIL(n);
        UNROLL for (int l = 0; l < count; l++) odd[l] += AT(line[l] + n - LANES) * last;
    }
#if HAS_VECTORS
    if (count == 4) { /* the same sums, with each shuffle serving two lines */
        const vec a = even[0] + odd[0], b = even[1] + odd[1], c = even[2] + odd[2], d = even[3] + odd[3];
        const vec u = SHUFFLE(a, c, 0, 1, 4, 5) + SHUFFLE(a, c, 2, 3, 6, 7);
        const vec w = SHUFFLE(b, d, 0, 1, 4, 5) + SHUFFLE(b, d, 2, 3, 6, 7);
        AT(out) = SHUFFLE(u, w, 0, 4, 2, 6) + SHUFFLE(u, w, 1, 5, 3, 7);
        return;
    }
#endif
    UNROLL for (int l = 0; l < count; l++) {
        vec sum = even[l] + odd[l];
        out[l] = SUM(sum);
    }
}

/* y += sum of sign * weight[l] * line[l] for a compile-time count of lines */
INLINE void add_group(const int count, Index n, const double *const *line, double sign,
                      const double *weight, double *y) {
    double a[4];
    Index i = 0;
    UNROLL for (int l = 0; l < count; l++) a[l] = sign * weight[l];
    for (; i + LANES <= n; i += LANES) {
        vec sum = AT(y + i);
        UNROLL for (int l = 0; l < count; l++) sum += a[l] * AT(line[l] + i);
        AT(y + i) = sum;
    }
    UNROLL for (int t = 0; t < LANES - 1; t++) {
        if (i + t >= n) break;
        double sum = y[i + t];
        UNROLL for (int l = 0; l < count; l++) sum += a[l] * line[l][i + t];
        y[i + t] = sum;
    }
}

INLINE double dot_body(Index n, const double *x, const double *y) {
    double sum;
    dot_group(1, n, &x, y, &sum);
    return sum;
}
DISPATCH(double, dot, (Index n, const double *x, const double *y), (n, x, y))

INLINE double dot_magnitudes_body(Index n, const double *x, const double *y) {
    double part[8] = {0}, sum = 0;
    Index i = 0;
    for (; i + 8 <= n; i += 8) {
        UNROLL for (int l = 0; l < 8; l++) part[l] += fabs(x[i + l] * y[i + l]);
    }
    for (; i < n; i++) sum += fabs(x[i] * y[i]);
    UNROLL for (int l = 0; l < 8; l++) sum += part[l];
    return sum;
}
DISPATCH(double, dot_magnitudes, (Index n, const double *x, const double *y), (n, x, y))

INLINE void axpy_body(Index n, double a, const double *x, double *y) {
    add_group(1, n, &x, 1, &a, y);
}
DISPATCH_VOID(axpy, (Index n, double a, const double *x, double *y), (n, a, x, y))

INLINE void dots_body(Index n, Index count, const double *M, Index ld, const Index *which,
                      const double *v, double *out) {
    Index l = 0;
    for (; l + 4 <= count; l += 4) {
        const double *line[4] = {LINE(l), LINE(l + 1), LINE(l + 2), LINE(l + 3)};
        dot_group(4, n, line, v, out + l);
    }
    for (; l < count; l++) out[l] = dot_body(n, LINE(l), v);
}
DISPATCH_VOID(dots,
              (Index n, Index count, const double *M, Index ld, const Index *which, const double *v,
               double *out),
              (n, count, M, ld, which, v, out))

INLINE void combine_body(Index n, Index count, const double *M, Index ld, const Index *which,
                         double sign, const double *weight, double *y) {
    Index l = 0;
    for (; l + 4 <= count; l += 4) {
        const double *line[4] = {LINE(l), LINE(l + 1), LINE(l + 2), LINE(l + 3)};
        add_group(4, n, line, sign, weight + l, y);
    }
    for (; l < count; l++) axpy_body(n, sign * weight[l], LINE(l), y);
}
DISPATCH_VOID(combine,
              (Index n, Index count, const double *M, Index ld, const Index *which, double sign,
               const double *weight, double *y),
              (n, count, M, ld, which, sign, weight, y))

/* line[l] += factor * weight[l] * v, which is a change of rank one */
INLINE void spread_body(Index n, Index count, double *M, Index ld, const Index *which, double factor,
                        const double *weight, const double *v) {
    for (Index l = 0; l < count; l++) axpy_body(n, factor * weight[l], v, LINE(l));
}
DISPATCH_VOID(spread,
              (Index n, Index count, double *M, Index ld, const Index *which, double factor,
               const double *weight, const double *v),
              (n, count, M, ld, which, factor, weight, v))

/* The largest magnitude in x, which passes over any NaN */
INLINE double largest_body(Index n, const double *x) {
    double part[4] = {0}, most = 0;
    Index i = 0;
    for (; i + 4 <= n; i += 4) {
        ROLLED for (int l = 0; l < 4; l++) part[l] = fabs(x[i + l]) > part[l] ? fabs(x[i + l]) : part[l];
    }
    for (; i < n; i++) most = fabs(x[i]) > most ? fabs(x[i]) : most;
    UNROLL for (int l = 0; l < 4; l++) most = part[l] > most ? part[l] : most;
    return most;
}
DISPATCH(double, largest, (Index n, const double *x), (n, x))

/* List the places of the entries of x that are not zero, and return how many. Each run of 64 entries
 * becomes the bits of one word, so that the zeros cost neither a branch nor a store. */
INLINE Index list_nonzero_body(Index n, const double *x, Index *list) {
    Index count = 0, i = 0;
#if HAS_VECTORS
    typedef unsigned long long words VECTOR(LANES);
    while (i + LANES <= n) {
        const Index first = i;
        words found = {0}, bit = {1, 2, 4, 8};
        for (; i + LANES <= n && i < first + 64; i += LANES, bit <<= LANES)
            found |= (words)(AT(x + i) != 0) & bit;
        for (unsigned long long word = SUM(found); word; word &= word - 1)
            list[count++] = first + __builtin_ctzll(word);
    }
#endif
    for (; i < n; i++) {
        list[count] = i;
        count += x[i] != 0;
    }
    return count;
}
DISPATCH(Index, list_nonzero, (Index n, const double *x, Index *list), (n, x, list))

/* out = x times y, entry by entry; returns the largest magnitude in that */
INLINE double largest_product_body(Index n, const double *x, const double *y, double *__restrict out) {
    Index i = 0;
    for (; i + LANES <= n; i += LANES) AT(out + i) = AT(x + i) * AT(y + i);
    for (; i < n; i++) out[i] = x[i] * y[i];
    return largest_body(n, out);
}
DISPATCH(double, largest_product, (Index n, const double *x, const double *y, double *out), (n, x, y, out))

/* r -= M x and then g += M' r, for M stored by rows and read from memory once: each group of
 * rows is added to g, from cache, while the next group streams in. */
INLINE void residual_pass_body(Index n, Index count, const double *M, Index ld, const double *x,
                               double *r, double *g) {
    const vec zero = {0};
    Index done = count < 4 ? count : 4, added = 0, whole = n & ~(Index)(LANES - 1);
    const int is_short = ld <= 256; /* the processor foresees only one stream in each page */
    double first[4];
    dots_body(n, done, M, ld, NULL, x, first);
    for (Index l = 0; l < done; l++) r[l] -= first[l];
    for (; done + 4 <= count; done += 4, added += 4) {
        const double *old = M + added * ld, *next = M + done * ld;
        const double a[4] = {r[added], r[added + 1], r[added + 2], r[added + 3]};
        vec sum[4] = {zero, zero, zero, zero};
        double rest[4] = {0, 0, 0, 0};
        for (Index i = 0; i < whole; i += LANES) {
            vec xi = AT(x + i), gi = AT(g + i);
            if (is_short) {
                PREFETCH(next + 8 * ld + 4 * i);
                PREFETCH(next + 8 * ld + 4 * i + 8);
            }
            UNROLL for (int l = 0; l < 4; l++) {
                sum[l] += AT(next + l * ld + i) * xi;
                gi += a[l] * AT(old + l * ld + i);
            }
            AT(g + i) = gi;
        }
        for (Index i = whole; i < n; i++) {
            UNROLL for (int l = 0; l < 4; l++) {
                rest[l] += next[l * ld + i] * x[i];
                g[i] += a[l] * old[l * ld + i];
            }
        }
        UNROLL for (int l = 0; l < 4; l++) r[done + l] -= SUM(sum[l]) + rest[l];
    }
    for (; done < count; done++) r[done] -= dot_body(n, M + done * ld, x);
    combine_body(n, count - added, M + added * ld, ld, NULL, 1, r + added, g);
}
DISPATCH_VOID(residual_pass,
              (Index n, Index count, const double *M, Index ld, const double *x, double *r, double *g),
              (n, count, M, ld, x, r, g))

/* out = scale times every `stride`th entry of x, but zero where that is not above `tiny` */
INLINE void gather_line(Index n, const double *x, Index stride, double scale, double tiny, double *out) {
    Index i = 0;
#if HAS_VECTORS
    for (; i + LANES <= n; i += LANES, x += LANES * stride) {
        const vec entries = {x[0], x[stride], x[2 * stride], x[3 * stride]}, v = scale * entries;
        AT(out + i) = (vec)(((v > tiny) | (v < -tiny)) & (__typeof__(v < v))v);
    }
#endif
    for (; i < n; i++, x += stride) out[i] = fabs(scale * *x) > tiny ? scale * *x : 0;
}

/* The same for the listed columns of M, whose entry (i, j) is M[i * down + j * across]. If it is stored
 * by rows, a strip of them goes at a time, so that each cache line is read once. */
INLINE void gather_body(Index m, Index count, const double *M, Index down, Index across,
                        const Index *which, const double *scale, double tiny, double *out, Index ld) {
    const Index strip = down == 1 ? m : 8;
    for (Index top = 0; top < m; top += strip) {
        const Index rows = top + strip < m ? strip : m - top;
        for (Index t = 0; t < count; t++) {
            const Index j = which ? which[t] : t;
            const double *column = M + top * down + j * across;
            double *target = out + t * ld + top;
            PREFETCH(target + 2 * strip); /* too many streams for the processor to foresee */
            if (down == 1)
                gather_line(rows, column, 1, scale[j], tiny, target);
            else
                gather_line(rows, column, down, scale[j], tiny, target);
        }
    }
}
DISPATCH_VOID(gather,
              (Index m, Index count, const double *M, Index down, Index across, const Index *which,
               const double *scale, double tiny, double *out, Index ld),
              (m, count, M, down, across, which, scale, tiny, out, ld))

/* out += the entrywise squares of each line */
INLINE void add_squares_body(Index n, Index count, const double *M, Index ld, double *out) {
    Index l = 0, whole = n & ~(Index)(LANES - 1);
    for (; l + 4 <= count; l += 4) {
        for (Index i = 0; i < whole; i += LANES) {
            vec sum = AT(out + i);
            UNROLL for (int t = 0; t < 4; t++)
                sum += AT(M + (l + t) * ld + i) * AT(M + (l + t) * ld + i);
            AT(out + i) = sum;
        }
    }
    for (Index t = whole < n ? 0 : l; t < count; t++)
        for (Index i = t < l ? whole : 0; i < n; i++) out[i] += M[t * ld + i] * M[t * ld + i];
}
DISPATCH_VOID(add_squares, (Index n, Index count, const double *M, Index ld, double *out),
              (n, count, M, ld, out))

/* (x, y) <- (c x + s y, c y - s x), with the new y stored `lag` places before the old */
INLINE void rotate_body(Index n, double c, double s, double *x, double *y, Index lag) {
    Index i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec u = AT(x + i), v = AT(y + i);
        AT(x + i) = c * u + s * v;
        AT(y + i - lag) = c * v - s * u;
    }
    for (; i < n; i++) {
        double u = x[i], v = y[i];
        x[i] = c * u + s * v;
        y[i - lag] = c * v - s * u;
    }
}
DISPATCH_VOID(rotate, (Index n, double c, double s, double *x, double *y, Index lag),
              (n, c, s, x, y, lag))

#endif
