"""Quadratic programs."""

import pickle
from unittest import mock

import numpy as np
import pytest
from assertions import EPS, assert_feasible, assert_same_bits, column_of
from families import MATRICES, box_problem
from numpy.testing import assert_allclose, assert_array_equal
from oracles import highs
from quadratics import ROOTS, Quadratic, assert_minimum, built_backwards, support_vector_dual
from scipy import sparse
from scipy.optimize import LinearConstraint, linear_sum_assignment

import bvls
from bvls._quadratic import proximal


@pytest.mark.parametrize("root", ROOTS)
@pytest.mark.parametrize("n", [1, 4, 25, 70])
def test_a_program_built_from_its_optimum_has_that_value(n, root):
    for seed in range(6):
        program, rows, x = built_backwards(np.random.default_rng(seed), root, n)
        result = bvls.solve_quadratic(*program, constraints=rows)
        assert_minimum(program, rows, result)
        assert abs(result.value - program.value(x)) <= 1e-9 * (1 + abs(program.g) @ abs(x))


@pytest.mark.parametrize("family", ["gaussian", "low rank", "duplicates", "blur", "exponentials"])
@pytest.mark.parametrize("limits", [(0, 1), (0, np.inf), (-np.inf, np.inf)])
def test_a_gram_matrix_gives_the_least_squares_fit(limits, family):
    rng = np.random.default_rng(0)
    A = MATRICES[family](rng, 40, 15)
    b = rng.normal(A @ rng.random(15), 1e-3)
    program = Quadratic(A.T @ A, -b @ A, *np.repeat(limits, 15).reshape(2, 15))
    result = bvls.solve_quadratic(*program)
    assert_minimum(program, None, result)
    least = program.value(bvls.solve(A, b, *np.clip(limits, -100, 100)).x)
    assert result.value <= least + 1e-7 * abs(least)


def test_a_linear_program_has_the_value_that_highs_finds():
    rng = np.random.default_rng(1)
    C, g = rng.random((40, 25)), -rng.random(25)
    result = bvls.solve_quadratic(np.zeros((25, 25)), g, 0, constraints=LinearConstraint(C, ub=1e4))
    least = highs(g, C, np.full(40, -np.inf), np.full(40, 1e4), (0, None))
    assert_allclose(result.value, least, rtol=1e-12)


def test_a_lasso_is_soft_thresholding_on_orthogonal_columns():
    b, penalty, eye = np.array([3, -0.5, 0.2, -4]), 1, np.eye(4)
    result = bvls.solve_quadratic(np.kron([[1, -1], [-1, 1]], eye), penalty - np.r_[b, -b], lb=0)
    assert_allclose(result.x, [2, 0, 0, 0, 0, 0, 0, 3], atol=1e-13)


@pytest.mark.parametrize("seed", range(8))
def test_a_kernel_whose_eigenvalues_fall_to_rounding(seed):
    program, rows = support_vector_dual(np.random.default_rng(seed), 120)
    assert_minimum(program, rows, bvls.solve_quadratic(*program, constraints=rows))


@pytest.mark.parametrize("root", ["definite", "singular", "partly linear", "linear"])
def test_each_variable_may_have_its_own_unit(root):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        (H, g, lb, ub), rows, x = built_backwards(rng, root, 10)
        unit = 10 ** rng.uniform(-100, 100, 10)
        rows = LinearConstraint(rows.A * unit, rows.lb, rows.ub)
        result = bvls.solve_quadratic(
            H * unit * unit[:, None], g * unit, lb / unit, ub / unit, constraints=rows
        )
        assert result.success
        assert_allclose(result.value, x @ (H @ x / 2 + g), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("cost", [1, 1e9, 1e30])
def test_a_large_cost_that_a_bound_bears_spoils_no_other_variable(cost):
    H = np.diag([1, 1e-30, 0])
    assert_allclose(bvls.solve_quadratic(H, [-0.5, -cost, 1], 0, 1).x, [0.5, 1, 0], rtol=1e-13)


@pytest.mark.parametrize("variance", [0, 1e-9, 1e-20, 1e-36])
def test_an_asset_whose_variance_is_only_rounding(variance):
    H, g = np.diag([0.08, 0.02, variance]), [-0.05, -0.025, -0.02]
    result = bvls.solve_quadratic(H, g, 0, constraints=bvls.sum_to(3))
    assert_allclose(result.x, [0.375, 0.25, 0.375], rtol=1e-13 + 100 * variance)


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9, 1e12])
def test_an_assignment_with_penalties_and_a_redundant_row(penalty):
    rng, k = np.random.default_rng(4), 16
    costs = np.where(
        (rng.random((k, k)) < 0.3) & ~np.eye(k, dtype=bool), penalty, rng.integers(1, 20, (k, k))
    )
    rows = LinearConstraint(np.r_[np.kron(np.eye(k), np.ones(k)), np.kron(np.ones(k), np.eye(k))], 1, 1)
    result = bvls.solve_quadratic(np.zeros((k * k, k * k)), costs.ravel(), 0, constraints=rows)
    assert_allclose(result.value, costs[linear_sum_assignment(costs)].sum(), rtol=1e-12)


