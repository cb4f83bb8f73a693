"""blf."""

import numpy as np
import pytest
from assertions import assert_same_bits, column_of
from families import (
    MATRICES,
    ROWS,
    Problem,
    blurred_spikes,
    box_problem,
    degenerate,
    random_constraint,
    random_problem,
)
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_bounds_proved, least_value
from scipy import sparse
from scipy.optimize import LinearConstraint
from sources import Applied

import bvls

every_norm = pytest.mark.parametrize("p", [1, 2, np.inf])
both_methods = pytest.mark.parametrize("method", ["auto", "bvls"])


def least_misfit(problem, p, rows=None):
    return bvls.bvmm(*problem, p=p, constraints=rows).misfit


def proved(problem, c, chi, p, rows=None, **options):
    A, b, lb, ub = problem
    found = bvls.blf(c, A, b, chi, lb, ub, p=p, constraints=rows, **options)
    assert_bounds_proved(problem, np.asarray(c, float), chi, p, found, rows)
    return found


@every_norm
@both_methods
@pytest.mark.parametrize("family", MATRICES)
def test_every_family_is_bounded_with_proof(family, method, p):
    rng = np.random.default_rng(0)
    for m in 3, 12, 20, 90:
        A, b, lb, ub = random_problem(rng, family, m, 12)
        peaks = np.abs(A).max(axis=0) + ~A.any(axis=0)
        problem = Problem(A, b, np.clip(-1e3 / peaks, lb, ub), np.clip(1e3 / peaks, lb, ub))
        chi = least_misfit(problem, p) + 0.01 * np.linalg.norm(b, p)
        assert proved(problem, rng.standard_normal(12) * peaks, chi, p, method=method).gap <= 1e-9


@every_norm
@both_methods
@pytest.mark.parametrize("seed", range(4))
def test_degenerate_problems_agree_with_highs_and_clarabel_in_any_units(seed, method, p):
    rng, compared = np.random.default_rng(seed), 0
    for _ in range(15):
        m, n = rng.integers(1, 15, 2)
        A, b, lb, ub = problem = degenerate(rng, m + rng.choice([0, 0, 80]), n)
        rows = random_constraint(rng, "integer", lb, ub) if seed % 2 else None
        c, chi = rng.integers(-1, 2, n) * 1.0, least_misfit(problem, p, rows) + rng.choice([0.5, 1, 10])
        found = proved(problem, c, chi, p, rows, method=method)
        ends = np.array(
            [least_value(problem, c, chi, p, rows), -least_value(problem, -c, chi, p, rows)]
        )
        known, accuracy = ~np.isnan(ends), 1e-6 if p == 2 else 1e-9  # the oracles'
        compared += known.sum()
        assert_allclose(np.r_[found.lower, found.upper][known], ends[known], accuracy, accuracy)

        unit, c_unit, units = np.split(10 ** rng.uniform(-100, 100, n + 2), [1, 2])
        rows = rows and LinearConstraint(rows.A * units, rows.lb * unit, rows.ub * unit)
        scaled = Problem(A * units, b * unit, lb * unit / units, ub * unit / units)
        again = proved(scaled, c * units * c_unit, chi * unit[0], p, rows, method=method)
        assert_allclose(
            [again.lower, again.upper] / (unit * c_unit), [found.lower, found.upper], 1e-9, 1e-9
        )
    assert compared >= 25


@every_norm
@both_methods
@pytest.mark.parametrize("kind", ROWS)
def test_constraints_hold_and_are_priced(kind, method, p):
    rng = np.random.default_rng(1)
    for m in 4, 15, 80:
        problem = random_problem(rng, "gaussian", m, 8)
        rows = random_constraint(rng, kind, problem.lb, problem.ub)
        proved(
            problem, rng.standard_normal(8), least_misfit(problem, p, rows) + 1, p, rows, method=method
        )


def test_an_ellipsoid_has_its_closed_form():
    A, b, _, _ = box_problem(2, 30, 6)
    x, (square,) = np.linalg.lstsq(A, b)[:2]
    reach = np.sqrt((100 - square) * np.diag(np.linalg.inv(A.T @ A)))
    found = bvls.blf(np.eye(6), A, b, 10)
    assert_allclose([found.lower, found.upper], [x - reach, x + reach], rtol=0, atol=1e-13)


