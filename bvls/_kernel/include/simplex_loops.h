/* The loops of the simplex method over every quantity, written for the compiler to vectorise.
 * simplex/basis.pxd says what the arrays hold. */
#ifndef BVLS_SIMPLEX_LOOPS_H
#define BVLS_SIMPLEX_LOOPS_H

#include <stdint.h>

#include "blas12.h"

#define LARGER(a, b) ((a) > (b) ? (a) : (b))

/* `first` if every bit of the mask is set, and `second` if none is. Nested `?:` would not vectorise. */
INLINE double choose(uint64_t mask, double first, double second) {
    uint64_t a, b;
    memcpy(&a, &first, 8);
    memcpy(&b, &second, 8);
    b ^= (a ^ b) & mask;
    memcpy(&second, &b, 8);
    return second;
}

/* The entry that lies farthest outside its range for the length of its edge, or -1. `unit` keeps
 * the squares from overflow. */
INLINE Index steepest_body(Index n, const double *value, const double *floor, const double *ceiling,
                           const double *tolerance, double drift, const double *weight, double unit,
                           double *__restrict score) {
    Index best = -1;
    double most = 0;
    for (Index i = 0; i < n; i++) {
        double under = floor[i] - value[i], over = value[i] - ceiling[i];
        double excess = LARGER(under, over), scaled = excess * unit;
        double limit = excess > tolerance[i] + drift ? INFINITY : 0;
        double merit = scaled * scaled / weight[i] + 1e-300;
        score[i] = merit < limit ? merit : limit;
    }
    Index i = 0;
    for (; i + 8 <= n; i += 8) { /* most runs hold nothing better */
        const double a = LARGER(score[i], score[i + 4]), b = LARGER(score[i + 1], score[i + 5]);
        const double c = LARGER(score[i + 2], score[i + 6]), d = LARGER(score[i + 3], score[i + 7]);
        const double top = LARGER(LARGER(a, b), LARGER(c, d));
        if (RARELY(top > most)) most = top, best = i;
    }
    for (; i < n; i++)
        if (score[i] > most) most = score[best = i];
    while (best >= 0 && score[best] != most) best++;
    return best;
}
DISPATCH(Index, steepest,
         (Index n, const double *value, const double *floor, const double *ceiling,
          const double *tolerance, double drift, const double *weight, double unit, double *score),
         (n, value, floor, ceiling, tolerance, drift, weight, unit, score))

/* When each value reaches the end of its range. With a rate of `least` or less, it never does. */
INLINE void arrivals_body(Index n, const double *value, const double *floor, const double *ceiling,
                          const double *rate, double least, double *__restrict time) {
    for (Index i = 0; i < n; i++) {
        double low = floor[i], high = ceiling[i];
        double t = ((rate[i] > 0 ? high : low) - value[i]) / rate[i];
        double earliest = fabs(rate[i]) > least ? 0 : INFINITY;
        time[i] = LARGER(t, earliest);
    }
}
DISPATCH_VOID(arrivals,
              (Index n, const double *value, const double *floor, const double *ceiling, const double *rate,
               double least, double *time),
              (n, value, floor, ceiling, rate, least, time))

/* List the times that are no later than the horizon. */
static inline Index list_until(Index n, const double *time, double horizon, Index *list) {
    Index count = 0;
    for (Index i = 0; i < n; i++) {
        list[count] = i;
        count += time[i] <= horizon;
    }
    return count;
}

/* The squared lengths of the edges after each has gained ratio = rate / pivot times the edge just
 * followed, whose squared length is `square` and whose products with them are `overlap`. */
INLINE void reweigh_body(Index n, const double *rate, double pivot, const double *overlap,
                         double square, double least, double *__restrict weight) {
    const double inverse = 1 / pivot;
    for (Index i = 0; i < n; i++) {
        double ratio = rate[i] * inverse, gain = ratio * ratio * square;
        double updated = weight[i] + 2 * ratio * overlap[i] + gain, guard = least + 1e-8 * gain;
        weight[i] = LARGER(updated, guard);
    }
}
DISPATCH_VOID(reweigh,
              (Index n, const double *rate, double pivot, const double *overlap, double square,
               double least, double *weight),
              (n, rate, pivot, overlap, square, least, weight))

