"""Solves that take the dual method."""

import numpy as np
import pytest
from assertions import (
    assert_feasible,
    assert_kuhn_tucker,
    assert_same_bits,
    assert_same_optimum,
    column_of,
    misfit_of,
)
from families import (
    MATRICES,
    Problem,
    box_problem,
    concave_surface,
    conditioned,
    rising_polynomial,
    unbounded,
)
from numpy.polynomial import Chebyshev
from numpy.testing import assert_allclose, assert_array_equal
from oracles import by_polar_cone
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint
from shapes import STRUCTURED

import bvls
from bvls._inputs.constraints import Rows
from bvls._least_squares.refinement import resolve_dual


def polytope(seed, m, n, p):
    rng = np.random.default_rng(seed)
    return box_problem(seed, m, n), LinearConstraint(
        H := rng.standard_normal((p, n)), ub=H.sum(axis=1) / 2 + 1
    )


@pytest.mark.parametrize("family", STRUCTURED, ids=lambda family: family.__name__)
def test_structured_problems_reach_the_least_misfit_in_few_steps(family):
    for seed in range(25):
        problem, rows, least = family(np.random.default_rng(seed))
        result = bvls.solve(*problem, constraints=rows)
        assert_kuhn_tucker(problem, rows, result)
        assert misfit_of(problem, result.x) <= least + 1e-7 * (least + np.linalg.norm(problem.b))
        assert result.n_iter < 30 * len(result.x)


@pytest.mark.parametrize("family", ["gaussian", "positive", "blur", "low rank"])
@pytest.mark.parametrize("density", [0.03, 1])
@pytest.mark.parametrize("shape", [(300, 130, 400), (70, 130, 200)])
def test_large_cones_whose_rows_enter_in_blocks(shape, density, family):
    (m, n, p), rng = shape, np.random.default_rng(0)
    problem = unbounded(MATRICES[family](rng, m, n), rng.standard_normal(m))
    H = (
        rng.standard_normal((p, n)) * (rng.random((p, n)) < density)
        + np.eye(n)[rng.integers(n, size=p)]
    )
    H = np.r_[H * np.sign(H @ rng.random(n))[:, None], np.eye(n)]
    result = bvls.solve(*problem, constraints=LinearConstraint(H, 0))
    assert_kuhn_tucker(problem, LinearConstraint(H, 0), result)
    assert_allclose(result.misfit, by_polar_cone(problem, H, 1e-5), rtol=1e-8)


@pytest.mark.parametrize("density", [0.04, 1])
def test_many_equalities_some_of_which_depend_on_the_others(density):
    rng, problem = np.random.default_rng(1), box_problem(1, 150, 120)
    H = rng.standard_normal((50, 120)) * (rng.random((50, 120)) < density)
    h, mix = H @ rng.random(120), np.r_[np.eye(50), np.eye(50)[:20] - np.eye(50)[10:30], np.eye(50)[:5]]
    mix = rng.permutation(mix)
    rows = LinearConstraint(mix @ H, mix @ h, mix @ h)
    result = bvls.solve(*problem, constraints=rows)
    assert_kuhn_tucker(problem, rows, result)
    assert_allclose(result.x, bvls.solve(*problem, constraints=LinearConstraint(H, h, h)).x, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_a_redundant_equality_stays_out_of_the_working_set(seed):
    # The nearest doubly stochastic matrix, where some entries are kept at zero by large data.
    rng, k = np.random.default_rng(seed), 20
    b = np.where(rng.random(k * k) < 0.3, -1e4, rng.random(k * k))
    H = np.r_[np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))]
    full, plain = (
        bvls.solve(np.eye(k * k), b, 0, constraints=LinearConstraint(C, 1, 1)) for C in (H, H[1:])
    )
    assert_allclose(full.x, plain.x, rtol=0, atol=1e-10)
    assert abs(full.constraint_multipliers).max() < 1e3


@pytest.mark.parametrize("condition", [1e4, 1e7, 1e10, 1e12])
def test_the_condition_number_is_not_squared(condition):
    # The data are those of a point inside the rows, so only A can tell where it is.
    rng = np.random.default_rng(2)
    A, H, x = (
        conditioned(rng, 40, 12, condition),
        rng.standard_normal((30, 12)),
        rng.standard_normal(12),
    )
    result = bvls.solve(A, A @ x, constraints=LinearConstraint(H, H @ x - 0.1))
    assert result.success
    assert np.linalg.norm(result.x - x) <= 2e-15 * condition * np.linalg.norm(x)


