"""Random trials of every entry point. Each yields, for every problem, whether it was solved.

It yields None for a stop that the manual allows, since the optimum needs too vast an x to be proved.
A success must satisfy the optimality conditions and, where one can be trusted, an independent oracle.
Half of the problems are posed in extreme units, and judged in plain ones.
"""

import dataclasses
from functools import partial

import numpy as np
from assertions import (
    VAST,
    WORST_GAP,
    assert_feasible,
    assert_kuhn_tucker,
    assert_no_worse,
    assert_optimal,
    assert_same_optimum,
    assert_sides_agree,
    assert_size_is_no_excuse,
    by_enumeration,
    column_of,
    residual_of,
    size_of,
)
from families import (
    MATRICES,
    SPECTRA,
    Problem,
    concave_surface,
    curve,
    curve_limits,
    low_rank,
    random_data,
    random_problem,
    rising_polynomial,
    unbounded,
    wander,
)
from intervals import judge_intervals
from numpy.polynomial import Chebyshev
from numpy.testing import assert_allclose, assert_array_equal, assert_raises_regex
from oracles import (
    assert_bounds_proved,
    assert_proved,
    assert_regularized,
    assert_trust_region,
    by_clarabel,
    by_scipy_nnls,
    by_sorting,
    highs,
    highs_fit,
    least_norm,
    least_value,
    norm,
    steepest_ray,
    suits_highs,
)
from programs import PROGRAMS
from quadratics import ROOTS, any_cost, assert_minimum, built_backwards, support_vector_dual
from scipy import optimize
from scipy.sparse.linalg import aslinearoperator
from shapes import STRUCTURED
from sources import FAMILIES, TAME, Random, condition_of, shape, unless_vast
from units import Units

import bvls


def some_start(rng, n, units):
    return (
        rng.standard_normal(n) * 10.0 ** rng.integers(9) * units.model if rng.random() < 0.3 else None
    )


def is_solved(problem, result, rows=None):
    """Even a failure must be feasible."""
    assert np.all((problem.lb <= result.x) & (result.x <= problem.ub))
    if rows is not None and not result.success:
        assert_feasible(rows, result.x)
        assert_size_is_no_excuse(problem, result.x, rows)
    return bool(result.success)


def try_solve(rng, source=Random):
    family, problem = source.draw(rng)
    (m, n), units = problem.A.shape, Units(rng, len(problem.lb))
    sigma = 2.0 ** rng.integers(-3, 4, m) if rng.random() < 0.2 else None
    A, b, lb, ub = units.pose(problem)
    if sigma is not None:
        A, b = A * sigma[:, None], b * sigma
    result = units.read(bvls.solve(A, b, lb, ub, sigma=sigma, start=some_start(rng, n, units)))
    if solved := is_solved(problem, result):
        assert_optimal(problem, result)
        if n < 5:
            assert_no_worse(problem, result.x, by_enumeration(problem))
        elif family in TAME and n < 50:
            rival = optimize.lsq_linear(*problem[:2], (problem.lb, problem.ub + 1e-12), "bvls").x
            assert_no_worse(problem, result.x, np.nan_to_num(rival).clip(problem.lb, problem.ub))
    yield unless_vast(problem, solved)


def try_columns(rng, source=Random):
    _, (A, _, lb, ub) = source.draw(rng, large=0.02)
    B = np.transpose([random_data(rng, A, lb, ub) for _ in range(rng.integers(1, 30))])
    batch = bvls.solve(A, B, lb, ub, workers=int(rng.integers(1, 3)))
    for j, b in enumerate(B.T):
        problem, result = Problem(A, b, lb, ub), column_of(batch, j)
        if solved := is_solved(problem, result):
            assert_optimal(problem, result)
            assert_no_worse(problem, result.x, bvls.solve(*problem).x)
        yield unless_vast(problem, solved)