def test_a_small_cost_on_a_variable_of_its_own_is_not_taken_for_rounding():
    H, g = np.diag([1, 0]), [-1, -1e-30]
    assert_allclose(bvls.solve_quadratic(H, g, ub=[5, 1e20]).x, [1, 1e20], rtol=1e-15)
    with pytest.raises(ValueError, match=r"unbounded.*x\[1\]"):
        bvls.solve_quadratic(H, g)


@pytest.mark.parametrize(
    ("H", "g", "options", "message"),
    [
        ([[1, 1], [0, 1]], [0, 0], {}, r"H\[0, 1\] differs .* symmetric"),
        ([[1, 2], [2, 1]], [0, 0], {"lb": 0, "ub": 1}, "semidefinite, but has the eigenvalue -1"),
        ([[1, 0], [0, -1e-8]], [0, 0], {}, "semidefinite"),
        ([[0, 1], [1, 0]], [0, 0], {}, "semidefinite"),
        ([[1e12, 0, 0], [0, 1, 5], [0, 5, 1]], [0, 0, 0], {}, "semidefinite"),
        ([[-1]], [0], {}, "semidefinite"),
        ([[0]], [1], {"ub": 0}, "unbounded"),
        ([[1, 1], [1, 1]], [1, 1 + 1e-9], {}, "unbounded"),
        ([[1, -1], [-1, 1]], [-1, 0], {"lb": 0, "constraints": bvls.monotone(2)}, "unbounded"),
        ([[1, 0], [0, 0]], [[1, 1], [0, -1]], {"lb": 0}, "unbounded"),
        ([[1, 0]], [1], {}, "H must be square"),
        ([[1]], [1, 2], {}, "g match it"),
        ([[1]], [np.inf], {}, r"g\[0\] is inf"),
    ],
)
def test_what_has_no_minimum_or_no_meaning_is_refused(H, g, options, message):
    with pytest.raises(ValueError, match=message):
        bvls.solve_quadratic(H, g, **options)


def test_a_conflict_comes_before_a_ray():
    with pytest.raises(bvls.InfeasibleError):
        bvls.solve_quadratic(
            np.zeros((2, 2)), [0, 1], ub=[0, 9], constraints=LinearConstraint([1, 0], 1)
        )


def test_entries_that_are_only_rounding_do_not_make_h_indefinite():
    H = np.array([[1, 2e-17, 0], [2e-17, -1e-17, 3e-17], [0, 3e-17, 1e-18]])
    assert_allclose(bvls.solve_quadratic(H, [-0.5, 1, -1], 0, 1).x, [0.5, 0, 1], rtol=1e-13)


@pytest.mark.parametrize("root", ["definite", "singular"])
def test_columns_of_g_are_separate_problems(root):
    rng = np.random.default_rng(2)
    A, G, rows = ROOTS[root](rng, 12), rng.standard_normal((12, 30)), bvls.convex(12)
    result = bvls.solve_quadratic(A.T @ A, G, -1, 1, constraints=rows, workers=1)
    for j, g in enumerate(G.T):
        assert_minimum(Quadratic(A.T @ A, g, -np.ones(12), np.ones(12)), rows, column_of(result, j))
    assert_same_bits(result, bvls.solve_quadratic(A.T @ A, G, -1, 1, constraints=rows, workers=2))
    assert repr(result) == "<QuadraticResult: 30 of 30 columns optimal>"
    assert bvls.solve_quadratic(A.T @ A, G[:, :0], -1, 1).x.shape == (12, 0)


def test_a_result_is_a_start_and_can_be_stored():
    A, b, lb, ub = box_problem(3, 60, 30)
    program, rows = (sparse.csr_array(A.T @ A), -b @ A, lb, ub), bvls.convex(30)
    result = bvls.solve_quadratic(*program, constraints=rows)
    stored = pickle.loads(pickle.dumps(result))
    assert_same_bits(stored, result)
    assert stored.status is bvls.Status.OPTIMAL
    assert bvls.solve_quadratic(*program, constraints=rows, start=stored).n_iter == 0 < result.n_iter


