/* The loops of the interior-point method over every quantity, written for the compiler to vectorise.
 *
 * A penalty has an outer value between two limits, and an inner one (see simplex/basis.pxd). Each limit
 * has a slack and a force, which are positive, and whose product the method drives to zero:
 *
 *     slack[0] = outer - low,   slack[1] = high - outer,   inner = centre + force[1] - force[0].
 *
 * The first two equations need not hold at the start. An infinite limit has no force. Choices are made
 * by multiplying with 0 or 1, so every field must be finite. */
#ifndef BVLS_BARRIER_LOOPS_H
#define BVLS_BARRIER_LOOPS_H

#include "simplex_loops.h"

/* The lines of an array of fields, which are `ld` apart. A name that takes two has low, then high. */
enum {
    VALUE, SLOPE, KINKED, CENTRE,
    WEIGHT, /* after a Newton step, slope = weight * move + offset */
    LIMIT, SLACK = LIMIT + 2, FORCE = SLACK + 2, INVERSE = FORCE + 2, /* of the slack */
    N_LASTING = INVERSE + 2,

    /* These belong to one step. */
    OFFSET = N_LASTING, MOVE, /* of the value */
    PRIMAL_FALL, DUAL_FALL,   /* the largest part of a slack or force that the step takes away */
    SLACK_STEP, FORCE_STEP = SLACK_STEP + 2,
    N_FIELDS = FORCE_STEP + 2,

    /* Between steps, the falls make way for these. */
    HELD = PRIMAL_FALL, HELD_AT = DUAL_FALL, CLEARANCE = PRIMAL_FALL
};

#define FIELD(name) fields[(name) * ld + i]
#define BLEND(choice, first, second) ((choice) * (first) + (1 - (choice)) * (second))
#define SIGN(side) (1 - 2 * (side))
#define BOTH_SIDES UNROLL for (int side = 0; side < 2; side++)
#if defined(__clang__)
#define EACH_QUANTITY _Pragma("clang loop vectorize(assume_safety)") for (Index i = 0; i < count; i++)
#elif defined(__GNUC__)
#define EACH_QUANTITY _Pragma("GCC ivdep") for (Index i = 0; i < count; i++)
#else
#define EACH_QUANTITY for (Index i = 0; i < count; i++)
#endif

/* How far a slack is from its equation; and the product that it should have with its force. That is zero
 * for the predictor. If `corrected`, it is `target` less the product of the predicted steps. */
#define MISS(side) (SIGN(side) * (outer - FIELD(LIMIT + side)) - FIELD(SLACK + side))
#define AIM(side) (corrected ? PRESENT(side) * (target - SECOND_ORDER(side)) : 0)
#define SECOND_ORDER(side) (FIELD(SLACK_STEP + side) * FIELD(FORCE_STEP + side))
#define PRESENT(side) (FIELD(FORCE + side) > 0 ? 1.0 : 0.0)

/* Zero, which is the mean slope at an optimum, unless that is outside the middle half of the range. */
INLINE double slope_inside(double low, double high) {
    const double least = 0.75 * low + 0.25 * high, most = 0.25 * low + 0.75 * high;
    return (least + fabs(least)) / 2 + (most - fabs(most)) / 2;
}

/* From limits that may be infinite: make each slack at least `slack`, or `force` for a slope with no
 * range, and each product at least `product`. */