def try_sequence(rng):
    steps, options = (
        rng.choice([10] * 19 + [400]),
        {"refactor_every": rng.choice([None, None, 1, 10**9])},
    )
    for problem, result in wander(rng, rng.choice(list(MATRICES)), *shape(rng, 0), steps, **options):
        if solved := is_solved(problem, result):
            assert_optimal(problem, result)
            assert_no_worse(problem, result.x, bvls.solve(*problem).x)
        yield unless_vast(problem, solved)


def try_constraints(rng, source=Random):
    family, problem = source.draw(rng, large=0)
    n = len(problem.lb)
    if (rows := source.rows(rng, family, problem, 1)) is None:
        return
    units, cold = Units(rng, n, each=False), bvls.solve(*problem, constraints=rows)
    start = some_start(rng, n, units)
    again = units.read(bvls.solve(*units.pose(problem), constraints=units.rows(rows), start=start))
    for result in cold, again:
        if solved := is_solved(problem, result, rows):
            assert_kuhn_tucker(problem, rows, result)
        yield unless_vast(problem, solved, tied=True)
    if cold.success and again.success:
        assert_same_optimum(problem, again, cold, rows)


def try_curve(rng):
    n, kind = rng.integers(3, 70), rng.integers(4)
    narrowest = 0.8 if kind == 3 else 0.4  # that can rise, without rows that are dependent to rounding
    A, b, _, _ = problem = curve(rng, n * rng.integers(2, 15), n, rng.uniform(narrowest, 1.2))
    rows = curve_limits(A, b)[kind]
    if solved := is_solved(problem, result := bvls.solve(A, b, constraints=rows), rows):
        assert_kuhn_tucker(problem, rows, result)
    yield unless_vast(problem, solved)
    slopes, fit, limits = [
        ((1, np.inf), partial(bvls.asymmetric_fit, below=np.inf), None),
        ((None, None), partial(bvls.bvmm, p=np.inf), None),
        ((None, None), partial(bvls.bvmm, p=np.inf), rows),
        ((1, 1), partial(bvls.bvmm, p=1), rows),
    ][rng.integers(4)]
    if solved := is_solved(problem, result := fit(A, b, constraints=limits), limits):
        assert_proved(problem, result, *slopes, limits)
    yield unless_vast(problem, solved)


def try_shape(rng):
    """Judged by another solver alone, on a form of the problem in which x stays small."""
    if rng.random() < 0.8:
        problem, rows = twin, twin_rows = concave_surface(rng, rng.integers(4, 12), rng.integers(1, 4))
    else:
        seed, n = rng.integers(10**6), rng.integers(3, 13)
        (problem, rows), (twin, twin_rows) = (
            rising_polynomial(seed, n),
            rising_polynomial(seed, n, Chebyshev),
        )
    p = rng.choice([2, 2, 2, 1, np.inf])
    result = bvls.bvmm(*problem, p=p, constraints=rows)
    if solved := is_solved(problem, result, rows):
        assert_size_is_no_excuse(problem, result.x, rows, result.misfit, p)
        least = by_clarabel(twin, twin_rows, p)
        assert norm(residual_of(problem, result.x), p) <= least + 1e-6 * norm(problem.b, p)
    yield unless_vast(problem, solved)


def try_structured(rng):
    """Cold, and from the solution for other data."""
    problem, rows, least = STRUCTURED[rng.integers(len(STRUCTURED))](rng)
    solver = bvls.Solver(problem.A, problem.lb, problem.ub, constraints=rows)
    solver.solve(rng.permutation(problem.b))
    for result in bvls.solve(*problem, constraints=rows), solver.solve(problem.b):
        assert_kuhn_tucker(problem, rows, result)
        assert norm(residual_of(problem, result.x), 2) <= least + 1e-7 * (least + norm(problem.b, 2))
        yield True


def solve_in_units(rng, program, rows):
    H, g, lb, ub = program
    cost, unit = 2.0 ** (rng.integers(-150, 151, 2) * rng.integers(2))
    posed = optimize.LinearConstraint(rows.A / unit, rows.lb, rows.ub)
    result = bvls.solve_quadratic(
        H * cost / unit**2, g * cost / unit, lb * unit, ub * unit, constraints=posed
    )
    return dataclasses.replace(
        result,
        x=result.x / unit,
        value=result.value / cost,
        multipliers=result.multipliers / cost * unit,
        constraint_multipliers=result.constraint_multipliers / cost,
    )


