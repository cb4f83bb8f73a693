"""bvmm, asymmetric_fit and quantile_fit."""

import numpy as np
import pytest
from assertions import assert_same_bits, column_of
from families import (
    MATRICES,
    ROWS,
    Problem,
    box_problem,
    curve,
    degenerate,
    random_constraint,
    random_problem,
    unbounded,
)
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_proved, cost_of, highs_fit, support
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint

import bvls

NORMS = {1: 1, np.inf: None}  # as the oracles' `above`
METHODS = ["descent", "bvls"]
both_norms = pytest.mark.parametrize("p", NORMS)
both_methods = pytest.mark.parametrize("method", METHODS)


def proved(problem, p, constraint=None, **options):
    result = bvls.bvmm(*problem, p=p, constraints=constraint, **options)
    assert_proved(problem, result, NORMS[p], 1, constraint)
    assert result.gap <= 1e-12
    return result


@both_norms
@both_methods
@pytest.mark.parametrize("family", MATRICES)
def test_every_family_is_solved_with_proof(family, method, p):
    rng = np.random.default_rng(0)
    for _ in range(12):
        A, b, lb, ub = random_problem(rng, family, *rng.integers(1, 30, 2))
        far = 1e6 / np.abs(A).max(axis=0).clip(1e-12)  # singular matrices have no useful optimum beyond
        proved(Problem(A, b, np.clip(-far, lb, ub), np.clip(far, lb, ub)), p, method=method)


@both_norms
@both_methods
@pytest.mark.parametrize("seed", range(4))
def test_degenerate_problems_agree_with_highs_in_any_units(seed, method, p):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        A, b, lb, ub = problem = degenerate(rng, *rng.integers(1, 25, 2))
        rows = random_constraint(rng, "integer", lb, ub) if seed % 2 else None
        least = highs_fit(problem, NORMS[p], 1, rows)
        assert_allclose(proved(problem, p, rows, method=method).misfit, least, rtol=1e-9, atol=1e-9)
        unit, units = 10 ** rng.uniform(-100, 100), 10 ** rng.uniform(-100, 100, len(lb))
        rows = rows and LinearConstraint(rows.A * units, rows.lb * unit, rows.ub * unit)
        scaled = Problem(A * units, b * unit, lb * unit / units, ub * unit / units)
        assert_allclose(
            proved(scaled, p, rows, method=method).misfit / unit, least, rtol=1e-9, atol=1e-9
        )


@both_norms
@both_methods
@pytest.mark.parametrize("kind", ROWS)
def test_constraints_hold_and_are_priced(kind, method, p):
    rng = np.random.default_rng(1)
    for _ in range(10):
        problem = random_problem(rng, "gaussian", *rng.integers(3, 20, 2))
        proved(problem, p, random_constraint(rng, kind, problem.lb, problem.ub), method=method)


@both_norms
@both_methods
def test_the_answer_is_a_vertex(method, p):
    rng = np.random.default_rng(2)
    for _ in range(40):
        A, b, lb, ub = degenerate(rng, *rng.integers(1, 12, 2))
        lb = np.clip(lb, -5, None)
        result = proved(Problem(A, b, lb, ub), p, method=method, start=rng.random(len(lb)))
        kinks = np.isclose(abs(b - A @ result.x), 0 if p == 1 else result.misfit, rtol=0, atol=1e-12)
        assert np.linalg.matrix_rank(np.r_[A[kinks], np.eye(len(lb))[result.active != 0]]) == len(lb)


@pytest.mark.parametrize("seed", range(4))
def test_asymmetric_fits_agree_with_highs_on_cost_and_feasibility(seed):
    rng, conflicts = np.random.default_rng(seed), 0
    for _ in range(40):
        problem = degenerate(rng, *rng.integers(1, 15, 2))
        above, below = rng.choice([0, 0.5, 1, 3, np.inf], (2, len(problem.b)))
        least = highs_fit(problem, above, below)
        try:
            result = bvls.asymmetric_fit(*problem, above=above, below=below)
        except bvls.InfeasibleError as error:
            rows, conflicts = list(error.data_rows), conflicts + 1
            named = problem._replace(A=problem.A[rows], b=problem.b[rows])
            assert highs_fit(named, above[rows], below[rows]) is None
            continue
        assert_proved(problem, result, above, below)
        assert_allclose(result.misfit, least, rtol=1e-9, atol=1e-9)
    assert 0 < conflicts < 40