INLINE void place_inside_body(Index count, double *fields, Index ld, double slack, double force,
                              double product) {
    EACH_QUANTITY {
        const double kinked = FIELD(KINKED), low = FIELD(LIMIT), high = FIELD(LIMIT + 1);
        const uint64_t has_range = -(uint64_t)((high - low > 0) & (high - low < INFINITY));
        const double slope = kinked * choose(has_range, slope_inside(low, high), 0);
        const double outer = BLEND(kinked, slope, FIELD(VALUE));
        const double residual = kinked * (FIELD(VALUE) - FIELD(CENTRE));
        const double least = BLEND(kinked, choose(has_range, 0, force), slack);
        FIELD(SLOPE) = slope;
        BOTH_SIDES {
            const uint64_t present = -(uint64_t)(fabs(FIELD(LIMIT + side)) < INFINITY);
            const double limit = choose(present, FIELD(LIMIT + side), 0);
            const double room = SIGN(side) * (outer - limit), push = -SIGN(side) * residual;
            FIELD(LIMIT + side) = limit;
            FIELD(SLACK + side) = choose(present, LARGER(room, least), 1);
            FIELD(FORCE + side) =
                choose(present, product / FIELD(SLACK + side) + (push + fabs(push)) / 2, 0);
            FIELD(SLACK_STEP + side) = FIELD(FORCE_STEP + side) = 0;
        }
    }
}
DISPATCH_VOID(place_inside,
              (Index count, double *fields, Index ld, double slack, double force, double product),
              (count, fields, ld, slack, force, product))

/* Go these parts of the primal and dual steps, and find the weights there. */
INLINE void advance_body(Index count, double *fields, Index ld, double primal, double dual) {
    EACH_QUANTITY {
        const double kinked = FIELD(KINKED);
        double curvature = 0;
        FIELD(VALUE) += primal * FIELD(MOVE);
        FIELD(SLOPE) += dual * (FIELD(WEIGHT) * FIELD(MOVE) + FIELD(OFFSET) - FIELD(SLOPE));
        BOTH_SIDES {
            FIELD(SLACK + side) += BLEND(kinked, dual, primal) * FIELD(SLACK_STEP + side);
            FIELD(FORCE + side) += BLEND(kinked, primal, dual) * FIELD(FORCE_STEP + side);
            FIELD(INVERSE + side) = 1 / FIELD(SLACK + side);
            curvature += FIELD(FORCE + side) * FIELD(INVERSE + side);
        }
        FIELD(WEIGHT) = BLEND(kinked, 1 / (curvature + (1 - kinked)), curvature);
    }
}
DISPATCH_VOID(advance, (Index count, double *fields, Index ld, double primal, double dual),
              (count, fields, ld, primal, dual))

/* The offsets of the Newton step towards the products that are aimed at. */
INLINE void offsets_of(const int corrected, Index count, double *fields, Index ld, double target) {
    EACH_QUANTITY {
        const double kinked = FIELD(KINKED), outer = BLEND(kinked, FIELD(SLOPE), FIELD(VALUE));
        double inner = FIELD(CENTRE);
        BOTH_SIDES {
            double product = AIM(side) - FIELD(FORCE + side) * MISS(side);
            inner -= SIGN(side) * product * FIELD(INVERSE + side);
        }
        FIELD(OFFSET) = BLEND(kinked, FIELD(SLOPE) + FIELD(WEIGHT) * (FIELD(VALUE) - inner), inner);
    }
}
INLINE void offsets_body(Index count, double *fields, Index ld, double target, int corrected) {
    corrected ? offsets_of(1, count, fields, ld, target) : offsets_of(0, count, fields, ld, 0);
}
DISPATCH_VOID(offsets, (Index count, double *fields, Index ld, double target, int corrected),
              (count, fields, ld, target, corrected))