def try_quadratic(rng):
    n = rng.integers(3, 40)
    program, rows, x = built_backwards(rng, rng.choice(list(ROOTS)), n)
    if (result := solve_in_units(rng, program, rows)).success:
        assert_minimum(program, rows, result)
        assert result.value <= program.value(x) + 1e-9 * (1 + abs(program.g) @ abs(x))
    yield bool(result.success)

    program, rows = support_vector_dual(rng, 3 * n)
    if (result := solve_in_units(rng, program, rows)).success:
        assert_minimum(program, rows, result)
    yield bool(result.success)

    program, rows, A = any_cost(rng, rng.choice(["singular", "integer", "partly linear", "linear"]), n)
    ends = np.r_[np.c_[program.lb, program.ub], np.c_[rows.lb, rows.ub], np.zeros((len(A), 2))]
    ends = np.where(np.isinf(ends), ends, 0)
    steepest = highs(program.g, np.r_[rows.A, A], *ends[n:].T, ends[:n].clip(-1, 1))
    if steepest < -1e-6:
        with assert_raises_regex(ValueError, "unbounded"):
            solve_in_units(rng, program, rows)
    elif (result := solve_in_units(rng, program, rows)).success:
        assert_minimum(program, rows, result)
    yield bool(steepest < -1e-6 or result.success)


def try_scipy(rng, source=Random):
    _, (A, b, lb, ub) = source.draw(rng)
    positive, (x, misfit) = Problem(A, b, np.zeros(len(lb)), np.full(len(lb), np.inf)), bvls.nnls(A, b)
    assert np.all(x >= 0)
    assert abs(norm(A @ x - b, 2) - misfit) <= 1e-13 * size_of(positive, x)
    assert_no_worse(positive, x, by_scipy_nnls(A, b))
    yield True
    found = bvls.lsq_linear(A, b, (lb, ub))
    assert_no_worse(Problem(A, b, lb, ub), found.x, bvls.solve(A, b, lb, ub).x)
    yield is_solved(Problem(A, b, lb, ub), found)


def try_operator(rng, source=Random):
    _, problem = source.draw(rng, [*TAME, "low rank", "graded columns"], large=0)
    units = Units(rng, len(problem.lb))
    A, *rest = units.pose(problem)
    start = some_start(rng, len(problem.lb), units)
    result = units.read(bvls.solve(aslinearoperator(A), *rest, tol=1e-13, start=start))
    if solved := is_solved(problem, result):
        exact = bvls.solve(*problem)
        size = size_of(problem, np.maximum(*abs(np.array([exact.x, result.x]))))
        assert abs(result.misfit - exact.misfit) <= 1e-9 * size
        assert_sides_agree(problem, result)
        imbalance = residual_of(problem, result.x) @ problem.A - result.multipliers
        assert np.all(abs(imbalance) <= 1e-11 * size * np.linalg.norm(problem.A, axis=0))
    yield unless_vast(problem, solved)


