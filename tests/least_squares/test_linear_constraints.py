"""Solves under linear constraints."""

import copy
import itertools

import mpmath
import numpy as np
import pytest
from assertions import (
    EPS,
    MAGNIFIED,
    ROUNDING,
    assert_feasible,
    assert_kuhn_tucker,
    assert_same_bits,
    assert_same_optimum,
    column_of,
    misfit_of,
)
from families import (
    MATRICES,
    ROWS,
    Problem,
    blurred_spikes,
    box_problem,
    conditioned,
    curve,
    curve_limits,
    random_constraint,
    random_data,
    random_problem,
    unbounded,
)
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from oracles import by_clarabel
from scipy import optimize
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint

import bvls


@pytest.mark.parametrize("family", ["gaussian", "integer", "sparse", "positive", "low rank"])
@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("shape", [(3, 3), (20, 8), (6, 15), (60, 40)])
def test_agrees_with_clarabel(family, kind, shape):
    for seed in range(3):
        rng = np.random.default_rng([seed, *shape])
        problem = random_problem(rng, family, *shape)
        constraint = random_constraint(rng, kind, problem.lb, problem.ub)
        result = bvls.solve(*problem, constraints=constraint)
        assert_kuhn_tucker(problem, constraint, result)
        scale = 1 + np.linalg.norm(problem.b) + result.misfit
        assert abs(result.misfit - by_clarabel(problem, constraint)) <= 1e-6 * scale


@pytest.mark.parametrize("family", MATRICES)
@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("shape", [(25, 9), (7, 18)])
def test_starts_sequences_and_batches_reach_the_cold_optimum(family, kind, shape):
    rng = np.random.default_rng([1, *shape])
    problem = random_problem(rng, family, *shape)
    constraint = random_constraint(rng, kind, problem.lb, problem.ub)
    A, _, lb, ub = problem
    B = np.transpose([random_data(rng, A, lb, ub) for _ in range(5)])
    batch, solver = (
        bvls.solve(A, B, lb, ub, constraints=constraint),
        bvls.Solver(A, lb, ub, constraints=constraint),
    )
    for j, b in enumerate(B.T):
        problem, start = problem._replace(b=b), 10.0**j * rng.standard_normal(shape[1])
        cold = bvls.solve(*problem, constraints=constraint)
        started = bvls.solve(*problem, constraints=constraint, start=start)
        for result in cold, started, solver.solve(b), column_of(batch, j):
            assert_kuhn_tucker(problem, constraint, result)
            assert_same_optimum(problem, result, cold)


@st.composite
def integer_problems(draw):
    m, n, p = draw(st.integers(0, 4)), draw(st.integers(1, 4)), draw(st.integers(1, 6))
    A, b, H = (draw(arrays(float, shape, elements=st.integers(-2, 2))) for shape in ((m, n), m, (p, n)))
    ends = np.sort(draw(arrays(float, (2, n + p), elements=st.integers(-2, 2))), axis=0)
    lb, ub = np.where(draw(arrays(bool, (2, n + p))), [[-np.inf], [np.inf]], ends)
    return Problem(A, b, lb[:n], ub[:n]), LinearConstraint(H, lb[n:], ub[n:])


def is_feasible(H, lower, upper, lb, ub):
    found = optimize.milp(
        np.zeros(len(lb)), constraints=LinearConstraint(H, lower, upper), bounds=(lb, ub)
    )
    return found.success


@given(integer_problems())
def test_degenerate_integer_problems_are_solved_or_proved_infeasible(case):
    problem, constraint = case
    H, lower, upper = constraint.A, constraint.lb, constraint.ub
    if is_feasible(H, lower, upper, problem.lb, problem.ub):
        assert_kuhn_tucker(problem, constraint, bvls.solve(*problem, constraints=constraint))
        return
    with pytest.raises(bvls.InfeasibleError) as caught:
        bvls.solve(*problem, constraints=constraint)
    # The rows and bounds named conflict on their own, by no less than is said.
    rows, named = list(caught.value.rows), np.isin(np.arange(H.shape[1]), caught.value.variables)
    lb, ub = np.where(named, problem.lb, -np.inf), np.where(named, problem.ub, np.inf)
    give = 0.99 * caught.value.violation
    assert give > 0
    assert not is_feasible(H[rows], lower[rows] - give, upper[rows] + give, lb, ub)


