/* The loops of lockstep.h, as a template for each_width.h. Each lane has its own free set in the same
 * full-size factorisation L D L': a bound variable drops out by having 0 for its inverse pivot. */

#define ROW(array, j) WIDE(lanes->array + (j) * GROUP_SIZE + first)
#define SENSE(j) ((j) < lanes->variables ? 1.0 : -1.0) /* multipliers maximise */
#define BOUND(side, j) (ROW(side, j) * ROW(unit, j))
#define GRAM(at) NAMED(gram_entry)(own, lanes, first, at)

/* `own` is a constant wherever it is an argument, so that each case gets its own loops. */
TARGET INLINE wide NAMED(gram_entry)(const int own, const Lanes *lanes, Index first, Index at) {
    const wide zero = {0};
    if (own) return ROW(gram, at);
    return lanes->gram[at] - zero;
}

/* Row i of L starts at entry i (i + 1) / 2 of the factor. */
TARGET INLINE wide *NAMED(factor_of)(const Lanes *lanes, Index first) {
    return (wide *)(lanes->factors + first * (lanes->n * (lanes->n + 1) / 2));
}

/* Rows [i, i + rows) of column j of L, given row j of L D. */
TARGET INLINE void NAMED(eliminate)(const int rows, const int own, const Lanes *lanes, Index first,
                                    Index i, Index j, const wide *scaled, wide inverse, wide *L) {
    wide sum[4], *row[4];
    UNROLL for (int r = 0; r < rows; r++) {
        sum[r] = GRAM(j * lanes->n + i + r);
        row[r] = L + (i + r) * (i + r + 1) / 2;
    }
    for (Index t = 0; t < j; t++) {
        UNROLL for (int r = 0; r < rows; r++) sum[r] -= row[r][t] * scaled[t];
    }
    UNROLL for (int r = 0; r < rows; r++) row[r][j] = sum[r] * inverse;
}

TARGET INLINE void NAMED(factor_lanes)(const int own, const Lanes *lanes, Index first, wide *L) {
    const wide zero = {0};
    const Index n = lanes->n;
    wide *pivots = (wide *)lanes->scratch, *scaled = pivots + n;
    for (Index j = 0; j < n; j++) {
        wide *row = L + j * (j + 1) / 2, pivot = GRAM(j * n + j);
        for (Index t = 0; t < j; t++) {
            scaled[t] = row[t] * pivots[t];
            pivot -= scaled[t] * row[t];
        }
        const wide inverse =
            CHOOSE(SENSE(j) * pivot * ROW(free, j) > lanes->least_pivot, 1 / pivot, zero);
        pivots[j] = pivot;
        row[j] = inverse;
        Index i = j + 1;
        for (; i + 4 <= n; i += 4) NAMED(eliminate)(4, own, lanes, first, i, j, scaled, inverse, L);
        for (; i + 2 <= n; i += 2) NAMED(eliminate)(2, own, lanes, first, i, j, scaled, inverse, L);
        for (; i < n; i++) NAMED(eliminate)(1, own, lanes, first, i, j, scaled, inverse, L);
    }
}

/* v <- inverse(L D L') v */
TARGET INLINE void NAMED(solve_lanes)(Index n, const wide *L, wide *v) {
    for (Index i = 1; i < n; i++) {
        const wide *row = L + i * (i + 1) / 2;
        wide sum = v[i];
        for (Index t = 0; t < i; t++) sum -= row[t] * v[t];
        v[i] = sum;
    }
    for (Index i = 0; i < n; i++) v[i] *= L[i * (i + 3) / 2];
    for (Index i = n - 1; i > 0; i--) {
        const wide *row = L + i * (i + 1) / 2, known = v[i];
        for (Index t = i - 1; t >= 0; t--) v[t] -= row[t] * known;
    }
}

/* out = w - A'A move, where the vectors of `move` are `stride` apart */
TARGET INLINE void NAMED(gradient_after)(const int own, const Lanes *lanes, Index first,
                                         const wide *move, Index stride, wide *out) {
    const Index n = lanes->n;
    for (Index top = 0; top < n; top += 4) {
        /* The last four rows may overlap those before; fewer than four are repeated. */
        const Index i = top + 4 <= n ? top : n < 4 ? 0 : n - 4;
        const Index at[4] = {0, n > 1, n > 2 ? 2 : 0, n > 3 ? 3 : 0};
        wide sum[4];
        UNROLL for (int r = 0; r < 4; r++) sum[r] = ROW(neg_gradient, i + at[r]);
        for (Index j = 0; j < n; j++) {
            UNROLL for (int r = 0; r < 4; r++) sum[r] -= GRAM(j * n + i + at[r]) * move[j * stride];
        }
        UNROLL for (int r = 0; r < 4; r++) out[i + at[r]] = sum[r];
    }
}

/* 1 where the columns together are well conditioned, by two steps of inverse iteration on their
 * factor. It must have every variable free, and its rows for multipliers are not read. */