@every_norm
@both_methods
class TestEdges:
    @staticmethod
    def ends(c, A, b, chi, lb, ub, p, method):
        limits = (np.broadcast_to(side, len(c)).astype(float) for side in (lb, ub))
        problem = Problem(np.array(A, float), np.array(b, float), *limits)
        found = proved(problem, c, chi, p, method=method)
        return [found.lower, found.upper]

    @pytest.mark.parametrize("chi", [100, np.inf])
    def test_the_prior_bounds_are_attained(self, method, p, chi):
        assert self.ends([1, -2], [[1, 1], [1, 2]], [1, 2], chi, -1, 3, p, method) == [-7, 5]

    def test_a_zero_functional(self, method, p):
        assert self.ends([0, 0], [[1, 1]], [1], 1, -np.inf, np.inf, p, method) == [0, 0]

    def test_the_null_space_is_limited_by_the_bounds_alone(self, method, p):
        assert self.ends([1, -1], [[1, 1]], [4], 1, -np.inf, np.inf, p, method) == [-np.inf, np.inf]
        assert_allclose(
            self.ends([1, -1], [[1, 1]], [4], 1, [0, -np.inf], np.inf, p, method), [-5, np.inf]
        )

    def test_the_row_space_is_limited_by_the_data_alone(self, method, p):
        assert_allclose(self.ends([3, 6], [[1, 2]], [4], 1, -np.inf, np.inf, p, method), [9, 15], 1e-15)

    def test_a_variable_that_nothing_sees(self, method, p):
        ends = self.ends([1, 1e-80], [[1, 0]], [4], 1, [0, -1e80], np.inf, p, method)
        assert_allclose(ends, [2, np.inf], 1e-15)

    def test_the_least_misfit_gives_the_flat_bottom(self, method, p):
        A, b = [[1, 1], [1, 1]], [1, 3]
        chi = bvls.bvmm(A, b, 0, p=p).misfit
        assert_allclose(
            self.ends([1, 0], A, b, chi, 0, np.inf, p, method), [0, 3 if p == 1 else 2], 1e-15
        )

    @pytest.mark.parametrize("m", [4, 300])
    def test_exact_data_with_no_misfit_allowed(self, method, p, m):
        A = np.random.default_rng(3).random((m, 3)) @ [[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0]]
        assert_allclose(self.ends([1, 1, 0, 0], A, A @ [1, 2, 3, 4], 0, 0, 9, p, method), [2, 7], 1e-13)

    def test_too_small_a_chi_reports_the_least_misfit(self, method, p):
        with pytest.raises(bvls.InfeasibleError, match="least misfit is") as caught:
            bvls.blf([1, 1], np.eye(2), [-3, -4], 3.9, lb=0, p=p, method=method)
        assert caught.value.least_misfit == np.linalg.norm([3, 4], p)

    def test_conflicting_constraints_are_named(self, method, p):
        with pytest.raises(bvls.InfeasibleError, match="constraint row 0"):
            bvls.blf([1, 1], np.eye(2), [0, 0], 9, lb=1, p=p, constraints=bvls.sum_to(2), method=method)

    @pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (3, 2)])
    def test_empty_and_zero_matrices(self, method, p, shape):
        m, n = shape
        assert self.ends(np.ones(n), np.zeros(shape), np.ones(m), 5, 1, 2, p, method) == [n, 2 * n]
        assert bvls.blf(np.ones((0, n)), np.zeros(shape), np.ones(m), 5, p=p).x_lower.shape == (n, 0)


@every_norm
@pytest.mark.parametrize("seed", range(10))
def test_the_flat_bottom_of_degenerate_problems(seed, p):
    rng = np.random.default_rng(seed)
    problem = degenerate(rng, 9, 12)
    rows = random_constraint(rng, "integer", problem.lb, problem.ub) if seed % 2 else None
    best, c = bvls.bvmm(*problem, p=p, constraints=rows), rng.standard_normal(12)
    found = proved(problem, c, best.misfit, p, rows)
    if p == 2:  # every best fit predicts the same data
        problem, chi, p = problem._replace(b=problem.A @ best.x), 0, np.inf
    else:
        chi = best.misfit
    assert_allclose(found.lower, least_value(problem, c, chi, p, rows), 1e-8, 1e-8)