@pytest.mark.parametrize("kind", ["plain", "ties", "sorted", "leverage", "dummies", "exact", "bounded"])
@pytest.mark.parametrize("shape", [(3000, 25), (90_000, 4)], ids=["pooled", "sampled"])
def test_tall_problems_are_solved_for_all_their_rows(shape, kind):
    rng, (m, n) = np.random.default_rng(3), shape
    A, errors = np.c_[np.ones(m), rng.standard_normal((m, n - 1))], rng.standard_cauchy(m)
    if kind == "ties":
        A, errors = A.round(), errors.round()
    elif kind == "leverage":
        A[:, 1] = rng.standard_cauchy(m)
    elif kind == "dummies":  # which a sample misses
        A[:, -2:] = np.arange(m)[:, None] == [5, 77]
    errors = {"sorted": np.sort(errors), "exact": errors * (rng.random(m) < 0.1)}.get(kind, errors)
    problem, rows = unbounded(A, A @ np.arange(n) + errors), None
    if kind == "bounded":
        problem, rows = problem._replace(lb=np.full(n, 0.5)), bvls.sum_to(n, n)
    for p in NORMS:
        proved(problem, p, rows)
    for above, below in (0.02, 0.98), (np.inf, 1):
        if rows is None:
            assert_proved(
                problem, bvls.asymmetric_fit(*problem, above=above, below=below), above, below
            )


def test_a_conflict_among_many_rows_is_named():
    t = np.linspace(0, 1, 30_000)
    above, below, b = np.ones_like(t), np.ones_like(t), np.sin(40 * t)
    above[15_000], below[[10, 29_000]], b[15_000] = np.inf, np.inf, 5
    with pytest.raises(bvls.InfeasibleError, match="forbidden side of data rows 10, 15000, 29000"):
        bvls.asymmetric_fit(np.vander(t, 2), b, above=above, below=below)


@both_norms
@both_methods
def test_conflicting_constraints_are_named(method, p):
    with pytest.raises(bvls.InfeasibleError) as caught:
        bvls.bvmm(np.eye(3), [1, 2, 3], 0.5, p=p, constraints=bvls.sum_to(3), method=method)
    assert (caught.value.rows, caught.value.data_rows, caught.value.violation) == ((0,), (), 0.5)


@both_methods
class TestKnownFaults:
    def test_a_vertex_fits_its_rows_to_the_last_digits(self, method):
        rng = np.random.default_rng(4)
        size = rng.lognormal(7, 0.5, 200)
        A, b = np.c_[np.ones(200), size, np.sqrt(size)], size * rng.uniform(0.4, 0.8, 200)
        x = proved(unbounded(A, b), 1, method=method).x
        assert np.sort(abs(b - A @ x) / (abs(A) @ abs(x)))[2] < 4e-16

    @pytest.mark.parametrize("unit", [1, 1e-10])
    def test_coefficients_may_be_negative_and_tiny(self, method, unit):
        t = np.arange(9.0)
        b = unit * np.where(t == 4, 50, -2 - 3 * t)
        x = proved(unbounded(np.c_[t**0, t], b), 1, method=method).x
        assert_allclose(x, [-2 * unit, -3 * unit], rtol=1e-14)

    def test_an_intercept_beside_a_full_set_of_dummies(self, method):
        groups, b = np.repeat(np.eye(3), 3, axis=0), [1, 2, 9, 4, 4, 0, -3, 5, 6]
        A = np.c_[np.ones(9), groups]
        assert_array_equal(A @ proved(unbounded(A, b), 1, method=method).x, groups @ [2, 4, 5])

    def test_a_row_that_is_fitted_from_the_start(self, method):
        result = proved(unbounded([[1, 0], [0, 1], [0, 2], [0, 5]], [0, 2, 3, 5]), 1, method=method)
        assert_array_equal([*result.x, result.misfit], [0, 1, 2])

    def test_the_best_parabola_for_a_kink(self, method):
        t = np.linspace(-1, 1, 81)
        result = proved(unbounded(np.vander(t, 3), abs(t)), np.inf, method=method)
        assert_allclose([*result.x, result.misfit], [1, 0, 1 / 8, 1 / 8], rtol=0, atol=1e-15)