TARGET INLINE wide NAMED(is_conditioned)(const Lanes *lanes, const wide *L, wide *v) {
    const wide zero = {0};
    wide square[2] = {zero, zero}, sound = zero + 1;
    for (Index j = 0; j < lanes->variables; j++) {
        v[j] = zero + (j & 1 ? 1.0 : -0.6) * (1 + 0.37 * j); /* of no pattern that a null vector has */
        sound = CHOOSE(L[j * (j + 3) / 2] > 0, sound, zero);
    }
    for (int step = 0; step < 2; step++) {
        NAMED(solve_lanes)(lanes->variables, L, v);
        for (Index j = 0; j < lanes->variables; j++) square[step] += v[j] * v[j];
    }
    return CHOOSE(lanes->least_pivot * lanes->least_pivot * square[1] < square[0], sound, zero);
}

/* A free variable starts as near zero as it can, since its size would only add rounding. */
TARGET INLINE void NAMED(start_lanes)(const Lanes *lanes, Index first, int warm) {
    const wide zero = {0}, one = zero + 1;
    for (Index j = 0; j < lanes->n; j++) {
        const wide lower = BOUND(lb, j), upper = BOUND(ub, j), rest = CLAMP(zero, lower, upper);
        const wide x = ROW(x, j) * ROW(unit, j);
        if (j >= lanes->variables) {
            ROW(free, j) = CHOOSE((lower < 0) & (upper > 0), one, zero);
            ROW(x, j) = zero;
            ROW(neg_gradient, j) = ROW(limit, j);
        } else if (warm) {
            ROW(free, j) = CHOOSE((lower < x) & (x < upper), one, zero);
            ROW(x, j) = CHOOSE(x <= lower, lower, CHOOSE(x >= upper, upper, rest));
        } else {
            ROW(free, j) = CHOOSE(lower < upper, one, zero);
            ROW(x, j) = rest;
        }
    }
}

/* Bind what has overshot and free what is dual infeasible. Returns 1 in the lanes that changed. */
TARGET INLINE wide NAMED(exchange_lanes)(const Lanes *lanes, Index first, const wide *w) {
    const wide zero = {0}, one = zero + 1;
    wide changed = zero;
    for (Index j = 0; j < lanes->n; j++) {
        const wide lower = BOUND(lb, j), upper = BOUND(ub, j), x = ROW(x, j), was = ROW(free, j);
        const wide inside = CLAMP(x, lower, upper);
        const wide noise = lanes->noise * LANE_MAX(ROW(neg_gradient, j), -ROW(neg_gradient, j));
        const wide infeasibility = DUAL_INFEASIBILITY(SENSE(j) * w[j], x, lower, upper);
        const wide free = CHOOSE(was > 0, CHOOSE(x == inside, one, zero), CHOOSE(infeasibility > noise, one, zero));
        changed = CHOOSE(free != was, one, changed);
        ROW(free, j) = free;
        ROW(x, j) = inside;
    }
    return changed;
}

TARGET INLINE int NAMED(any_of)(wide ones_and_zeros) {
    double total = 0;
    UNROLL for (int l = 0; l < WIDTH; l++) total += LANE(ones_and_zeros, l);
    return total != 0;
}

TARGET INLINE void NAMED(pivot)(const int own, const Lanes *job, int warm) {
    const Lanes fields = *job, *lanes = &fields; /* a copy that no store can alias */
    const wide zero = {0}, one = zero + 1;
    const Index n = lanes->n;
    wide *v = (wide *)lanes->scratch + 2 * n;
    for (Index first = 0; first < lanes->count; first += WIDTH) {
        wide *L = NAMED(factor_of)(lanes, first), steps = zero, sound = one, unlike = one;
        if (own) {
            for (Index j = 0; j < n; j++) ROW(free, j) = zero + (j < lanes->variables);
            NAMED(factor_lanes)(own, lanes, first, L);
            sound = NAMED(is_conditioned)(lanes, L, v);
            unlike = zero;
        }
        NAMED(start_lanes)(lanes, first, warm);
        for (Index j = 0; own && j < n; j++) /* a cold start is usually on the free set just factored */
            unlike = CHOOSE(ROW(free, j) != zero + (j < lanes->variables), one, unlike);
        wide changed = sound;
        for (Index step = 0; NAMED(any_of)(changed) && step <= lanes->max_steps; step++) {
            if (step || NAMED(any_of)(unlike)) NAMED(factor_lanes)(own, lanes, first, L);
            NAMED(gradient_after)(own, lanes, first, &ROW(x, 0), GROUP_SIZE / WIDTH, v);
            NAMED(solve_lanes)(n, L, v);
            /* A lane that has finished stays as it is, so that its bits owe nothing to the others. */
            for (Index j = 0; j < n; j++) ROW(x, j) += changed * v[j];
            NAMED(gradient_after)(own, lanes, first, &ROW(x, 0), GROUP_SIZE / WIDTH, v);
            changed = sound * NAMED(exchange_lanes)(lanes, first, v);
            steps += changed;
        }
        ROW(steps, 0) = CHOOSE(changed < sound, steps, -one);
    }
}