@every_norm
def test_an_envelope_is_its_functionals_whatever_the_threads(p):
    A, b, lb, ub = box_problem(4, 20, 40, columns=2)
    chi, counts = 2 * np.linalg.norm(b, p, axis=0).max() / 3, []
    found = bvls.blf(np.eye(40), A, b, chi, lb - 1, ub + 3, p=p, workers=1)
    assert (found.lower.shape, found.x_upper.shape, found.dual_lower.shape) == (
        (2, 40),
        (40, 2, 40),
        (20, 2, 40),
    )
    for j, k in (0, 0), (1, 17), (1, 39):
        one = column_of(column_of(found, k), j)
        assert_bounds_proved(Problem(A, b[:, j], lb - 1, ub + 3), np.eye(40)[k], chi, p, one)
    options = {"workers": 3, "progress": lambda *count: counts.append(count)}
    assert_same_bits(found, bvls.blf(np.eye(40), A, b, chi, lb - 1, ub + 3, p=p, **options))
    assert counts == sorted(set(counts))
    assert counts[-1] == (80, 80)


@every_norm
def test_sigma_weights_the_rows(p):
    A, b, lb, ub = box_problem(5, 12, 5)
    sigma, L = np.r_[np.inf, np.arange(1, 12)], np.tril(np.ones((12, 12)))
    for given, W in (sigma, np.diag(1 / sigma)), (L @ L.T, np.linalg.inv(L)):
        problem = Problem(W @ A, W @ b, lb, ub)
        chi = 1.1 * least_misfit(problem, p)
        found = bvls.blf(np.ones(5), A, b, chi, lb, ub, p=p, sigma=given)
        assert_bounds_proved(problem, np.ones(5), chi, p, found)


@every_norm
@pytest.mark.parametrize("shape", [(5000, 100), (100, 5000)])
def test_tall_and_wide_problems(shape, p):
    problem = box_problem(6, *shape)
    assert proved(problem, np.ones(shape[1]), 1.1 * least_misfit(problem, p) + 1, p).gap <= 1e-9


@every_norm
@both_methods
@pytest.mark.parametrize("seed", [551, 631, 979, 989])
def test_exact_data_allow_a_chi_of_zero(seed, method, p):
    """The best fits miss these data by tens of roundings."""
    A, b, lb, ub = Applied.draw(np.random.default_rng(seed), large=0)[1]
    truth = bvls.solve(A, b, lb, ub).x
    found = bvls.blf(np.ones(len(truth)), A, A @ truth, 0, lb, ub, p=p, method=method)
    doubt = 1e-9 * np.abs(truth).sum()
    assert found.success
    assert found.lower - doubt <= truth.sum() <= found.upper + doubt


