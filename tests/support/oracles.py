"""Judges of fits and bounds that owe nothing to the solver: weak duality, HiGHS and Clarabel."""

from unittest import SkipTest

import clarabel
import numpy as np
import scipy
from assertions import (
    EPS,
    WORST_GAP,
    assert_sides_agree,
    assert_size_is_no_excuse,
    residual_of,
    scales_of,
)
from scipy import sparse
from scipy.optimize import linprog, lsq_linear, nnls

ROUNDING = 1e-12  # the library's stated limit on `optimality` for these fits
HAS_EXACT_NNLS = np.lib.NumpyVersion(scipy.__version__) >= "1.16.0"
STRICT = {"presolve": False, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def suits_highs(A):
    """It takes an entry of under 1e-9 for zero, and keeps each row only to an absolute tolerance."""
    return abs(A[A != 0]).min(initial=1) > 1e-6


def rows_of(constraint, n):
    if constraint is None:
        return np.empty((0, n)), np.empty(0), np.empty(0)
    return constraint.A, constraint.lb, constraint.ub


def support(slopes, low, high):
    return slopes @ np.where(slopes > 0, high, np.where(slopes < 0, low, 0))


def cost_of(residual, above, below):
    """With `above` None, the infinity norm. Forbidden sides cost nothing."""
    if above is None:
        return np.abs(residual).max(initial=0)
    above, below = (np.where(np.isinf(slope), 0, slope) for slope in (above, below))
    return np.sum(np.maximum(above * residual, -below * residual))


def assert_proved(problem, result, above=1, below=1, constraint=None):
    """x and the dual are feasible, and their objectives agree, to rounding, column by column."""
    A, b, lb, ub = problem
    A, (H, low, high) = A.astype(np.longdouble), rows_of(constraint, len(lb))
    x, y, z = result.x, result.dual, result.constraint_multipliers
    assert_sides_agree(problem, result)
    columns = np.abs(A).max(axis=0, initial=0)
    known = np.where(columns > 0, columns, np.inf)
    reach = (columns * abs(x)).max(initial=0) / known + abs(x)
    residual, terms, row_terms = b - A @ x, abs(b) + abs(A) @ reach, abs(H) @ reach
    # A variable that only the rows see has the rounding of those that they tie it to.
    row_terms += 4 * EPS / ROUNDING * abs(x).max(initial=0) * (abs(H) @ (columns == 0))
    assert np.all((low - ROUNDING * row_terms <= H @ x) & (H @ x <= high + ROUNDING * row_terms))
    if above is None:
        assert abs(y).sum() <= 1 + ROUNDING
        size = terms.max(initial=0)
    else:
        assert np.all((-below <= y) & (y <= above))
        assert np.all(np.where(np.isinf(above), residual, 0) <= ROUNDING * terms)
        assert np.all(np.where(np.isinf(below), -residual, 0) <= ROUNDING * terms)
        size = cost_of(terms, above, below) + cost_of(-terms, above, below) + abs(y) @ terms
    misfit = cost_of(residual, above, below)
    assert abs(result.misfit - misfit) <= ROUNDING * size
    pulls = abs(y) @ abs(A) + abs(z).max(initial=0) * abs(H).sum(axis=0)
    pulls += columns * max((pulls / known).max(initial=0), above is None)
    # A variable that only the rows see inherits, through their multipliers, the others' rounding.
    seen = (abs(H) > 1e-100 * abs(H).max(initial=0)) & (columns > 0)
    forces = np.divide(pulls, abs(H), where=seen, out=np.inf + H).min(axis=1, initial=np.inf)
    inherited = (columns == 0) * (10 * EPS * np.nan_to_num(forces, posinf=0) @ abs(H))
    assert np.all(abs(result.multipliers - y @ A + z @ H) <= ROUNDING * pulls + inherited)
    bound = y @ b - support(result.multipliers, lb, ub) - support(z, low, high)
    assert abs(misfit - bound) <= ROUNDING * (size + abs(z) @ row_terms)
    assert 0 <= result.optimality <= ROUNDING
    p = np.inf if above is None else 1
    slopes = np.r_[1] if above is None else np.r_[above, below, abs(y)]
    assert_size_is_no_excuse(problem, x, constraint, p=p)
    misfit, size = (
        cost_of(residual_of(problem, x), above, below),
        scales_of(problem, x, constraint, p)[0],
    )
    assert (
        max(abs(misfit - bound), abs(misfit - result.misfit))
        <= 10 * WORST_GAP * slopes[slopes < np.inf].max(initial=0) * size
    )


def highs_fit(problem, above=1, below=1, constraint=None):
    """The least misfit, or None if no x is feasible."""
    A, b, lb, ub = problem
    (m, n), (H, low, high) = A.shape, rows_of(constraint, len(lb))
    if above is None:
        extra, costs, most = np.ones((m, 1)), [1], [np.inf]
        rows = np.block([[A, extra], [A, -extra]])
        limits = np.r_[b, np.full(m, -np.inf)], np.r_[np.full(m, np.inf), b]
    else:
        slopes = np.r_[np.broadcast_to(above, m), np.broadcast_to(below, m)]
        costs, most = np.where(np.isinf(slopes), 0, slopes), np.where(np.isinf(slopes), 0, np.inf)
        rows, limits = sparse.hstack([A, sparse.eye(m), -sparse.eye(m)]), (b, b)
    rows = sparse.vstack(
        [sparse.csr_array(rows), sparse.hstack([H, sparse.csr_array((len(H), len(costs)))])]
    ).tocsr()
    bounds = np.c_[np.r_[lb, np.zeros(len(costs))], np.r_[ub, most]]
    return highs(np.r_[np.zeros(n), costs], rows, np.r_[limits[0], low], np.r_[limits[1], high], bounds)


def highs(cost, rows, low, high, bounds):
    """The least cost, or minus infinity. None if there is no feasible point, and NaN if in doubt."""
    top, bottom, rows = np.isfinite(high), np.isfinite(low), sparse.csr_array(rows)
    limits = sparse.vstack([rows[top], -rows[bottom]]), np.r_[high[top], -low[bottom]]
    found = linprog(cost, *limits, bounds=bounds, options=STRICT)
    if found.status == 4:  # the simplex method has had numerical trouble
        found = linprog(cost, *limits, bounds=bounds, method="highs-ipm")
    return {0: found.fun, 2: None, 3: -np.inf, 4: np.nan}[found.status]


def assert_bounds_proved(problem, c, chi, p, found, constraint=None, gap=1e-9, one_unit=False, doubt=0):
    """Each finite end is attained by a model that fits, and its dual shows that none goes further.

    Variables that have `one_unit` share their rounding, even if no datum sees them. `doubt` is the
    part of the largest terms that the data could allow by which a proof may miss.
    """
    A, b, lb, ub = problem
    A, (H, low, high) = A.astype(np.longdouble), rows_of(constraint, len(lb))
    columns, q = np.abs(A).max(axis=0, initial=0), {1: np.inf, 2: 2, np.inf: 1}[p]
    size = max(abs(c) @ abs(found.x_lower), abs(c) @ abs(found.x_upper))
    assert found.success
    assert found.lower <= found.upper
    for sign, side in (1, "lower"), (-1, "upper"):
        prefixes = "", "x_", "dual_", "constraint_multipliers_"
        end, x, y, w = (getattr(found, prefix + side) for prefix in prefixes)
        largest = (columns * abs(x)).max(initial=0) + abs(b).max(initial=0)
        shared = np.maximum(abs(x), one_unit * abs(x).max(initial=0))
        reach = shared + (not one_unit) * largest / np.where(columns > 0, columns, np.inf)
        assert np.all((lb <= x) & (x <= ub))
        assert norm(A @ x - b, p) <= chi + ROUNDING * norm(abs(b) + columns @ shared, p)
        tied = 4 * EPS * abs(x).max(initial=0) * (columns == 0)  # as in `assert_proved`
        assert np.all(np.maximum(low - H @ x, H @ x - high) <= abs(H) @ (ROUNDING * reach + tied))
        if np.isinf(end):
            continue
        # A model may be as large as the value of c.x demands. Any more size than that excuses nothing.
        lever = abs(c) @ (1 / np.where(columns > 0, columns, np.inf))
        demanded = problem._replace(
            b=np.full(len(b), abs(b).max(initial=0) + abs(end) / (lever or np.inf))
        )
        natural = scales_of(demanded, 0 * x, constraint, p)[0] + chi
        if not b.any():  # then only the bounds set a scale, and their rounding is allowed
            natural += EPS / WORST_GAP * columns @ np.nan_to_num(np.minimum(-lb, ub), posinf=0).clip(0)
        assert norm(residual_of(problem, x), p) <= chi + 10 * WORST_GAP * natural
        z = sign * c - y @ A + w @ H
        pulls = abs(c) + abs(y).sum() * columns + abs(w).max(initial=0) * abs(H).sum(axis=0)
        # A variable that only the rows see inherits, through their multipliers, the others' rounding.
        unseen = (columns == 0) & H.any(axis=0)
        noise = abs(z) <= ROUNDING * np.where(unseen, pulls.max(initial=0), pulls)
        bound = y @ b - (chi * norm(y, q) if y.any() else 0) - support(w, low, high)
        bound += z[noise] @ x[noise] - support(-z * ~noise, lb, ub)
        allowed = gap * size + doubt * abs(c) @ reach + 100 * EPS * (abs(y) @ abs(b) + pulls @ reach)
        assert abs(end - c @ x) <= allowed
        assert abs(sign * end - bound) <= allowed


def norm(v, p):
    return np.linalg.norm(np.r_[v, 0].astype(np.longdouble), p)


def steepest_ray(problem, c, constraint=None):
    """The least c.x over the directions in the unit box that no datum sees and no limit stops."""
    A, b, lb, ub = problem
    H, low, high = rows_of(constraint, len(lb))
    limits = (np.r_[0 * b, np.where(np.isinf(each), each, 0)] for each in (low, high))
    return highs(c, np.r_[A, H], *limits, np.c_[-1.0 * np.isinf(lb), np.isinf(ub)])


def least_value(problem, c, chi, p, constraint=None):
    """The least c.x, from HiGHS or Clarabel; NaN if Clarabel cannot tell."""
    A, b, lb, ub = problem
    (m, n), (H, low, high) = A.shape, rows_of(constraint, len(lb))
    if p == np.inf:
        return highs(c, np.r_[A, H], np.r_[b - chi, low], np.r_[b + chi, high], np.c_[lb, ub])
    if p == 1:
        rows = np.block([[A, np.eye(m), -np.eye(m)], [H, np.zeros((len(H), 2 * m))]])
        rows = np.r_[rows, [np.r_[np.zeros(n), np.ones(2 * m)]]]
        bounds = np.r_[np.c_[lb, ub], [[0, np.inf]] * 2 * m]
        return highs(np.r_[c, np.zeros(2 * m)], rows, np.r_[b, low, 0], np.r_[b, high, chi], bounds)
    G, h = np.r_[np.eye(n), H, -np.eye(n), -H], np.r_[ub, high, -lb, -low]
    G, h = G[np.isfinite(h)], h[np.isfinite(h)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(len(h)), clarabel.SecondOrderConeT(m + 1)]
    rows = sparse.csc_matrix(np.r_[G, np.zeros((1, n)), A])
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((n, n)), c, rows, np.r_[h, chi, b], cones, settings
    ).solve()
    return {"Solved": found.obj_val, "DualInfeasible": -np.inf}.get(str(found.status), np.nan)