/* How far each value is inside the range on which its penalty has this slope, over its size. */
INLINE void margins_body(Index n, const double *value, const double *slope, const double *low,
                         const double *centre, const double *high, const Index *kinked,
                         const double *size, double *__restrict margin) {
    for (Index i = 0; i < n; i++) {
        const double y = slope[i], l = low[i], c = centre[i], h = high[i];
        const uint64_t is_kinked = -(uint64_t)kinked[i];
        const double floor = choose(is_kinked, choose(-(uint64_t)(y == l), -INFINITY, c),
                                    choose(-(uint64_t)(y > c), h, l));
        const double ceiling = choose(is_kinked, choose(-(uint64_t)(y == h), INFINITY, c),
                                      choose(-(uint64_t)(y < c), l, h));
        margin[i] = LARGER(floor - value[i], value[i] - ceiling) / -size[i];
    }
}
DISPATCH_VOID(margins,
              (Index n, const double *value, const double *slope, const double *low,
               const double *centre, const double *high, const Index *kinked, const double *size,
               double *margin),
              (n, value, slope, low, centre, high, kinked, size, margin))

/* `combine` for two sets of weights at once, which reads the lines from memory only once */
INLINE void combine_twice_body(Index n, Index count, const double *M, Index ld, const Index *which,
                               const double *a, double *__restrict y, const double *b,
                               double *__restrict z) {
    for (Index l = 0; l < count; l += 4) {
        const double *line[4];
        double u[4], v[4];
        UNROLL for (int t = 0; t < 4; t++) { /* a short group is filled out with weights of zero */
            const int real = l + t < count;
            line[t] = LINE(l + real * t);
            u[t] = real ? a[l + t] : 0;
            v[t] = real ? b[l + t] : 0;
        }
        for (Index i = 0; i < n; i++) {
            y[i] = y[i] + u[0] * line[0][i] + u[1] * line[1][i] + u[2] * line[2][i] + u[3] * line[3][i];
            z[i] = z[i] + v[0] * line[0][i] + v[1] * line[1][i] + v[2] * line[2][i] + v[3] * line[3][i];
        }
    }
}
DISPATCH_VOID(combine_twice,
              (Index n, Index count, const double *M, Index ld, const Index *which, const double *a,
               double *y, const double *b, double *z),
              (n, count, M, ld, which, a, y, b, z))

/* y -= ratio * x, and then the square of its norm */
INLINE double eliminate_body(Index n, double ratio, const double *x, double *y) {
    vec one = {0}, other = {0};
    double rest = 0;
    Index i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        const vec u = AT(y + i) - ratio * AT(x + i), v = AT(y + i + LANES) - ratio * AT(x + i + LANES);
        AT(y + i) = u, AT(y + i + LANES) = v;
        one += u * u, other += v * v;
    }
    ROLLED for (; i < n; i++) {
        y[i] -= ratio * x[i];
        rest += y[i] * y[i];
    }
    one += other;
    return SUM(one) + rest;
}
DISPATCH(double, eliminate, (Index n, double ratio, const double *x, double *y), (n, ratio, x, y))

/* sum += the lines times u, and magnitude += the same without signs */
INLINE void accumulate_body(Index n, Index count, const double *M, Index ld, const double *u,
                            double *__restrict sum, double *__restrict magnitude) {
    for (Index l = 0; l < count; l++, M += ld) {
        const double a = u[l];
        if (a == 0) continue;
        for (Index i = 0; i < n; i++) {
            sum[i] += a * M[i];
            magnitude[i] += fabs(a * M[i]);
        }
    }
}
DISPATCH_VOID(accumulate,
              (Index n, Index count, const double *M, Index ld, const double *u, double *sum,
               double *magnitude),
              (n, count, M, ld, u, sum, magnitude))

/* out += the magnitudes of the lines, times their weights */
INLINE void add_magnitudes_body(Index n, Index count, const double *M, Index ld, const double *weight,
                                double *__restrict out) {
    for (Index l = 0; l < count; l++, M += ld)
        for (Index i = 0; i < n; i++) out[i] += fabs(M[i]) * weight[l];
}
DISPATCH_VOID(add_magnitudes,
              (Index n, Index count, const double *M, Index ld, const double *weight, double *out),
              (n, count, M, ld, weight, out))

/* out[l] = the magnitudes of line l . weight */
INLINE void sum_magnitudes_body(Index n, Index count, const double *M, Index ld, const double *weight,
                                double *__restrict out) {
    for (Index l = 0; l < count; l++, M += ld) {
        double part[4] = {0};
        Index i = 0;
        for (; i + 4 <= n; i += 4) {
            ROLLED for (int t = 0; t < 4; t++) part[t] += fabs(M[i + t]) * weight[i + t];
        }
        double sum = (part[0] + part[2]) + (part[1] + part[3]);
        for (; i < n; i++) sum += fabs(M[i]) * weight[i];
        out[l] = sum;
    }
}
DISPATCH_VOID(sum_magnitudes,
              (Index n, Index count, const double *M, Index ld, const double *weight, double *out),
              (n, count, M, ld, weight, out))

#endif