TARGET OUTLINE void NAMED(pivot_lanes)(const Lanes *job, int warm) {
    if (job->own)
        NAMED(pivot)(1, job, warm);
    else
        NAMED(pivot)(0, job, warm);
}

/* The multipliers' gradients at x, and their part in the variables' gradients. */
TARGET INLINE void NAMED(add_constraints)(const int own, const Lanes *lanes, Index first) {
    for (Index j = lanes->variables; j < lanes->n; j++) {
        wide lack = ROW(limit, j);
        for (Index k = 0; k < lanes->variables; k++) {
            lack -= GRAM(j * lanes->n + k) * ROW(x, k);
            ROW(neg_gradient, k) -= GRAM(j * lanes->n + k) * ROW(x, j);
        }
        ROW(neg_gradient, j) = lack;
    }
}

/* 1 where x meets limit j to rounding, and lies on it if its multiplier is free; else 0. */
TARGET INLINE wide NAMED(holds)(const int own, const Lanes *lanes, Index first, Index j, const wide *x) {
    const wide zero = {0};
    wide lack = ROW(limit, j), scale = zero;
    for (Index k = 0; k < lanes->variables; k++) {
        const wide term = GRAM(j * lanes->n + k) * x[k];
        lack -= term;
        scale += LANE_MAX(term, -term);
    }
    const wide excess =
        CHOOSE(ROW(free, j) > 0, LANE_MAX(lack, -lack), CHOOSE(ROW(lb, j) < 0, lack, -lack));
    return CHOOSE(excess <= lanes->row_rounding * scale, zero + 1, zero);
}

TARGET INLINE void NAMED(finish)(const int own, const Lanes *job) {
    const Lanes fields = *job, *lanes = &fields;
    const wide zero = {0}, one = zero + 1;
    const Index n = lanes->n;
    wide *delta = (wide *)lanes->scratch, *w = delta + n;
    for (Index first = 0; first < lanes->count; first += WIDTH) {
        wide gain = zero, delta_square = zero, x_square = zero, multiplier_square = zero;
        wide on_free = zero, on_bound = zero;
        NAMED(add_constraints)(own, lanes, first);
        for (Index j = 0; j < n; j++) delta[j] = ROW(neg_gradient, j);
        NAMED(solve_lanes)(n, NAMED(factor_of)(lanes, first), delta);
        NAMED(gradient_after)(own, lanes, first, delta, 1, w);
        for (Index j = 0; j < n; j++) {
            const wide lower = BOUND(lb, j), upper = BOUND(ub, j), guess = ROW(x, j), p = w[j];
            const wide lb = ROW(lb, j), ub = ROW(ub, j), free = ROW(free, j);
            const wide x = guess + delta[j], unscaled = x / ROW(unit, j);
            const wide infeasibility = DUAL_INFEASIBILITY(p, x, lower, upper);
            const wide violation = CHOOSE(free > 0, LANE_MAX(p, -p), infeasibility);
            const wide out = CHOOSE(x == lower, lb, CHOOSE(x == upper, ub, CLAMP(unscaled, lb, ub)));
            const wide low = CHOOSE((out == lb) & ((p <= 0) | (out < ub)), one, zero);
            const wide active = CHOOSE(low > 0, -one, CHOOSE(out == ub, one, zero));
            ROW(steps, 0) = CHOOSE((lower - guess <= delta[j]) & (delta[j] <= upper - guess),
                                   ROW(steps, 0), -one);
            if (j < lanes->variables) {
                gain += delta[j] * (ROW(neg_gradient, j) + p);
                delta_square += delta[j] * delta[j];
                x_square += x * x;
                on_free = LANE_MAX(on_free, ROW(inverse_norm, j) * violation * free);
                on_bound = LANE_MAX(on_bound, ROW(inverse_norm, j) * violation * (1 - free));
                delta[j] = x; /* from here on, for the rows */
            } else {
                gain += (ROW(neg_gradient, j) - p) * (guess + x);
                multiplier_square += x * x;
                const wide holds = NAMED(holds)(own, lanes, first, j, delta);
                ROW(steps, 0) = CHOOSE(holds > 0, ROW(steps, 0), -one);
            }
            ROW(x, j) = out;
            ROW(free, j) = active;
            ROW(neg_gradient, j) = CHOOSE(active * p > 0, p * ROW(unit, j), zero);
        }
        ROW(gain, 0) = gain;
        ROW(delta_square, 0) = delta_square;
        ROW(x_square, 0) = x_square;
        ROW(multiplier_square, 0) = multiplier_square;
        ROW(free_violation, 0) = on_free;
        ROW(bound_violation, 0) = on_bound;
    }
}

TARGET OUTLINE void NAMED(finish_lanes)(const Lanes *job) {
    if (job->own)
        NAMED(finish)(1, job);
    else
        NAMED(finish)(0, job);
}

#undef GRAM
#undef ROW
#undef SENSE
#undef BOUND