def try_fit(rng, source=Random):
    family, problem = source.draw(rng, large=0.03)
    (m, n), rows, kind = problem.A.shape, source.rows(rng, family, problem), rng.integers(4)
    units = Units(rng, n, each=rows is None)
    posed, options = (
        units.pose(problem),
        {"constraints": units.rows(rows), "start": some_start(rng, n, units)},
    )
    if kind < 2:
        slopes, method = (
            [(1, 1), (None, None)][kind],
            "bvls" if rng.random() < 0.25 and m * n < 600 else "auto",
        )
        result = bvls.bvmm(*posed, p=[1, np.inf][kind], method=method, **options)
    elif kind == 2:
        slopes = (q := rng.choice([0.001, 0.1, 0.25, 0.5, 0.9])), 1 - q
        result = bvls.quantile_fit(*posed, q=q, **options)
    else:
        slopes = rng.choice(
            [0, 0.5, 1, 3, np.inf],
            (2, m),
            p=[0.1, 0.3, 0.3, 0.3, 0] if family not in TAME else [0.1, 0.25, 0.25, 0.3, 0.1],
        )
        try:
            result = bvls.asymmetric_fit(*posed, above=slopes[0], below=slopes[1], **options)
        except bvls.InfeasibleError as error:
            result = error
    if isinstance(result, bvls.InfeasibleError):
        if result.violation >= 1e-8 * units.data and suits_highs(problem.A):
            rival = highs_fit(problem, *slopes, rows)
            assert rival is None or np.isnan(rival)  # which is no verdict
        yield True
        return
    result = units.read(result, squared=False)
    if solved := is_solved(problem, result, rows):
        assert_proved(problem, result, *slopes, rows)
        if family in TAME and m * n < 600 and suits_highs(problem.A):
            rival = highs_fit(
                problem, *slopes, rows
            )  # it can miss a point that was just proved feasible
            assert rival is None or not abs(result.misfit - rival) > 1e-7 * (1 + abs(rival))
    yield unless_vast(problem, solved, rows)