@pytest.mark.parametrize("shape", [(12, 5, 2), (200, 60, 25), (30, 6, 6)])
def test_equalities_match_the_lagrange_system_and_menkes_formula(shape):
    (m, n, p), rng = shape, np.random.default_rng(2)
    G, d, H, h = (rng.standard_normal(size) for size in ((m, n), m, (p, n), p))
    result = bvls.solve(G, d, constraints=LinearConstraint(H, h, h))
    lagrange = np.linalg.solve(np.block([[G.T @ G, H.T], [H, np.zeros((p, p))]]), np.r_[G.T @ d, h])
    assert_allclose(np.r_[result.x, result.constraint_multipliers], lagrange, rtol=1e-10)
    inverse = np.linalg.inv(G.T @ G)
    free = inverse @ G.T @ d
    explicit = free + inverse @ H.T @ np.linalg.solve(H @ inverse @ H.T, h - H @ free)
    assert_allclose(result.x, explicit, rtol=1e-10)


def test_equalities_work_where_menkes_formula_does_not():
    # Two equal columns, which a row tells apart; that row repeated, scaled, and added to another.
    A, rows = np.array([[1, 1, 0], [2, 2, 1], [0, 0, 1], [1, 1, 1]]), np.array([[1, -1, 0], [0, 0, 1]])
    mix = np.array([[1, 0], [1, 0], [0.3, 0], [0, 1], [0.1, 0.7]])
    h = mix @ [1, 2]
    result = bvls.solve(
        A, A @ [3, 2, 2] + [1, 0, 1, -1], constraints=LinearConstraint(mix @ rows, h, h)
    )
    assert_allclose(result.x, [3, 2, 2], rtol=1e-15)


@pytest.mark.parametrize("condition", [1e4, 1e8, 1e12])
def test_the_condition_number_is_not_squared(condition):
    rng = np.random.default_rng(3)
    A, H, x = conditioned(rng, 30, 10, condition), rng.standard_normal((2, 10)), rng.standard_normal(10)
    b, h = A @ x, H @ x
    with mpmath.workdps(120):
        heavy = mpmath.matrix(np.vstack([2.0**150 * H, A])), mpmath.matrix(np.r_[2.0**150 * h, b])
        exact = np.array(mpmath.qr_solve(*heavy)[0], float).ravel()
    found = bvls.solve(A, b, constraints=LinearConstraint(H, h, h)).x
    assert np.linalg.norm(found - exact) <= 2 * EPS * condition * np.linalg.norm(exact)


@pytest.mark.parametrize("increasing", [True, False])
def test_a_monotone_fit_of_the_data_themselves_is_isotonic_regression(increasing):
    b = np.random.default_rng(4).standard_normal(300).cumsum()
    result = bvls.solve(np.eye(300), b, constraints=bvls.monotone(300, increasing))
    expected = optimize.isotonic_regression(b, increasing=increasing).x
    assert_allclose(result.x, expected, rtol=0, atol=ROUNDING * np.linalg.norm(b))


@pytest.mark.parametrize("family", ["gaussian", "exponentials", "blur"])
@pytest.mark.parametrize("shape", [(300, 120), (15, 120)])
def test_shapes_and_bounds_together(family, shape):
    rng, n = np.random.default_rng(5), shape[1]
    A, parts = MATRICES[family](rng, *shape), [bvls.monotone(n), bvls.convex(n), bvls.sum_to(n, 30)]
    b = A @ np.linspace(-0.5, 1.2, n) ** 3 + 0.1 * rng.standard_normal(shape[0])
    problem = Problem(A, b, np.zeros(n), np.ones(n))
    stacked = LinearConstraint(
        *(np.concatenate([getattr(c, key) for c in parts]) for key in ("A", "lb", "ub"))
    )
    assert_kuhn_tucker(problem, stacked, bvls.solve(*problem, constraints=parts))


def test_a_vertex_where_hundreds_of_rows_meet_does_not_stall():
    rng = np.random.default_rng(6)
    problem, H = box_problem(6, 100, 80), rng.standard_normal((300, 80))
    cone = LinearConstraint(H * np.sign(H @ rng.random(80))[:, None], 0)
    result = bvls.solve(*problem, constraints=cone)
    assert_kuhn_tucker(problem, cone, result)
    assert result.n_iter < 10 * 380


def test_a_wild_start_does_not_inflate_an_exact_fit():
    rng = np.random.default_rng(12)
    A, constraint = MATRICES["graded columns"](rng, 3, 20), bvls.sum_to(20)
    b = A @ rng.dirichlet(np.ones(20))
    for start in 1e3 * rng.standard_normal((20, 20)):
        result = bvls.solve(A, b, -1e4, constraints=constraint, start=start)
        assert result.misfit <= 100 * ROUNDING * np.linalg.norm(b)