@pytest.mark.parametrize("noise", [1, 1e-9, 0])
def test_the_2_norm_is_solve_with_a_dual(noise):
    A, b, lb, ub = box_problem(5, 30, 10)
    b = noise * b + (1 - noise) * A @ np.linspace(-1, 1, 10).clip(0)
    result, plain = bvls.bvmm(A, b, lb, ub, p=2), bvls.solve(A, b, lb, ub)
    assert_array_equal(result.x, plain.x)
    assert np.linalg.norm(result.dual) <= 1 + 1e-15
    assert abs(result.dual @ b - support(result.dual @ A, lb, ub) - result.misfit) < 1e-13
    assert result.gap < 1e-14


@both_norms
def test_sigma_weights_the_rows(p):
    A, b, lb, ub = box_problem(6, 20, 5)
    sigma, L = np.r_[np.inf, np.arange(1, 20)], np.tril(np.ones((20, 20)))
    for given, W in (sigma, np.diag(1 / sigma)), (L @ L.T, np.linalg.inv(L)):
        assert_proved(
            Problem(W @ A, W @ b, lb, ub), bvls.bvmm(A, b, lb, ub, p=p, sigma=given), NORMS[p]
        )


@pytest.mark.parametrize("p", [1, 2, np.inf])
@both_methods
def test_each_column_is_its_own_problem(method, p):
    A, b, lb, ub = box_problem(7, 25, 6, columns=5)
    result = bvls.bvmm(A, b, lb, ub, p=p, method=method)
    assert (result.x.shape, result.dual.shape, result.gap.shape) == ((6, 5), (25, 5), (5,))
    for j in range(5):
        assert_allclose(result.x[:, j], bvls.bvmm(A, b[:, j], lb, ub, p=p).x, rtol=0, atol=1e-13)
    assert bvls.bvmm(A, b[:, :0], p=p, method=method).x.shape == (6, 0)


def test_quantiles_split_the_data_and_come_in_the_order_given():
    A, b, _, _ = box_problem(8, 300, 3, columns=2)
    A[:, 0], q = 1, [0.9, 0, 0.25, 1, 0.5]
    result = bvls.quantile_fit(A, b, q=q)
    assert result.x.shape == (3, 2, 5)
    for j, k in np.ndindex(2, 5):
        one, residual = column_of(column_of(result, k), j), b[:, j] - A @ result.x[:, j, k]
        assert np.sum(residual < -1e-12) <= 300 * q[k] <= np.sum(residual < 1e-12)
        assert np.sum(abs(residual) < 1e-12) == 3
        assert_proved(unbounded(A, b[:, j]), one, q[k], 1 - q[k])
    assert_allclose(result.x[:, 0, 3], bvls.asymmetric_fit(A, b[:, 0], above=np.inf).x)


@both_norms
@pytest.mark.parametrize("shape", [(60, 20), (20, 60), (4000, 20)])
def test_a_start_changes_the_work_and_not_the_misfit(shape, p):
    problem = box_problem(9, *shape)
    cold = proved(problem, p)
    assert proved(problem, p, start=cold).n_iter == 0
    other = bvls.bvmm(problem.A[:5], problem.b[:5], p=1)
    for start in cold.x, np.full(shape[1], -1e300), other, bvls.solve(*problem):
        for method in METHODS:
            found = proved(problem, p, start=start, method=method)
            assert_allclose(found.misfit, cold.misfit, rtol=1e-12, atol=1e-12)


@both_norms
@both_methods
@pytest.mark.parametrize("shape", [(60, 30), (4000, 30)])
def test_stopping_short_gives_a_feasible_point_to_go_on_from(shape, method, p):
    A, b, lb, ub = problem = box_problem(10, *shape)
    rows = bvls.sum_to(30, 10)
    with pytest.warns(bvls.ConvergenceWarning, match="iteration limit") as caught:
        result = bvls.bvmm(*problem, p=p, constraints=rows, method=method, max_iter=2)
    assert caught[0].filename == __file__
    assert (result.status, result.n_iter) == (bvls.Status.ITERATION_LIMIT, 2)
    assert np.all((lb <= result.x) & (result.x <= ub))
    assert_allclose([result.x.sum(), result.misfit], [10, cost_of(b - A @ result.x, NORMS[p], 1)])
    assert result.gap > 1e-6
    assert proved(problem, p, rows, start=result).misfit < result.misfit


@pytest.mark.parametrize("p", [1, 2, np.inf])
@both_methods
@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (3, 2)])
def test_empty_and_zero_matrices(shape, method, p):
    b = np.arange(shape[0]) - 3.0
    result = bvls.bvmm(np.zeros(shape), b, 1, 2, p=p, method=method)
    assert result.success
    assert np.all((result.x >= 1) & (result.x <= 2))
    assert_allclose(result.misfit, np.linalg.norm(np.r_[b, 0], p))


