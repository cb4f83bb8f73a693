"""simplest_model."""

import numpy as np
import pytest
from families import blurred_spikes, random_bounds, random_constraint
from numpy.testing import assert_allclose
from oracles import least_norm, rows_of, support
from scipy.optimize import LinearConstraint

import bvls

every_kind = pytest.mark.parametrize(("p", "order"), [(p, k) for p in (1, np.inf) for k in range(3)])


@every_kind
def test_the_norm_is_the_least_and_is_proved(p, order):
    rng, conflicts = np.random.default_rng(0), 0
    for case in range(80):
        m, n = rng.integers(1, 7), rng.integers(1, 20)
        A = rng.integers(-1, 3, (m, n)).astype(float) if case % 2 else rng.standard_normal((m, n))
        lb, ub = random_bounds(rng, n)
        b = A @ np.clip(rng.integers(-2, 3, n), lb, ub)
        rows = random_constraint(rng, "integer", lb, ub) if case % 3 == 0 else None
        least = least_norm(A, b, lb, ub, p, order, rows)
        if least is None:
            with pytest.raises(bvls.InfeasibleError):
                bvls.simplest_model(A, b, lb, ub, p=p, order=order, constraints=rows)
            conflicts += 1
            continue
        result = bvls.simplest_model(A, b, lb, ub, p=p, order=order, constraints=rows)
        assert result.success
        assert np.all((lb <= result.x) & (result.x <= ub))
        assert_allclose(A @ result.x, b, rtol=0, atol=1e-11)
        bound = result.dual @ b - support(result.multipliers, lb, ub)
        bound -= support(result.constraint_multipliers, *rows_of(rows, n)[1:])
        found = [result.model_norm, np.linalg.norm(np.r_[np.diff(result.x, order), 0], p), bound]
        assert_allclose(found, least, rtol=1e-9, atol=1e-9)
        assert result.gap < 1e-12
    assert 0 < conflicts < 30


@pytest.mark.parametrize("order", range(3))
def test_a_sparse_model_is_recovered_exactly(order):
    rng, x = np.random.default_rng(1), np.zeros(200)
    x[[30, 90, 150]] = 2, -3, 1
    for _ in range(order):
        x = np.cumsum(x)
    A = rng.standard_normal((40, 200))
    assert_allclose(bvls.simplest_model(A, A @ x, order=order).x, x, rtol=0, atol=1e-11)


@every_kind
@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(p, order, unit):
    rng = np.random.default_rng(2)
    A, b = rng.standard_normal((5, 30)), rng.standard_normal(5)
    expected = bvls.simplest_model(A, b, -0.3, p=p, order=order).model_norm
    scaled = bvls.simplest_model(A * unit, b / unit, -0.3 / unit**2, p=p, order=order)
    assert_allclose(scaled.model_norm * unit**2, expected, rtol=1e-11)


def test_data_that_conflict_are_named():
    with pytest.raises(bvls.InfeasibleError, match="no x fits data rows 0, 2"):
        bvls.simplest_model([[1, 1, 0], [0, 1, 1], [2, 2, 0]], [1, 1, 1])


@pytest.mark.parametrize("options", [{"p": 2}, {"order": 3}, {"order": -1}])
def test_bad_input_is_refused(options):
    with pytest.raises(ValueError, match=r"p must be 1 or|order must be 0, 1 or 2"):
        bvls.simplest_model([[1, 1]], [1], **options)


@pytest.mark.parametrize("far", [1e15, 1e20, 1e100])
def test_remote_limits_do_not_change_the_model(far):
    for ub, rows in (far, None), (None, LinearConstraint(np.eye(4), -far, far)):
        found = bvls.simplest_model(
            [[1, -1, 1, 1]], [0], [-far, 0, 1, 0], ub, p=np.inf, order=2, constraints=rows
        )
        assert_allclose([*found.x, found.model_norm], [0, 1, 1, 0, 1], rtol=0, atol=1e-15)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(6))
