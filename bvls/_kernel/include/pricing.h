/* Stark and Parker's s w: how steeply the misfit falls as a variable moves where it may. */
#ifndef BVLS_PRICING_H
#define BVLS_PRICING_H

#include "simd.h"

/* For a variable in this State. A free one counts only if it is `moving`. */
INLINE double merit_of(Index state, double w, double scale, int moving) {
    static const double senses[5][2] = {{0, 0}, {1, 1}, {-1, -1}, {1, -1}, {0, 0}};
    const double *sense = senses[state + 3 * (moving & !state)];
    return (sense[0] * w > sense[1] * w ? sense[0] * w : sense[1] * w) * scale;
}

/* Fill in every variable's merit, and return the greatest, or 0 if that is more. The first bit of a
 * State says that the variable may rise, and the second that it may fall. */
INLINE double rate_body(Index n, const Index *state, const double *w, const double *scale,
                        double *merit) {
    double most = 0;
    Index j = 0;
#if HAS_VECTORS
    const vec zero = {0};
    typedef __typeof__(zero < zero) bits;
    vec best = zero;
    for (; sizeof(Index) == sizeof(double) && j + LANES <= n; j += LANES) {
        const vec v = AT(w + j) * AT(scale + j);
        const bits s = (bits)AT(state + j), rises = (s & 1) != 0, falls = (s & 2) != 0;
        const bits negated = falls & (~rises | (v < zero));
        const vec value = (vec)((rises | falls) & ((bits)v ^ (negated & (bits)-zero)));
        const bits greater = value > best;
        AT(merit + j) = value;
        best = (vec)((greater & (bits)value) | (~greater & (bits)best));
    }
    UNROLL for (int l = 0; l < LANES; l++) most = best[l] > most ? best[l] : most;
#endif
    for (; j < n; j++) {
        merit[j] = merit_of(state[j], w[j], scale[j], 0);
        most = merit[j] > most ? merit[j] : most;
    }
    return most;
}
DISPATCH(double, rate, (Index n, const Index *state, const double *w, const double *scale, double *merit),
         (n, state, w, scale, merit))

#endif