/* The rest of that step, once the moves are known. */
INLINE void steps_of(const int corrected, Index count, double *fields, Index ld, double target) {
    EACH_QUANTITY {
        const double kinked = FIELD(KINKED), outer = BLEND(kinked, FIELD(SLOPE), FIELD(VALUE));
        const double turn = FIELD(WEIGHT) * FIELD(MOVE) + FIELD(OFFSET) - FIELD(SLOPE);
        const double move = BLEND(kinked, turn, FIELD(MOVE));
        double slack_fall = 0, force_fall = 0;
        BOTH_SIDES {
            const double present = PRESENT(side), force = FIELD(FORCE + side);
            const double slack_step = present * (SIGN(side) * move + MISS(side));
            const double force_step =
                (AIM(side) - force * slack_step) * FIELD(INVERSE + side) - force;
            const double of_slack = -slack_step * FIELD(INVERSE + side);
            const double of_force = -force_step / (force + (1 - present));
            FIELD(SLACK_STEP + side) = slack_step;
            FIELD(FORCE_STEP + side) = force_step;
            slack_fall = LARGER(of_slack, slack_fall);
            force_fall = LARGER(of_force, force_fall);
        }
        FIELD(PRIMAL_FALL) = BLEND(kinked, force_fall, slack_fall);
        FIELD(DUAL_FALL) = BLEND(kinked, slack_fall, force_fall);
    }
}
INLINE void steps_body(Index count, double *fields, Index ld, double target, int corrected) {
    corrected ? steps_of(1, count, fields, ld, target) : steps_of(0, count, fields, ld, 0);
}
DISPATCH_VOID(steps, (Index count, double *fields, Index ld, double target, int corrected),
              (count, fields, ld, target, corrected))

/* After a step: whether each quantity is held at its kink, or at a limit with a weight above `firm`;
 * and at what. By Tapia's indicator, a limit is reached if its slack fell by a larger factor than its
 * force. */
INLINE void classify_body(Index count, double *fields, Index ld, double firm) {
    EACH_QUANTITY {
        const double kinked = FIELD(KINKED), is_firm = FIELD(WEIGHT) > firm ? 1.0 : 0.0;
        double reached[2];
        BOTH_SIDES {
            const double of_slack = FIELD(SLACK_STEP + side) * FIELD(FORCE + side);
            reached[side] = of_slack < FIELD(FORCE_STEP + side) * FIELD(SLACK + side) ? 1.0 : 0.0;
        }
        const double at_high = FIELD(FORCE + 1) > FIELD(FORCE) ? 1.0 : 0.0;
        const double at_limit = LARGER(reached[0], reached[1]);
        const double held = BLEND(kinked, 1 - at_limit, at_limit * is_firm);
        FIELD(HELD) = held;
        const double limit = BLEND(at_high, FIELD(LIMIT + 1), FIELD(LIMIT));
        FIELD(HELD_AT) = held * BLEND(kinked, FIELD(CENTRE), limit);
    }
}
DISPATCH_VOID(classify, (Index count, double *fields, Index ld, double firm), (count, fields, ld, firm))

/* How far each value is from its kink, less `moves` times its last move. That is for kinks that can be
 * passed, and whose slope is within the `settled` part of its range from one end. Others have none. */
INLINE void clearances_body(Index count, double *fields, Index ld, double moves, double settled) {
    EACH_QUANTITY {
        const double low = FIELD(SLACK), high = FIELD(SLACK + 1);
        const double past = fabs(high - low) - (1 - 2 * settled) * (low + high);
        const double distance = fabs(FIELD(VALUE) - FIELD(CENTRE)) - moves * fabs(FIELD(MOVE));
        const int may_rest = (past > 0) & (FIELD(KINKED) * FIELD(FORCE) > 0) & (FIELD(FORCE + 1) > 0);
        FIELD(CLEARANCE) = choose(-(uint64_t)may_rest, distance, 0);
    }
}
DISPATCH_VOID(clearances, (Index count, double *fields, Index ld, double moves, double settled),
              (count, fields, ld, moves, settled))

/* out = the columns of G, with each row times the square root of its weight */
INLINE void weigh_rows_body(Index count, Index n, const double *G, Index ld, const double *weight,
                            double *__restrict root, double *__restrict out, Index out_ld) {
    for (Index i = 0; i < count; i++) root[i] = sqrt(weight[i]);
    for (Index j = 0; j < n; j++)
        for (Index i = 0; i < count; i++) out[j * out_ld + i] = G[j * ld + i] * root[i];
}
DISPATCH_VOID(weigh_rows,
              (Index count, Index n, const double *G, Index ld, const double *weight, double *root,
               double *out, Index out_ld),
              (count, n, G, ld, weight, root, out, out_ld))

#endif