def assert_regularized(problem, result, L=None, constraint=None, rounding=ROUNDING):
    """The optimality conditions hold at the damping that the result names, and its norms are true."""
    A, b, lb, _ = problem
    L, (H, low, high) = np.eye(len(lb)) if L is None else L, rows_of(constraint, len(lb))
    x, w, long = result.x, result.constraint_multipliers, np.longdouble
    assert_sides_agree(problem, result)
    for M, data, reported in (A, b, result.misfit), (L, 0, result.model_norm):
        terms = norm(abs(M) @ abs(x) + abs(data), 2)
        assert abs(norm(M.astype(long) @ x - data, 2) - reported) <= ROUNDING * terms
    assert_size_is_no_excuse(problem, x, constraint, result.misfit)
    if result.damping < np.inf:
        A, b = np.r_[A, result.damping * L], np.r_[b, np.zeros(len(L))]
    else:
        A, b = L, np.zeros(len(L))
    A = A.astype(long)
    sizes = np.linalg.norm(A, axis=0)
    size, reach = norm(b, 2) + norm(sizes * x, 2), abs(H).sum(axis=1) * abs(x).max(initial=0)
    allowed = rounding * (sizes * size + abs(w).max(initial=0) * abs(H).sum(axis=0))
    allowed += rounding * H.any(axis=0) * sizes.max(initial=0) * size
    assert np.all(abs((A @ x - b) @ A + result.multipliers + w @ H) <= allowed)
    assert np.all(np.maximum(low - H @ x, H @ x - high) <= ROUNDING * reach + 1e-300)
    slack = np.where(w > 0, high - H @ x, np.where(w < 0, H @ x - low, 0))
    assert np.all(slack <= ROUNDING * reach + 1e-300)