def test_huge_terms_that_cancel_in_a_row_do_not_spoil_a_small_variable():
    # The rows ask that x0 = x2 - x1 and x3 = 0.7 (x1 - x2) - 1, and x1 is about 1e13.
    A, b = np.diag([1, 1e-13, 0, 1]), [0.3, 1.1, 0, 0.2]
    rows = LinearConstraint([[1, 1, -1, 0], [0, 0.7, -0.7, -1]], [0, 1], [0, 1])
    result = bvls.solve(A, b, constraints=rows)
    assert result.success
    assert_allclose(result.x[0], (0.3 - 0.7 * 1.2) / 1.49, rtol=1e-14)


@pytest.mark.parametrize("columns", [(), (1,)])
def test_a_row_holds_on_a_variable_that_the_data_barely_see(columns):
    A = np.array([[2, -1], [2, 2], [2, 2], [1, -1], [2, -2], [-1, 2]]) * [1e-40, 1]
    b, row = np.reshape([3, 6, 0, -3, 3, -6], (6, *columns)), LinearConstraint([1, -2], ub=-3)
    assert_array_equal(bvls.solve(A, b, [-np.inf, 1], [np.inf, 3], constraints=row).x.ravel(), [-1, 1])
    with pytest.raises(bvls.InfeasibleError):
        bvls.solve(A, b, [-0.5, 1], [np.inf, 1.2], constraints=row)


@pytest.mark.parametrize(
    ("sizes", "seeds"),
    [([1e20, 1e35, 1e100], range(300)), (np.geomspace(1e20, 1e100, 100), [162, 9196, 9969])],
    ids=["any", "a pass cancels what the last one left"],
)
def test_rows_hold_entry_by_entry_beside_huge_data(sizes, seeds):
    for size, seed in itertools.product(sizes, seeds):
        rng = np.random.default_rng(seed)
        A, b, lb, ub = random_problem(rng, rng.choice(["gaussian", "integer"]), *rng.integers(1, 6, 2))
        rows = random_constraint(rng, rng.choice(["sparse", "integer"]), lb, ub)
        result = bvls.solve(A, b * size, lb, ub, constraints=rows)
        slack = MAGNIFIED * (abs(rows.A) @ (abs(result.x) + 1))
        assert np.all((rows.lb - slack <= rows.A @ result.x) & (rows.A @ result.x <= rows.ub + slack))