@pytest.mark.parametrize("n", range(6, 16))
def test_raw_powers_of_full_rank_fit_as_well_as_a_sound_basis(n):
    (problem, rows), (twin, twin_rows) = rising_polynomial(n, n), rising_polynomial(n, n, Chebyshev)
    result = bvls.solve(*problem, constraints=rows)
    assert result.success
    assert_allclose(result.misfit, by_polar_cone(twin, twin_rows.A), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("n", range(18, 40, 3))
def test_raw_powers_that_are_singular_fit_as_well_as_their_first_columns(n):
    (problem, rows), (twin, twin_rows) = rising_polynomial(n, n), rising_polynomial(n, 12, Chebyshev)
    result = bvls.solve(*problem, constraints=rows)
    assert_feasible(rows, result.x)
    assert misfit_of(problem, result.x) <= by_polar_cone(twin, twin_rows.A)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("pieces", [40, 57, 100])
def test_a_spline_crosses_a_wide_gap_in_the_data(pieces, order):
    rng = np.random.default_rng(pieces)
    basis = BSpline(np.arange(-3, pieces + 4) / pieces, np.eye(pieces + 3), 3)
    t = rng.uniform(0, 0.37, 400) + rng.choice([0, 0.63], 400)
    problem = unbounded(basis(t), rng.normal(t + 0.3 * np.sin(9 * t), 0.1))
    rows = LinearConstraint(basis(np.linspace(0, 1, 1000), order), 0)
    result = bvls.solve(*problem, constraints=rows, max_iter=20 * pieces)
    assert_kuhn_tucker(problem, rows, result)
    assert result.misfit <= by_polar_cone(problem, rows.A, 1e-6) * (1 + 1e-8)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("p", [1, 3, 5])
def test_a_few_rows_on_a_singular_kernel_fit_as_well_as_a_subset_of_its_columns(p):
    for seed in range(30):
        rng, t = np.random.default_rng(seed), np.linspace(0, 1, 120)
        A = np.exp(-(np.subtract.outer(t, np.linspace(0, 1, 50)) ** 2) / 0.05)
        b, H = rng.normal(np.sin(5 * t), 0.01), rng.standard_normal((p, 50))
        result = bvls.solve(A, b, constraints=LinearConstraint(H, 0))
        assert_feasible(LinearConstraint(H, 0), result.x)
        assert result.misfit <= by_polar_cone(unbounded(A[:, ::5], b), H[:, ::5])


def test_a_positive_spline_that_is_held_at_zero_for_a_long_way():
    rng, basis = np.random.default_rng(3), BSpline(np.arange(-3, 154) / 150, np.eye(153), 3)
    t = np.linspace(0, 1, 700)
    problem = unbounded(basis(t), rng.normal(np.sin(9 * t), 0.01))
    rows = LinearConstraint(basis(np.linspace(0, 1, 1000)), 0)
    result = bvls.solve(*problem, constraints=rows)
    assert_kuhn_tucker(problem, rows, result)
    assert_allclose(result.misfit, by_polar_cone(problem, rows.A), rtol=1e-9)


@pytest.mark.parametrize("derivative", [0, 1])
@pytest.mark.parametrize("pieces", [40, 89])
def test_a_start_that_meets_every_row_of_a_fine_grid_costs_no_more_than_none(pieces, derivative):
    n = pieces + 3
    spline = BSpline(np.arange(-3, n + 1) * 2 / pieces - 1, np.eye(n), 3)
    t = np.linspace(-1, 1, 3 * n)
    problem = unbounded(spline(t), np.random.default_rng(0).normal(t**3 + 0.3, 0.1))
    rows = LinearConstraint(spline(np.linspace(-1, 1, 10 * n), derivative), 0)
    cold, warm = (bvls.solve(*problem, constraints=rows, start=start) for start in (None, np.zeros(n)))
    assert_kuhn_tucker(problem, rows, warm)
    assert_same_optimum(problem, warm, cold, rows)
    assert warm.n_iter <= 1.1 * cold.n_iter


@pytest.mark.parametrize("known", [1, 0])
def test_a_dual_is_refined_on_the_rows_that_bear_forces_if_those_are_known(known):
    rng, basis = np.random.default_rng(3), BSpline(np.arange(-3, 64) / 60, np.eye(63), 3)
    t = np.linspace(0, 1, 400)
    A, b, lb, ub = unbounded(basis(t), rng.normal(np.sin(9 * t), 0.01))
    H = basis(np.linspace(0, 1, 600))
    best, rows = (
        bvls.solve(A, b, constraints=LinearConstraint(H, 0)),
        Rows(H, 0 * H[:, 0], H[:, 0] + np.inf),
    )
    forces = known * best.constraint_multipliers
    residual, step = resolve_dual(A, b - A @ best.x, lb, ub, rows, best.x, forces)
    assert_allclose(residual, b - A @ best.x, atol=1e-11)
    assert_allclose(residual @ A, step.constraint_multipliers @ H, atol=1e-12)
    assert step.constraint_multipliers.max() == 0
    assert not known or step.n_iter < best.n_iter / 4


@pytest.mark.parametrize("tiny", [1e-9, 1e-15, 1e-30])
def test_rows_hold_on_variables_that_the_data_barely_see(tiny):
    for seed in range(40):
        (A, b, lb, ub), rows = polytope(seed, 20, 8, 12)
        problem = Problem(A * np.resize([1, tiny, tiny], 8), b, lb, ub)
        assert_kuhn_tucker(problem, rows, bvls.solve(*problem, constraints=rows))


@pytest.mark.parametrize("family", ["gaussian", "low rank", "blur"])
@pytest.mark.parametrize("gap", [1e-9, 1e-3, 10])
def test_a_conflict_is_found_among_many_rows(gap, family):
    rng = np.random.default_rng(4)
    A, H, x = MATRICES[family](rng, 80, 60), rng.standard_normal((150, 60)), rng.standard_normal(60)
    weights, low = rng.random(3), H @ x - 5
    low[[7, 70, 140]] += 5
    H[99], low[99] = -weights @ H[[7, 70, 140]], gap - weights @ low[[7, 70, 140]]
    with pytest.raises(bvls.InfeasibleError) as caught:
        bvls.solve(A, rng.standard_normal(80), constraints=LinearConstraint(H, low))
    assert gap > 1 or caught.value.rows == (7, 70, 99, 140)
    assert caught.value.violation > 0


def test_a_solver_keeps_its_working_set_and_follows_every_change():
    (A, b, lb, ub), rows = polytope(5, 150, 70, 120)
    solver = bvls.Solver(A, lb, ub, constraints=rows)
    cold = solver.solve(b)
    assert bvls.solve(A, b, lb, ub, constraints=rows, start=cold).n_iter == 0
    near = solver.solve(b + 0.01)
    assert (near.n_iter < cold.n_iter / 10, near.n_refactor) == (True, 0)
    fixed = np.where(np.arange(70) % 5, ub, 0.5)
    for lower, upper in (lb - np.inf, ub), (fixed % 1, fixed), (lb, ub + np.inf), (lb, ub):
        solver.set_bounds(lower, upper)
        assert_kuhn_tucker(Problem(A, b, lower, upper), rows, solver.solve(b))
    A[:, 1] = A[:, 0]
    solver.set_matrix(A)
    assert_kuhn_tucker(Problem(A, b, lb, ub), rows, solver.solve(b))


@pytest.mark.parametrize("refactor_every", [None, 1])
def test_a_long_sequence_does_not_drift(refactor_every):
    rng = np.random.default_rng(6)
    problem, rows = concave_surface(rng, 9, 2)
    solver = bvls.Solver(problem.A, *problem[2:], constraints=rows, refactor_every=refactor_every)
    for _ in range(300):
        last = problem._replace(b=problem.b * rng.lognormal(0, 0.5, 9))
        result = solver.solve(last.b)
        assert result.success
    assert_kuhn_tucker(last, rows, result)
    assert_same_optimum(last, result, bvls.solve(*last, constraints=rows))


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
def test_short_solves_are_feasible_and_add_up_to_the_optimum():
    problem, rows = polytope(7, 100, 60, 90)
    solver = bvls.Solver(problem.A, *problem[2:], constraints=rows, max_iter=12)
    results = [solver.solve(problem.b) for _ in range(40)]
    assert (results[0].status, results[0].n_iter) == (bvls.Status.ITERATION_LIMIT, 12)
    for result in results:
        assert_feasible(rows, result.x)
    assert np.all(np.diff([result.misfit for result in results]) <= 1e-12)
    assert_kuhn_tucker(problem, rows, results[-1])


@pytest.mark.parametrize("family", ["gaussian", "low rank", "exponentials"])
def test_a_batch_is_optimal_and_the_same_for_any_workers(family):
    rng, rows = np.random.default_rng(8), bvls.convex(50)
    A = MATRICES[family](rng, 120, 50)
    B = rng.normal(A @ np.linspace(-1, 1, 50)[:, None] ** 2, 10.0 ** rng.uniform(-9, 0, 150))
    result = bvls.solve(A, B, 0, 1, constraints=rows, workers=1)
    for j, b in enumerate(B.T):
        assert_kuhn_tucker(Problem(A, b, np.zeros(50), np.ones(50)), rows, column_of(result, j))
    assert_same_bits(result, bvls.solve(A, B, 0, 1, constraints=rows, workers=2))


def test_with_no_data_the_rows_bear_no_force():
    _, rows = polytope(9, 1, 30, 80)
    result = bvls.solve(np.empty((0, 30)), [], constraints=rows)
    assert result.success
    assert_feasible(rows, result.x)
    assert_array_equal(result.constraint_multipliers, 0)