@both_norms
@pytest.mark.parametrize("shape", [(7, 3), (3, 7), (900, 4)])
def test_options_that_change_nothing_give_the_bits_of_a_plain_call(shape, p):
    A, b, lb, ub = box_problem(13, *shape)
    for data, times in (np.repeat(b, 2)[::2], 1), (b, 1.7e9):
        M = A + times - 1  # time stamps make x vast, so that it is reviewed
        assert_same_bits(bvls.bvmm(M, data, lb, p=p), bvls.bvmm(M, b, lb, p=p, max_iter=10**6))
    assert_same_bits(
        bvls.quantile_fit(A, b, ub=ub, q=0.3), bvls.quantile_fit(A, b, ub=ub, q=0.3, sigma=1)
    )


@both_norms
def test_any_array_gives_the_same_answer_and_is_left_alone(p):
    A, b, lb, ub = degenerate(np.random.default_rng(11), 20, 6)
    A.flags.writeable = b.flags.writeable = False
    expected = bvls.bvmm(A, b, lb, ub, p=p)
    strided = np.repeat(A, 2, axis=1)[:, ::2]
    for form in A.tolist(), A.astype(int), A.astype(">f4"), strided, sparse.csr_array(A):
        assert_same_bits(bvls.bvmm(form, b.astype(int), lb, ub, p=p), expected)
    assert_allclose(bvls.bvmm(np.asfortranarray(A), b, lb, ub, p=p).misfit, expected.misfit)


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        *[(bvls.bvmm, {"p": p}, "p must be 1, 2 or") for p in (0, 3, np.nan, -np.inf, True, [1])],
        (bvls.bvmm, {"p": 1, "method": "simplex"}, "method must be one of"),
        (bvls.bvmm, {"p": 1, "A": [[1], [np.nan]]}, r"A\[1, 0\] is nan"),
        (bvls.bvmm, {"p": 1, "b": [1, np.inf]}, r"b\[1\] is inf"),
        (bvls.bvmm, {"p": 1, "b": [1]}, "b must have shape"),
        (bvls.bvmm, {"p": 1, "lb": 2, "ub": 1}, r"lb\[0\] = 2.0 is above"),
        (bvls.bvmm, {"p": 1, "start": [1, 2]}, "start must have shape"),
        (bvls.bvmm, {"p": 1, "start": [np.nan]}, r"start\[0\] is nan"),
        (bvls.bvmm, {"p": 1, "max_iter": 0}, "max_iter must be positive"),
        (bvls.quantile_fit, {"q": [0.5, 1.5]}, r"q\[1\] is 1.5"),
        (bvls.quantile_fit, {"q": np.nan}, "q is nan"),
        (bvls.quantile_fit, {"sigma": -1}, "sigma must be positive"),
        (bvls.asymmetric_fit, {"above": [1, -1]}, r"above\[1\] is -1"),
        (bvls.asymmetric_fit, {"below": np.nan}, "below is nan"),
        (bvls.asymmetric_fit, {"below": [1, 1, 1]}, "below must be a scalar or"),
        (bvls.asymmetric_fit, {"above": np.inf, "below": np.inf}, "forbidden side of data rows 0, 1"),
    ],
)
def test_bad_input_is_named(fit, options, message):
    given = {"A": [[1], [1]], "b": [1, 2], **options}
    for arrays in {}, {name: np.array(given[name], float) for name in "Ab"}:
        with pytest.raises(ValueError, match=message):
            fit(**given | arrays)


@both_norms
@both_methods
def test_a_constraint_holds_on_variables_that_the_data_make_zero(method, p):
    rng = np.random.default_rng(12)
    for _ in range(60):
        A = rng.integers(-9, 10, (4, 3)) / 10
        result = proved(
            unbounded(A, A @ [1, 0, -1]), p, LinearConstraint([[0, 1, 0]], 0, 0), method=method
        )
        assert result.misfit < 1e-14


@both_norms
def test_zero_data_do_not_send_the_model_to_a_remote_bound(p):
    assert_array_equal(bvls.bvmm([[3, 2]], [0], -1e20, 1e20, p=p).x, 0)