def assert_trust_region(H, g, radius, result, tol=ROUNDING):
    """The conditions of Gay and of Sorensen, which are necessary and sufficient."""
    x, shift, values = result.x, result.damping**2, np.linalg.eigvalsh(H)
    size = np.abs(values).max(initial=0)
    assert result.success
    assert norm(x, 2) <= radius * (1 + tol)
    assert shift == 0 if result.interior else norm(x, 2) >= radius * (1 - tol)
    assert shift + values.min(initial=0) >= -tol * shift - ROUNDING * size
    assert norm(H @ x + shift * x + g, 2) <= tol * ((size + shift) * norm(x, 2) + norm(g, 2))
    assert abs(result.value - x @ (H @ x / 2 + g)) <= ROUNDING * (size * x @ x + abs(g) @ abs(x))


def by_clarabel(problem, constraint, p=2):
    """The least misfit by an interior-point method, as a cone program in x and the residual's size."""
    A, b, lb, ub = problem
    rows = np.vstack([constraint.A, np.eye(len(lb))])
    lower, upper = np.r_[constraint.lb, lb], np.r_[constraint.ub, ub]
    equal = lower == upper
    below, above = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    linear = sparse.coo_array(np.vstack([rows[equal], rows[below], -rows[above]]))
    if p == 2:
        blocks, data, cone = [[None, [[-1.0]]], [A, None]], np.r_[0, b], clarabel.SecondOrderConeT
    else:
        room = -np.eye(len(b)) if p == 1 else -np.ones((len(b), 1))
        blocks, data, cone = [[A, room], [-A, room]], np.r_[b, -b], clarabel.NonnegativeConeT
    matrix = sparse.block_array([[linear, None], *blocks], format="csc")
    limits = np.r_[upper[equal], upper[below], -lower[above], data]
    cones = [
        clarabel.ZeroConeT(equal.sum()),
        clarabel.NonnegativeConeT(below.sum() + above.sum()),
        cone(len(data)),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.static_regularization_constant = False, 1e-7  # for dependent rows
    cost, none = 1.0 * (np.arange(matrix.shape[1]) >= len(lb)), sparse.csc_array((matrix.shape[1],) * 2)
    found = clarabel.DefaultSolver(none, cost, matrix, limits, cones, settings).solve()
    assert found.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
    return found.obj_val


def by_polar_cone(problem, H, damping=1e-8):
    """The least misfit with ``H @ x >= 0`` and no bounds, from SciPy's solution of the dual.

    An interior-point method misses nearly parallel rows by enough to fit better than is possible.
    The damping lets A have any rank. It biases a large x, and divides the rounding if A is singular.
    """
    if not HAS_EXACT_NNLS:
        raise SkipTest("before SciPy 1.16, neither nnls nor lsq_linear solves such a dual")
    (m, n), b = problem.A.shape, problem.b
    Q, R = np.linalg.qr(np.r_[problem.A, damping * np.eye(n)])
    M = np.linalg.solve(R.T, H.T)
    M /= np.linalg.norm(M, axis=0)
    y = b @ Q[:m] + M @ by_scipy_nnls(M, -b @ Q[:m])
    return np.linalg.norm(b - Q[:m] @ y)


def least_norm(A, b, lb, ub, p, order, constraint):
    n, (H, low, high) = len(lb), rows_of(constraint, len(lb))
    D = np.diff(np.eye(n), order, axis=0)
    T, none = np.eye(len(D)) if p == 1 else np.ones((len(D), 1)), np.full(2 * len(D), np.inf)
    rows = np.block([[np.r_[A, H], np.zeros((len(A) + len(H), T.shape[1]))], [D, T], [-D, T]])
    bounds = np.r_[np.c_[lb, ub], np.tile([0, np.inf], (T.shape[1], 1))]
    cost, limits = (
        np.r_[np.zeros(n), np.ones(T.shape[1])],
        (np.r_[b, low, 0 / none], np.r_[b, high, none]),
    )
    return highs(cost, sparse.csr_array(rows), *limits, bounds)


def by_sorting(values, weights, q):
    values, weights = np.compress(weights, values), np.compress(weights, weights)
    order = np.argsort(values)
    return values[order][np.argmax(np.cumsum(weights[order]) >= q * weights.sum())]


def by_scipy_nnls(A, b):
    """Before SciPy 1.15, its `nnls` uses the normal equations and can cycle."""
    if np.lib.NumpyVersion(scipy.__version__) < "1.15.0":
        return lsq_linear(A, b, (0, np.inf), "bvls").x.clip(0)
    return nnls(A, b, maxiter=10**5)[0]