@pytest.mark.parametrize("seed", range(4))
def test_third_differences_succeed_despite_their_condition(seed):
    t = np.linspace(-1, 1, 300)
    b, rows = np.random.default_rng(seed).normal(t * t, 0.1), np.diff(np.eye(300), 3, axis=0)
    result = bvls.solve(np.eye(300), b, constraints=LinearConstraint(rows, 0))
    assert_feasible(LinearConstraint(rows, 0), result.x)
    # The same cone from its edges: any parabola, plus half parabolas that start at each point.
    edges = np.tri(300) @ np.tri(300) @ np.tri(300)
    rival = bvls.solve(edges, b, np.r_[[-np.inf] * 3, np.zeros(297)])
    assert_allclose(result.misfit, rival.misfit, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("max_iter", [300, None])
def test_a_hopelessly_conditioned_problem_ends_no_worse_than_it_began(max_iter):
    t = np.linspace(0, 1, 100)
    V, b = np.vander(t, 22, True), np.sign(t - 0.5)
    result = bvls.solve(V, b, constraints=LinearConstraint(np.diff(V, axis=0), 0), max_iter=max_iter)
    assert result.misfit <= np.linalg.norm(b)


def test_variables_that_the_rows_force_to_zero_are_zero_and_not_subnormal():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        H, h = rng.standard_normal((5, 7)), np.r_[rng.standard_normal(3), 0, 0]
        H[3:, 2:] = 0
        A, b, _, _ = box_problem(seed, 10, 7)
        assert_array_equal(bvls.solve(A, b, constraints=LinearConstraint(H, h, h)).x[:2], 0)


@pytest.mark.parametrize("columns", [None, 30])
@pytest.mark.parametrize("data_unit", [1e-100, 1e100])
@pytest.mark.parametrize("row_unit", [1e-100, 1e50])
def test_units_scale_the_answer_and_no_more(columns, data_unit, row_unit):
    A, b, lb, ub = box_problem(7, 30, 8, columns)
    H = np.vstack([np.ones(8), bvls.monotone(8).A[:3]])
    lower, upper = np.array([3, 0, 0, 0]), np.array([3, np.inf, 0.2, np.inf])
    plain = bvls.solve(A, b, lb, ub, constraints=LinearConstraint(H, lower, upper))
    unit, rows = np.resize([1e-100, 3, 1e100, 1e-7], 8), np.resize([row_unit, 1], 4)
    scale = data_unit / unit
    constraint = LinearConstraint(
        rows[:, None] * H * unit, rows * lower * data_unit, rows * upper * data_unit
    )
    result = bvls.solve(A * unit, b * data_unit, lb * scale, ub * scale, constraints=constraint)
    assert np.all(result.success)
    assert_allclose(result.x.T / scale, plain.x.T, rtol=0, atol=1e-13)
    assert_allclose(result.misfit / data_unit, plain.misfit, rtol=1e-13)


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_variables_that_the_data_do_not_see_follow_the_rows(unit):
    A = unit * np.eye(6)[[1, 4]]
    result = bvls.solve(A, unit * np.array([3, 1]), constraints=bvls.monotone(6))
    assert result.success
    assert_allclose(result.x[1:5], 2, rtol=1e-15)


@pytest.mark.parametrize("columns", [(), (3,)])
def test_no_data_or_no_unknowns(columns):
    result = bvls.solve(
        np.empty((0, 3)), np.empty((0, *columns)), 0, 1, constraints=bvls.sum_to(3, 2.5)
    )
    assert np.all(result.success)
    assert_array_equal(result.x.sum(axis=0), 2.5)
    result = bvls.solve(np.empty((4, 0)), np.ones((4, *columns)), constraints=bvls.sum_to(0, 0))
    assert np.all(result.success)
    assert_array_equal(result.misfit, 2)
    with pytest.raises(bvls.InfeasibleError):
        bvls.solve(np.empty((4, 0)), np.ones((4, *columns)), constraints=bvls.sum_to(0))


@pytest.mark.parametrize("n", [6, 40])
@pytest.mark.parametrize("limits", [(1, 1), (-np.inf, 1), (1.5, 2.5)])
def test_a_batch_is_optimal_and_the_same_for_any_workers(n, limits):
    batch, constraint = box_problem(8, 60, n, columns=150), LinearConstraint(np.ones(n), *limits)
    result = bvls.solve(*batch, constraints=constraint, workers=1)
    assert result.constraint_multipliers.shape == (1, 150)
    for j, b in enumerate(batch.b.T):
        assert_kuhn_tucker(batch._replace(b=b), constraint, column_of(result, j))
    assert_same_bits(result, bvls.solve(*batch, constraints=constraint, workers=3))


def test_a_solver_follows_every_change_and_so_does_its_copy():
    (A, b, lb, ub), constraint = box_problem(9, 50, 20), bvls.monotone(20)
    solver = bvls.Solver(A, lb, ub, constraints=constraint)
    solver.solve(b)
    assert solver.solve(b * (1 + 1e-9)).n_iter == 0
    A[3], ub[:] = 2, 0.6
    for change in (
        lambda: (solver.set_bounds(lb, ub), solver.set_row(3, A[3])),
        lambda: solver.set_matrix(A),
        lambda: solver.solve(np.c_[b, -b]),
        solver.reset,
    ):
        change()
        for each in copy.copy(solver), solver:
            assert_kuhn_tucker(Problem(A, b, lb, ub), constraint, each.solve(b))


def test_sigma_weights_the_data_and_not_the_constraints():
    (A, b, lb, ub), sigma, constraint = box_problem(10, 20, 6), np.arange(1, 21), bvls.sum_to(6, 2)
    result = bvls.solve(A, b, lb, ub, sigma=sigma, constraints=constraint)
    assert_kuhn_tucker(Problem(A / sigma[:, None], b / sigma, lb, ub), constraint, result)


@pytest.mark.parametrize("max_iter", [1, 5, 20])
def test_stopping_short_gives_a_feasible_point(max_iter):
    problem = box_problem(11, 80, 50)
    constraint = LinearConstraint(np.random.default_rng(11).standard_normal((25, 50)), 0.5, 1)
    with pytest.warns(bvls.ConvergenceWarning):
        result = bvls.solve(*problem, constraints=constraint, max_iter=max_iter)
    assert (result.status, result.n_iter) == (bvls.Status.ITERATION_LIMIT, max_iter)
    assert np.all((result.x >= 0) & (result.x <= 1))
    assert_feasible(constraint, result.x)
    assert_allclose(result.misfit, misfit_of(problem, result.x), rtol=1e-14)


@pytest.mark.parametrize("kind", range(4))
@pytest.mark.parametrize("shape", [(200, 50), (500, 100)])
def test_rows_that_sample_a_curve_densely(shape, kind):
    problem = curve(np.random.default_rng(0), *shape)
    rows = curve_limits(problem.A, problem.b)[kind]
    assert_kuhn_tucker(problem, rows, bvls.solve(*problem, constraints=rows))


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(12))
def test_rows_that_are_dependent_to_rounding_still_give_a_feasible_point(seed):
    # Bumps this narrow can rise only if each is vastly greater than the last.
    A, b, _, _ = curve(np.random.default_rng(seed), 310, 62, 0.43)
    result = bvls.solve(A, b, constraints=(rows := curve_limits(A, b)[3]), max_iter=3000)
    assert_feasible(rows, result.x)
    assert result.misfit <= np.linalg.norm(b) * (1 + ROUNDING)