def test_the_lower_envelope_of_counts_that_are_mostly_zero():
    rng = np.random.default_rng(0)
    t = np.sort(rng.random(5000))
    A = BSpline.design_matrix(t, np.r_[0, 0, 0, np.linspace(0, 1, 25), 1, 1, 1], 3).toarray()
    problem = unbounded(A, rng.poisson(3 * t**2))
    envelope = bvls.asymmetric_fit(*problem, below=np.inf, max_iter=1000)
    assert_proved(problem, envelope, 1, np.inf)
    assert_allclose(A @ bvls.quantile_fit(*problem, q=0).x, A @ envelope.x, atol=1e-12)
    with pytest.warns(bvls.ConvergenceWarning):
        assert bvls.quantile_fit(*problem, q=0, max_iter=2).n_iter == 2


def test_an_extreme_quantile_that_no_model_clears():
    assert bvls.quantile_fit([[1], [-1]], [1, 2], q=1).misfit == 3


@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
@pytest.mark.parametrize("p", [1, np.inf])
def test_a_variable_that_only_a_constraint_sets_does_not_drown_the_data(p, unit):
    A, b, _, _ = box_problem(0, 9, 2)
    rows, start = LinearConstraint([[0, 0, 1, -1]], 2, 2), np.array([1e6, 1e6, 1e6, 0])
    result = bvls.bvmm(np.c_[A, 0 * A] * unit, b * unit, 0, p=p, constraints=rows, start=start)
    assert result.success
    assert_allclose(result.misfit / unit, bvls.bvmm(A, b, 0, p=p).misfit, rtol=1e-13)


@pytest.mark.parametrize("method", ["descent", "bvls"])
@pytest.mark.parametrize("shape", [(500, 100), (3000, 120)])
def test_a_minimax_fit_of_local_bumps_does_not_lose_its_way(shape, method):
    curves = [curve(np.random.default_rng(seed), *shape) for seed in range(3)]
    A, B = curves[0].A, np.transpose([each.b for each in curves])
    result = bvls.bvmm(A, B, p=np.inf, method=method)
    for j, b in enumerate(B.T):
        assert_proved(unbounded(A, b), column_of(result, j), None, None)


@pytest.mark.parametrize("seed", range(2))
def test_a_curve_can_always_pass_under_the_data(seed):
    problem = curve(np.random.default_rng(seed), 3000, 120)
    assert_proved(problem, bvls.asymmetric_fit(*problem, below=np.inf), 1, np.inf)


@pytest.mark.parametrize("p", [1, np.inf])
def test_a_row_on_one_unknown_is_solved_as_a_bound_and_reported_as_a_row(p):
    A, b, lb, ub = box_problem(0, 60, 12)
    scales = np.resize([1, -3, 0.1], 12)
    low, high = np.sort(scales * [lb, ub], axis=0)
    H = np.r_[np.diag(scales), np.eye(12)[:2], np.ones((1, 12))]
    rows = LinearConstraint(H, np.r_[low, 0, -1, 0], np.r_[high, 1, 5, 4])
    lb_kept = np.where(np.arange(12) % 4, -np.inf, 0)
    result = bvls.bvmm(A, b, lb_kept, p=p, constraints=rows)
    plain = bvls.bvmm(A, b, lb, ub, p=p, constraints=LinearConstraint(H[-1:], 0, 4))
    assert_proved(Problem(A, b, lb_kept, ub * np.inf), result, *[1 if p == 1 else None] * 2, rows)
    assert result.n_iter == plain.n_iter
    assert bvls.bvmm(A, b, lb_kept, p=p, constraints=rows, start=result).n_iter == 0


def test_a_conflict_names_the_rows_that_are_on_one_unknown():
    rows = LinearConstraint([[1, 1], [2, 0], [0, 1]], [3, -np.inf, -np.inf], [np.inf, 2, 1])
    with pytest.raises(bvls.InfeasibleError) as caught:
        bvls.bvmm(np.eye(2), [0, 0], p=1, constraints=rows)
    assert (caught.value.rows, caught.value.variables) == ((0, 1, 2), ())


@both_norms
@pytest.mark.parametrize("datum", [0, 1e-10])
def test_the_bound_of_an_unseen_unknown_may_force_the_others_beyond_the_data(p, datum):
    rows = LinearConstraint([[1, -1, -1]], 0, 0)
    result = bvls.bvmm([[0, 2, -3]], [datum], [1, 0, 0], [1, 9, 9], p=p, constraints=rows)
    assert result.success
    assert_allclose(result.x, [1, 0.6 + datum / 5, 0.4 - datum / 5], rtol=1e-14)