def test_an_end_that_rounding_hides_is_not_called_proved():
    A = [[1, 1], [1, 1 + 2e-13]]
    with pytest.warns(bvls.ConvergenceWarning, match="may be too narrow") as caught:
        found = bvls.blf([1, 0], A, [2, 2], 1e-13, -1e3, 1e3, p=np.inf)
    assert caught[0].filename == __file__
    assert "unproved" in repr(found)
    assert_array_equal([found.lower, found.upper], [found.x_lower[0], found.x_upper[0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chi": -1}, "chi is -1"),
        ({"chi": np.nan}, "chi is nan"),
        ({"chi": [1, 2]}, "chi must be a scalar"),
        ({"c": [1, 2]}, "c must have shape"),
        ({"c": [[1], [np.inf]]}, r"c\[1, 0\] is inf"),
        ({"p": 3}, "p must be"),
        ({"method": "simplex"}, "method must be"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bvls.blf(**{"c": [1], "A": [[1], [1]], "b": [1, 2], "chi": 5, **options})


@every_norm
@both_methods
@pytest.mark.parametrize("far", [1e8, 1e15, 1e20, 1e100])
def test_remote_limits_count_only_when_they_are_reached(far, method, p):
    options = {"p": p, "method": method}
    for b in 0, 5:
        found = bvls.blf([3, 2, 0], [[3, 2, 0]], [b], 1, -far, far, **options)
        assert_allclose([found.lower, found.upper], [b - 1, b + 1], rtol=1e-15)
    rows = LinearConstraint([[1, 0], [0, 1]], -far, far)
    found = bvls.blf([3, 2], [[3, 2]], [0], 1, constraints=rows, **options)
    assert_allclose([found.lower, found.upper], [-1, 1], rtol=1e-15)
    found = bvls.blf([1, 1], [[1, -1]], [2], 1, 0, far, **options)
    assert_allclose([found.lower, found.upper], [1, 2 * far - 1], rtol=1e-15)


@every_norm
def test_an_infinite_chi_leaves_open_ends_open(p):
    found = bvls.blf([1], [[1]], [0], np.inf, ub=3, p=p)
    assert (found.lower, found.upper, found.success) == (-np.inf, 3, True)


@pytest.mark.parametrize("noise", [0, 1])
def test_an_unknown_that_is_barely_seen_does_not_spoil_its_functional_or_the_next(noise):
    (A, b, _), c = bvls.problems.heat(128), np.vstack([np.arange(128) >= 112, np.eye(128)[3]])
    b, lb, ub = (
        b / 1e-3 + noise * np.random.default_rng(0).standard_normal(128),
        np.zeros(128),
        np.full(128, 2),
    )
    found = bvls.blf(c, A / 1e-3, b, 14, lb, ub)
    assert found.success.all()
    rivals = [-least_value(Problem(A / 1e-3, b, lb, ub), -row, 14, 2) for row in c]
    assert_allclose(found.upper, rivals, rtol=1e-6)


def beside_detached_unknowns(p, form, data=1.0, row=1.0, own=1.0):
    """The least c.x in these units, and its true value. No datum is linked to the last two unknowns."""
    rng, units = np.random.default_rng(0), np.array([1, 1, 1, own, own])
    A, b, c = rng.standard_normal((8, 3)), rng.standard_normal(8), np.array([1, -1, 0.5, -1, 0.3])
    problem, H = Problem(A, b, np.zeros(3), np.full(3, np.inf)), [[1, 1, 1, 0, 0], [0, 0, 0, row, row]]
    chi, rows = 1.5 * least_misfit(problem, p), LinearConstraint(form(H * units), ub=[100, row])
    A = form(data * np.c_[A, np.zeros((8, 2))])
    found = bvls.blf(c * units, A, data * b, data * chi, 0, p=p, constraints=rows)
    return found, least_value(problem, c[:3], chi, p) - 1


@every_norm
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("unit", [1e-40, 1, 1e40])
@pytest.mark.parametrize("of", ["data", "row"])
def test_unknowns_that_only_rows_see_count_in_any_units(of, unit, form, p):
    found, least = beside_detached_unknowns(p, form, **{of: unit})
    assert found.success
    assert_allclose(found.lower, least, rtol=1e-7)


@every_norm
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
def test_their_cost_does_not_pass_for_the_rounding_of_the_others(form, p):
    found, least = beside_detached_unknowns(p, form, own=1e-40)
    assert found.success == np.isclose(found.lower, least, rtol=1e-7)


@pytest.mark.parametrize("top", [1, np.inf])
@pytest.mark.parametrize("seed", range(12))
def test_a_positive_sum_of_bumps_is_bounded_at_a_point_in_the_1_norm(seed, top):
    """The functional has entries down to 1e-300, all of which count at its prior bound."""
    rng = np.random.default_rng(seed)
    n, width = rng.integers(20, 60), rng.uniform(0.5, 1.2)
    t = np.linspace(0, n - 1, 5 * n)
    A = np.exp(-0.5 * (np.subtract.outer(t, np.arange(n)) / width) ** 2)
    problem = Problem(A, np.sin(9 * t / n).clip(0) + 0.01, np.zeros(n), np.full(n, top))
    chi = rng.choice([1.001, 1.1, 2]) * least_misfit(problem, 1)
    for c in A[rng.choice(len(A), 4)]:
        found = proved(problem, c, chi, 1)
    assert_allclose(found.lower, least_value(problem, c, chi, 1), atol=1e-6)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("seed", [489, 532, 633, 1409, 1549, 1887])
def test_a_least_misfit_that_is_not_proved_refuses_no_chi(seed):
    (A, b, lb, ub), _ = blurred_spikes(np.random.default_rng(seed))
    found = bvls.blf(A.sum(axis=0), A, b, 0, lb, ub, p=np.inf)
    assert_allclose([found.lower, found.upper], b.sum(), rtol=1e-10)


@pytest.mark.parametrize(
    ("noise", "kind", "seeds"),
    [
        (0, "positive", [154, 155, 176, 206, 262, 334]),
        (0, "total", [154, 176, 206, 262, 287, 334]),
        (0, "rising", [26, 347, 411, 460, 539, 738]),
        (0.1, "total", [155, 583, 1044]),
    ],
)
def test_a_smooth_average_of_blurred_spikes_is_bounded_in_the_2_norm(noise, kind, seeds):
    """An end may be near the prior bound but for the tails of c, or lie beyond a flat stretch."""
    for rng in map(np.random.default_rng, seeds):
        problem, x = blurred_spikes(rng)
        n, rows = len(x), bvls.sum_to(len(x), x.sum()) if kind == "total" else None
        if kind == "rising":
            problem, rows = problem._replace(b=problem.A @ x.cumsum(), ub=x + np.inf), bvls.monotone(n)
        problem = problem._replace(b=rng.normal(problem.b, noise))
        c = np.exp(-0.5 * (np.arange(n) - n // 2) ** 2)
        proved(problem, c, 1.01 * least_misfit(problem, 2, rows) + 1e-5, 2, rows)


@pytest.mark.parametrize("ignored", [0, 1, 7])
def test_many_data_keep_their_errors_in_the_1_norm(ignored):
    rng = np.random.default_rng(0)
    A, sigma = rng.standard_normal((100, 3)), rng.uniform(0.05, 0.2, 100)
    b, sigma[:ignored] = rng.normal(A @ [1, 2, 3], sigma), np.inf
    found = bvls.blf([1, 0, 0], A, b, 120, p=1, sigma=sigma)
    weighted = Problem(A / sigma[:, None], b / sigma, np.full(3, -np.inf), np.full(3, np.inf))
    assert_bounds_proved(weighted, np.eye(3)[0], 120, 1, found, None)
    assert_allclose(found.lower, least_value(weighted, np.eye(3)[0], 120, 1), rtol=1e-7)


@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("faint", [1e-12, 1e-20, 1e-150])
def test_a_faint_column_that_makes_one_end_vast_does_not_blur_the_other(faint, p):
    found = bvls.blf([1, 1, 1], [[faint, 1, 10]], [10], 1, lb=0, p=p)
    assert found.success
    assert_allclose([found.lower, found.upper], [0.9, 11 / faint], rtol=1e-12)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")  # for the vast end
@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("m", [3, 80])
@pytest.mark.parametrize("decades", [16, 30, 60])
def test_the_least_total_needs_none_of_the_faint_columns(decades, m, p):
    sizes = np.r_[np.geomspace(10.0**-decades, 1e-9, 5), 0.01, 0.1, 1]
    for rng in map(np.random.default_rng, range(5)):
        A = 30 * rng.random((3, 8))[np.arange(m) % 3] * sizes
        b = A[:, 5:] @ rng.uniform(0.1, 1, 3)
        strong = proved(Problem(A[:, 5:], b, np.zeros(3), np.full(3, np.inf)), np.ones(3), 1, p)
        assert_allclose(bvls.blf(np.ones(8), A, b, 1, lb=0, p=p).lower, strong.lower, rtol=1e-9)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_a_large_offset_in_the_data_only_moves_the_intercept(p):
    """Positions from the Earth's centre, with errors of millimetres, in calendar years."""
    lb = np.r_[-np.inf, -np.inf, -np.inf, 0, 0]
    for rng in map(np.random.default_rng, range(10)):
        t = np.sort(rng.uniform(2005, 2020, 60))
        A = 512 * np.column_stack([np.ones(60), t, np.sin(2 * np.pi * t), t > 2010, t > 2015])
        b = np.round(64 * rng.normal(A @ [-40, 0.02, 0.003, 0.05, 0], 0.1)) / 64
        chi = 1.01 * bvls.bvmm(A, b, lb, p=p).misfit
        near, far = (bvls.blf(np.eye(5), A, b + 512 * offset, chi, lb, p=p) for offset in (0, 6.3e6))
        assert far.success.all()
        moved = np.array([far.lower, far.upper]) - [6.3e6, 0, 0, 0, 0]
        assert np.all(abs(moved - [near.lower, near.upper]) <= 1e-3 * (near.upper - near.lower) + 1e-9)


def test_a_narrow_region_is_proved_though_unseen_variables_take_long_steps():
    A = np.array([[0, 0, -4, 1], [0, 0, -3, 0], [0, 0, -3, -1.0]])
    H = np.array([[2, 2, -1, -1], [-1, -1, -1, 2], [1, 1, 1, 2.0]])
    rows = LinearConstraint(H, [4, -5, -np.inf], [5, -3, 13])
    lb, ub = np.array([0, 0, 0, -np.inf]), np.array([np.inf, 3, np.inf, 3])
    for chi in np.geomspace(1e-9, 1e-6, 20):
        found = proved(Problem(A, A @ [3, 2, 3, 2], lb, ub), np.array([-2.0, 1, -2, 2]), chi, 2, rows)
        assert_allclose([found.lower, found.upper], [-12, -2], rtol=1e-6)