@pytest.mark.parametrize("columns", [(), (2,)], ids=["one", "many"])
@pytest.mark.parametrize(("n", "bound"), [(22, 1), (30, 10), (30, np.inf)])
def test_a_singular_matrix_that_the_rows_make_well_posed(n, bound, columns):
    # A filter, fitted in its pass band and limited in its stop band.
    A, H = (
        np.cos(np.pi * np.outer(np.linspace(*band), range(n)))
        for band in ((0, 0.3, 300), (0.4, 1, 700))
    )
    problem, rows = (
        Problem(A, np.ones(300), np.full(n, -bound), np.full(n, bound)),
        LinearConstraint(H, -1e-3, 1e-3),
    )
    result = bvls.solve(4 * A, np.full((300, *columns), 4), -bound, bound, sigma=4, constraints=rows)
    assert_kuhn_tucker(problem, rows, column_of(result, 1) if columns else result)
    assert_allclose(result.misfit, by_clarabel(problem, rows), rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_monotone_spline_crosses_a_gap_in_the_data(seed):
    rng, basis = np.random.default_rng(seed), BSpline(np.arange(-3, 64) / 60, np.eye(63), 3)
    t = rng.uniform(0, 0.4, 320) + rng.choice([0, 0.6], 320)
    problem = unbounded(basis(t), rng.normal(np.tanh(9 * (t - 0.3)), 0.2))
    rows = LinearConstraint(basis.derivative()(np.linspace(0, 1, 700)), 0)
    assert_kuhn_tucker(problem, rows, bvls.solve(*problem, constraints=rows))


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("max_iter", [500, 2000, None])
@pytest.mark.parametrize("n", [18, 21])
def test_a_monotone_sum_of_monomials_is_at_least_feasible(n, max_iter):
    t, powers = np.linspace(0, 1, 600)[:, None], np.arange(n)
    b = np.random.default_rng(0).normal(np.tanh(20 * (t[::2, 0] - 0.5)), 0.2)
    rows = LinearConstraint(powers * t ** np.maximum(powers - 1, 0), 0)
    assert_feasible(rows, bvls.solve(t[::2] ** powers, b, constraints=rows, max_iter=max_iter).x)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize(
    ("grading", "seed"),
    [
        *((0, seed) for seed in (0, 1, 12, 32, 71, 91, 132, 156, 193, 319, 347, 395)),
        *((12, seed) for seed in (0, 2, 7, 32, 45, 71, 91, 152, 167, 173, 177, 307, 395, 534)),
    ],
)
def test_equalities_that_a_model_meets_are_no_conflict_however_many_decades_they_span(grading, seed):
    (H, values, lb, ub), x = blurred_spikes(np.random.default_rng(seed))
    rows = LinearConstraint(H, values, values)
    A = np.diag(np.logspace(0, grading, len(x)))
    result = bvls.solve(A, 0 * x, lb, ub, constraints=rows, max_iter=3000)
    assert np.all((lb <= result.x) & (result.x <= ub))
    if result.success:
        assert_feasible(rows, result.x)
    assert result.status != bvls.Status.OUT_OF_RANGE
    assert abs(H @ result.x - values).max() <= 10 * values.max()  # even a stall is not wild