def try_simplest(rng, source=Random):
    _, (A, _, lb, ub) = source.draw(rng, TAME, large=0)
    A, p, order = A[:: -(-len(A) // rng.integers(1, 9))], rng.choice([1, np.inf]), rng.integers(3)
    problem = Problem(A, A @ (truth := np.clip(rng.integers(-2, 3, len(lb)), lb, ub)), lb, ub)
    units = Units(rng, len(lb), each=False)
    result = bvls.simplest_model(*(posed := units.pose(problem)), p=p, order=order)
    if solved := is_solved(posed, result):
        x = result.x / units.model
        assert norm(A @ x - problem.b, 2) <= 1e-11 * size_of(problem, abs(x).max() + 0 * x)
        found = result.model_norm / units.model[0]
        assert_allclose(norm(np.diff(x, order), p), found, 1e-7, 1e-7)
        assert found <= norm(np.diff(truth, order), p) + 1e-7
        if suits_highs(A) and condition_of(A) < 100:
            assert_allclose(found, least_norm(*problem, p, order, None), 1e-7, 1e-7)
    yield unless_vast(problem, solved, tied=True)


def try_uncertainty(rng, source=Random):
    _, problem = source.draw(rng, TAME, large=0)
    (A, b, lb, ub), found = problem, bvls.l1_uncertainty(*problem, models=True)
    j = rng.integers(len(lb))
    if found.success and np.isfinite(found.upper[j]) and A[:, j].any():
        push = norm(A[:, j], 2) / np.sqrt(len(lb)) * np.eye(len(lb))[j]  # towards one remote datum
        pushed = Problem(
            np.r_[A, [push]].astype(float),
            np.r_[b, push[j] * found.upper[j] + 100].astype(float),
            lb,
            ub,
        )
        if (rival := highs_fit(pushed)) is not None:  # it can deny that the bounds hold any point
            assert_allclose(norm(pushed.A @ found.x_upper[:, j] - pushed.b, 1), rival, 1e-7)
    yield unless_vast(problem, found.success, tied=True)


def try_medians(rng):
    values, weights = (
        rng.integers(-9, 9, 1 + rng.geometric(0.02)),
        rng.integers(4, size=9) + np.eye(9)[4],
    )
    spread, q = np.resize(np.roll(weights, -4), len(values)), rng.integers(17) / 16
    assert bvls.weighted_quantile(values, spread, q=q) == by_sorting(values, spread, q)
    yield True
    windows = (
        np.lib.stride_tricks.sliding_window_view(np.pad(v, 4), 9) for v in (values, 1 + 0 * values)
    )
    expected = [by_sorting(near, inside * weights, 0.5) for near, inside in zip(*windows, strict=True)]
    assert_array_equal(bvls.running_median(values, weights), expected)
    yield True


def within_reach(problem):
    """With A singular to rounding, only bounds make the ends of an interval well defined."""
    far, (_, _, lb, ub) = 1e4 / abs(problem.A).max(axis=0).clip(1e-12), problem
    return problem._replace(lb=np.clip(-far, lb, ub), ub=np.clip(far, lb, ub))


def try_intervals(rng, source=Random):
    family, problem = source.draw(rng, large=0)
    if family in (*TAME, "low rank"):
        solved = judge_intervals(rng, problem, source.rows(rng, family, problem), family in TAME)
    else:
        solved = judge_intervals(rng, within_reach(problem), None, False)
    yield unless_vast(problem, solved, tied=True)


def try_blf(rng, source=Random):
    family, problem = source.draw(rng, large=0)
    (m, n), p, method = problem.A.shape, rng.choice([1, 2, np.inf]), rng.choice(["auto"] * 3 + ["bvls"])
    if rng.random() < 0.15 and family != "degenerate":
        problem = random_problem(rng, family, m := m + 90, n)
    rows, room = None, rng.choice([1e-2, 0.3, 1, 30])
    if family in (*TAME, "low rank"):
        rows, room = source.rows(rng, family, problem), rng.choice([0, 1e-6, room, room, room])
    else:
        problem = within_reach(problem)
    least, data = bvls.bvmm(*problem, p=p, constraints=rows).misfit, norm(problem.b, p)
    chi = float(least + room * (least if least > 1e-6 * data else data / 10 or 1))
    c = [rng.standard_normal(n), np.eye(n)[0], np.ones(n), rng.integers(-1, 2, m) @ problem.A][
        rng.integers(4)
    ]
    units = Units(rng, n, each=rows is None, remote=False)
    A, b, lb, ub = units.pose(problem)
    found = bvls.blf(
        c * units.columns,
        A,
        b,
        chi * units.data,
        lb,
        ub,
        p=p,
        constraints=units.rows(rows),
        method=method,
    )
    is_tangent = p == 2 and not room  # so that the ends move as the square root of any change in chi
    ends = {side: getattr(found, side) / units.data for side in ("lower", "upper")}
    models = {side: getattr(found, side) / units.model for side in ("x_lower", "x_upper")}
    if found.success:
        found = dataclasses.replace(found, **ends, **models)
        assert_bounds_proved(problem, c, chi, p, found, rows, doubt=WORST_GAP * is_tangent)
    if (
        found.success
        and family in TAME
        and room >= 1e-2
        and (rival := least_value(problem, c, chi, p, rows)) is not None  # it can miss a proved point
        and abs(rival) < 1e9
    ):
        if ends["lower"] == -np.inf:  # Clarabel can miss a ray
            assert steepest_ray(problem, c, rows) < -1e-4
        else:
            assert_allclose(ends["lower"], rival, rtol=1e-5, atol=1e-5)
    yield found.success or (None if is_tangent else unless_vast(problem, False, tied=True))


def try_regularize(rng, source=Random):
    method = rng.choice(["auto"] * 10 + ["krylov", "lstrs"])
    family, problem = source.draw(
        rng,
        FAMILIES if method == "auto" else [*TAME, "low rank", "blur"],
        large=0.02 * (method == "auto"),
    )
    n = len(problem.lb)
    problem = unbounded(*problem[:2]) if method == "lstrs" or rng.random() < 0.3 else problem
    L = [np.diff(np.eye(n), axis=0), np.diff(np.eye(n), 2, axis=0), low_rank(rng, n + 1, n), None][
        min(rng.integers(6) + 3 * (method == "lstrs"), 3)
    ]
    rows = source.rows(rng, family, problem, 0.25 * (method == "auto" and family != "graded columns"))
    damping = (np.linalg.norm(problem.A, 2) or 1) * 10 ** rng.uniform(-3, 1)
    known = bvls.regularization_path(
        *problem, dampings=[damping], L=L, constraints=rows, method="direct"
    )
    if solved := is_solved(problem, known := column_of(known, 0), rows):
        assert_regularized(problem, known, L, rows)
    yield unless_vast(problem, solved, tied=True)
    units, more = Units(rng, n, each=False, remote=method != "lstrs"), rng.choice([1, 1, 2, 1e3])
    selectors = {
        "radius": (more * known.model_norm or 1) * units.model[0],
        "chi": more * known.misfit * units.data,
        "damping": rng.choice([damping, 0, np.inf]) * units.columns[0],
        "rule": rng.choice(["gcv", "lcurve"]),
    }
    name = "radius" if method == "lstrs" else rng.choice(list(selectors), p=[0.4, 0.4, 0.15, 0.05])
    posed, tol = units.pose(problem), 1e-11 if method == "auto" else 1e-6
    result = bvls.regularize(
        *posed, L=L, constraints=units.rows(rows), method=method, **{name: selectors[name]}
    )
    solved = is_solved(posed, result)
    if solved and method == "krylov" and result.damping == np.inf:  # zero is only approached
        limit = bvls.regularize(*problem, L=L, damping=np.inf)
        size = norm(known.x, 2) + norm(problem.b, 2) / (np.linalg.norm(problem.A, 2) or 1)
        assert abs(result.model_norm / units.model[0] - limit.model_norm) <= tol * size
    elif solved:
        assert_regularized(posed, result, L, units.rows(rows), 1e-12 if method == "auto" else 1e-5)
    if solved and name in ("radius", "chi"):
        M, data, found = (
            (np.eye(n) if L is None else L, 0, result.model_norm)
            if name == "radius"
            else (posed.A, posed.b, result.misfit)
        )
        terms = norm(abs(M) @ abs(result.x) + abs(data), 2)
        slack = tol * selectors[name] + (1e-13 if result.damping < np.inf else max(tol, 1e-13)) * terms
        assert found <= selectors[name] + slack
        assert result.damping in (0, np.inf) or found >= selectors[name] - slack
    yield unless_vast(problem, solved, tied=True)
    own = problem._replace(b=problem.A @ known.x)  # unless those are lost in rounding
    if method == "auto" and known.success and size_of(problem, known.x) < VAST * norm(own.b, 2):
        yield fit_own_data(own, known, L, rows)


def fit_own_data(problem, known, L, rows):
    """A model fits its own predictions, so the least that does so is no larger."""
    result = bvls.regularize(*problem, L=L, constraints=rows, chi=0)
    if solved := is_solved(problem, result, rows):
        terms = norm(abs(np.eye(len(known.x)) if L is None else L) @ abs(known.x), 2)
        assert result.model_norm <= known.model_norm + 1e-6 * terms
        assert result.misfit <= 1e-11 * max(size_of(problem, each.x) for each in (result, known))
    return unless_vast(problem, solved, tied=True)


def try_trust_region(rng):
    n = rng.choice([1, 2, 5, 12, 30])
    values, pull = np.sort(SPECTRA[rng.choice(list(SPECTRA))](rng, n)), rng.standard_normal(n)
    pull[values <= values[min(n - 1, rng.integers(3))]] *= rng.choice([1, 1e-4, 1e-10, 0])
    Q, (a, u) = np.linalg.qr(rng.standard_normal((n, n)))[0], 10 ** rng.uniform(-50, 50, 2)
    H, g, radius = a * (Q * values @ Q.T), a * u * (Q @ pull), u * 10 ** rng.uniform(-2, 3)
    for method, tol in ("direct", 1e-12), ("lstrs", 1e-6):
        result = bvls.trust_region(H, g, radius, method=method)
        if result.success:
            assert_trust_region(H, g, radius, result, tol)
        assert norm(result.x, 2) <= radius * (1 + tol)
        yield result.success


def try_program(rng):
    """Judged by HiGHS. None may stop short."""
    assert np.all(PROGRAMS[rng.integers(len(PROGRAMS))](rng).check().success)
    yield True