@pytest.mark.parametrize("root", ["definite", "linear"])
def test_stopping_short_gives_a_feasible_point(root):
    program, rows, _ = built_backwards(np.random.default_rng(5), root, 40)
    with pytest.warns(bvls.ConvergenceWarning, match="iteration limit"):
        result = bvls.solve_quadratic(*program, constraints=rows, max_iter=2)
    assert_array_equal(result.x, result.x.clip(program.lb, program.ub))
    assert_feasible(rows, result.x)
    assert_allclose(result.value, program.value(result.x), rtol=1e-12)


def test_a_singular_gram_matrix_does_not_send_x_along_a_direction_that_rounding_has_tilted():
    """The rows limit the fitted curve, so they leave free all that H does not see."""
    for seed in range(150):
        rng = np.random.default_rng(seed)
        A = np.polynomial.legendre.legvander(np.sort(rng.uniform(-1, 1, 19)), 37)
        b, rows = rng.standard_normal(19), LinearConstraint(A, 0)
        program = Quadratic(A.T @ A, -b @ A, np.full(38, -np.inf), np.full(38, np.inf))
        result = bvls.solve_quadratic(*program, constraints=rows)
        assert result.success
        if np.linalg.cond(A) < 1e4:
            least = -np.sum(b.clip(0) ** 2) / 2
            assert_allclose([result.value, program.value(result.x)], least, rtol=1e-6)


def test_no_point_on_the_way_is_better_than_the_answer_by_more_than_its_rounding():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        u = np.linspace(0, 59, 120)[:, None] - np.arange(60)
        A = np.exp(-0.5 * (u / rng.uniform(2.5, 4)) ** 2)
        b, whole = A @ rng.random(60), bvls.sum_to(60)
        program = Quadratic(A.T @ A, -b @ A, np.full(60, -np.inf), np.full(60, np.inf))
        with mock.patch.object(proximal, "judge", wraps=proximal.judge) as judge:
            result = bvls.solve_quadratic(*program, constraints=whole)
        assert result.success
        assert judge.called
        for x in (call.args[2].x[:, 0] for call in judge.call_args_list):
            assert program.value(result.x) <= program.value(x) + 4 * EPS * abs(x) @ program.H @ abs(x)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_row_among_weak_variables_does_not_hide_their_curvature(noise):
    """A parabola in calendar years, and steps of a known total."""
    for rng in map(np.random.default_rng, range(25)):
        t = np.sort(rng.uniform(1990, 2020, 10))
        A = np.column_stack([np.ones(10), t, t * t, t[:, None] > t[:-1]])
        truth, steps = rng.random(12) * np.r_[1, 1e-2, 1e-5, np.ones(9)], np.r_[0, 0, np.ones(10)]
        b, rows = rng.normal(A @ truth, noise), LinearConstraint(steps, steps @ truth, steps @ truth)
        result = bvls.solve_quadratic(A.T @ A, -b @ A, lb=0, constraints=rows)
        assert result.success
        assert_feasible(rows, result.x)
        assert np.sum((A @ result.x - b) ** 2) <= np.sum((A @ truth - b) ** 2) + 1e-12 * (b @ b)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize(("curvature", "cost"), [(0, 1), (1e-25, 1), (1e-33, 1), (1e-16, 1e9)])
def test_a_vast_cost_that_a_row_bears_excuses_no_other_gradient(curvature, cost):
    rows = LinearConstraint([[1, 0]], 3)
    result = bvls.solve_quadratic(np.diag([curvature, 1]), [cost, -2], 0, 10, constraints=rows)
    assert result.success == np.allclose(result.x, [3, 2])


@pytest.mark.parametrize("penalty", [1, 1e6])
def test_the_rounding_of_the_root_closes_no_ray(penalty):
    """The ray is exact in integers, and is zero on the variables whose cost is a penalty."""
    for rng in map(np.random.default_rng, range(300)):
        ray = np.r_[1, rng.integers(1, 4, 2), 0, 0]
        A, g = rng.integers(-4, 5, (3, 5)), rng.integers(-9, 10, 5) * np.where(ray, 1, penalty)
        A[:, 0] -= A @ ray
        g[0] -= g @ ray + 1
        rows = LinearConstraint(np.eye(5)[3:], 1, 2)
        with pytest.raises(ValueError, match="unbounded"):
            bvls.solve_quadratic(A.T @ A, g, lb=0, constraints=rows)