def test_a_column_of_time_stamps_leaves_the_model_finite(seed):
    rng = np.random.default_rng(seed)
    A = np.c_[np.ones(50), 1.7e9 + 1e6 * rng.random(50), np.eye(75)[rng.integers(75, size=50)]]
    b = A @ np.r_[1e4, -1e-5, rng.standard_normal(75)]
    assert_allclose(A @ bvls.simplest_model(A, b, p=np.inf, order=2).x, b, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_unknowns_that_only_rows_see_are_least_in_any_units_of_the_data(unit):
    A, rows = np.array([[1.0, 2, 0, 0]]), LinearConstraint([[0, 0, 1, 4], [0, 0, 3, 1]], [4, 1])
    found = bvls.simplest_model(unit * A, [unit], 0, constraints=rows)
    assert found.success
    assert_allclose(found.x, [0, 0.5, 0, 1], atol=1e-14)


def test_a_total_that_needs_every_upper_bound_is_no_conflict():
    rng = np.random.default_rng(0)
    for _ in range(300):
        ub = rng.random(rng.integers(2, 12))
        found = bvls.simplest_model(np.ones((1, len(ub))), [ub.sum()], 0, ub)
        assert found.success
        assert_allclose(found.x, ub, rtol=1e-11)


@every_kind
def test_exact_data_of_a_model_on_its_bounds_are_fitted_as_simply_as_by_that_model(p, order):
    for seed in range(20):
        (A, b, lb, ub), truth = blurred_spikes(np.random.default_rng(seed))
        found = bvls.simplest_model(A, b, lb, ub, p=p, order=order)
        assert found.success
        assert np.all((lb <= found.x) & (found.x <= ub))
        assert np.all(abs(A.astype(np.longdouble) @ found.x - b) <= 1e-11 * A.sum(axis=1) * truth.max())
        assert (
            np.linalg.norm(np.diff(found.x, order), p)
            <= np.linalg.norm(np.diff(truth, order), p) + 1e-7
        )


@every_kind
@pytest.mark.parametrize("miss", [1, 1e-9])
def test_no_price_buys_a_datum_that_no_model_reaches(miss, p, order):
    (A, b, lb, ub), _ = blurred_spikes(np.random.default_rng(0))
    b[2] = -miss
    with pytest.raises(bvls.InfeasibleError) as caught:
        bvls.simplest_model(A, b, lb, ub, p=p, order=order)
    assert 2 in caught.value.data_rows


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("seed", [12, 32, 71])
def test_a_search_that_stops_short_still_fits(seed):
    (A, b, lb, ub), _ = blurred_spikes(np.random.default_rng(seed))
    found = bvls.simplest_model(A, b, lb, ub, order=2, max_iter=3)
    assert not found.success
    assert_allclose(A @ found.x, b, atol=1e-12)


@pytest.mark.parametrize("p", [1, np.inf])
def test_the_rounding_of_smooth_data_is_not_fitted_at_the_cost_of_the_norm(p):
    A = np.exp(-20 * np.outer(np.linspace(0, 1, 60), np.linspace(0, 1, 80)))
    for rng in map(np.random.default_rng, range(12)):
        steps = rng.random(80) * (rng.random(80) < 0.12)
        found = bvls.simplest_model(A, A @ steps.cumsum(), p=p, order=1)
        assert found.success
        assert found.model_norm <= 1.0001 * np.linalg.norm(steps[1:], p)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("order", [1, 2])
def test_differences_between_far_units_excuse_no_miss(order):
    for rng in map(np.random.default_rng, range(60)):
        units = 10 ** rng.uniform(-8, 8, 15)
        A = rng.random((5, 15)) / units
        b = A @ (units * rng.random(15))
        assert_allclose(A @ bvls.simplest_model(A, b, 0, units, order=order).x, b, rtol=1e-7)


@pytest.mark.parametrize(
    ("A", "b"),
    [([[1e9, 1e9], [1e-6, -1e-6], [1e-6, -1e-6]], [2e9, 0, 1e-6]), ([[1, 1], [0, 0]], [1, 1e-14])],
)
def test_a_conflict_among_light_data_is_raised(A, b):
    with pytest.raises(bvls.InfeasibleError):
        bvls.simplest_model(A, b)


def test_a_search_for_the_least_maximum_says_when_its_iterations_ran_out():
    with pytest.warns(bvls.ConvergenceWarning):
        found = bvls.simplest_model([[1], [1]], [0.5, 0.5], -1, 1, p=np.inf, max_iter=2)
    assert found.status == bvls.Status.ITERATION_LIMIT


@pytest.mark.parametrize("p", [1, np.inf])
def test_a_model_that_overflows_is_out_of_range(p):
    with pytest.warns(bvls.ConvergenceWarning):
        assert bvls.simplest_model([[1e-300]], [1e300], p=p).status == bvls.Status.OUT_OF_RANGE
