"""The textbook uses of linear programs: smooth targets, ties, polytopes, and very many rows."""

import numpy as np
import pytest
from families import Problem, random_constraint, random_problem, unbounded
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_proved, norm
from programs import FROM_BELOW, MEDIAN, MINIMAX, PROGRAMS, Fit, Ranges, Simplest
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint

import bvls
from bvls._robust.fit import Fit as Driver


def band_stop(n):
    w = np.linspace(0, 1, 16 * n)
    w = w[(abs(w - 0.3) > 1.6 / n) & (abs(w - 0.7) > 1.6 / n)]
    return unbounded(np.cos(np.pi * np.outer(w, np.arange(n))), 1.0 * (abs(w - 0.5) > 0.2))


@pytest.mark.parametrize("family", PROGRAMS)
def test_every_family_is_solved_and_agrees_with_highs(family):
    for seed in range(8):
        assert np.all(family(np.random.default_rng(seed)).check().success)


@pytest.mark.parametrize("n", [40, 64, 150])
def test_a_long_filter_takes_few_steps_and_meets_chebyshevs_alternation_theorem(n):
    problem = band_stop(n)
    result = bvls.bvmm(*problem, p=np.inf)
    assert_proved(problem, result, *MINIMAX)
    assert result.n_iter < 40
    residual = problem.b - problem.A @ result.x
    extremes = residual[abs(residual) > (1 - 1e-9) * result.misfit]
    assert np.count_nonzero(np.diff(np.sign(extremes))) >= n


def test_the_best_polynomial_for_the_absolute_value_has_bernsteins_error():
    t = np.cos(np.linspace(0, np.pi, 20_001))
    result = bvls.bvmm(chebyshev.chebvander(t, 60), abs(t), p=np.inf)
    assert result.success
    assert_allclose(60 * result.misfit, 0.2801694990, rtol=5e-4)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize("p", [1, np.inf])
@pytest.mark.parametrize("max_iter", [1, 4, 9, 25])
def test_a_fit_that_stops_short_is_no_worse_than_its_start(max_iter, p):
    A, b, _, _ = band_stop(40)
    for start in np.linalg.lstsq(A, b, rcond=None)[0], bvls.bvmm(A, b, p=p).x * (1 + 1e-6):
        found = bvls.bvmm(A, b, p=p, start=start, max_iter=max_iter)
        assert found.misfit <= norm(A @ start - b, p) * (1 + 1e-12)


def test_a_filter_may_start_from_quite_another():
    rng = np.random.default_rng(0)
    A, b, _, _ = band_stop(50)
    B = np.transpose([b, 1 - b, b + 1e-4 * rng.standard_normal(len(b)), np.roll(b, 90)])
    together = bvls.bvmm(A, B, p=np.inf)
    assert together.success.all()
    assert_allclose(together.misfit, [bvls.bvmm(A, each, p=np.inf).misfit for each in B.T], rtol=1e-10)


def test_the_range_of_every_tap_of_a_filter():
    problem = band_stop(36)
    chi = 1.5 * bvls.bvmm(*problem, p=np.inf).misfit
    assert Ranges(np.eye(36), problem, chi, np.inf).check().success.all()


@pytest.mark.parametrize("slopes", [MEDIAN, (0.1, 0.9), MINIMAX, FROM_BELOW])
@pytest.mark.parametrize("kind", ["polynomial", "spline", "rising", "counts", "rare levels", "exact"])
@pytest.mark.parametrize("order", "CF")
def test_very_tall_structured_fits_are_proved(kind, slopes, order):
    rng, m, rows = np.random.default_rng(1), 20_000, None
    t = np.sort(rng.random(m))
    if kind in ("counts", "rare levels"):
        level = rng.choice(12, m, p=rng.dirichlet(np.full(12, 0.3 if kind == "rare levels" else 9)))
        A, b = np.c_[t**0, np.eye(12)[level]], rng.poisson(1 + level % 3) * (rng.random(m) < 0.6)
    elif kind in ("spline", "rising"):
        A, b = BSpline(np.arange(-3, 19) / 15, np.eye(18), 3)(t), rng.normal(np.sin(5 * t), 0.1)
        rows = bvls.monotone(18) if kind == "rising" else None
        b += 2 * (slopes == FROM_BELOW)
    else:
        A = chebyshev.chebvander(2 * t - 1, 14)
        b = A @ rng.random(15) if kind == "exact" else abs(t - 0.3)
    case = Fit(unbounded(np.asarray(A, order=order), b), slopes, rows)
    assert_proved(case.problem, case.solve(), *slopes, rows)


@pytest.mark.parametrize(
    ("target", "degree", "pieces", "points"),
    [
        *[(abs, 2, *size) for size in [(49, 13), (57, 19), (65, 23), (67, 17), (73, 32), (101, 27)]],
        (abs, 4, 101, 13),
        (lambda t: abs(abs(t) - 0.5), 2, 77, 17),
        (lambda t: 1.0 * (t > 0), 2, 66, 21),
    ],
)
def test_a_minimax_spline_of_a_kink_or_a_step_is_proved(target, degree, pieces, points):
    """Its dual values fall geometrically away from there, so the basis becomes singular to rounding."""
    n = pieces + degree
    t = np.linspace(-1, 1, points * n)
    A = BSpline(np.arange(-degree, n + 1) * 2 / pieces - 1, np.eye(n), degree)(t)
    assert Fit(unbounded(A, target(t)), MINIMAX).check().success


@pytest.mark.parametrize("m", [500, 30_000])
def test_fill_values_change_neither_the_fit_nor_the_work(m):
    rng = np.random.default_rng(2)
    A = np.c_[np.ones(m), rng.standard_normal((m, 4))]
    b, is_filled = A.sum(axis=1) + rng.standard_normal(m), rng.random(m) < 0.05
    modest, filled = (bvls.bvmm(A, np.where(is_filled, fill, b), p=1) for fill in (100, 9.97e36))
    assert_allclose(filled.x, modest.x, rtol=1e-12)
    assert filled.n_iter < 2 * modest.n_iter


def test_ties_take_few_steps():
    rng = np.random.default_rng(3)
    A = np.c_[np.ones(8000), rng.integers(0, 3, (8000, 6))]
    problem = unbounded(A, rng.poisson(2, 8000) * (rng.random(8000) < 0.45))
    result = bvls.bvmm(*problem, p=1)
    assert_proved(problem, result)
    assert_array_equal(result.x, 0)
    assert result.n_iter < 25


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
def test_columns_of_very_different_sizes_under_one_constraint_need_one_retry_at_most(monkeypatch):
    retries, retry, solved = [], Driver.retry, 0
    monkeypatch.setattr(Driver, "retry", lambda *args: retries.append(1) or retry(*args))
    for seed in range(200):
        rng, before = np.random.default_rng(seed), len(retries)
        problem = random_problem(rng, "graded columns", *rng.integers(3, 20, 2))
        rows = random_constraint(rng, ["sum", "monotone"][seed % 2], problem.lb, problem.ub)
        if (result := bvls.bvmm(*problem, p=1, constraints=rows)).success:
            assert_proved(problem, result, 1, 1, rows)
        assert len(retries) - before <= 1
        solved += result.success
    assert solved >= 198
    assert 0 < len(retries) < 50  # most need none


@pytest.mark.parametrize("slopes", [MEDIAN, MINIMAX])
@pytest.mark.parametrize("tiny", [1e-17, 1e-60, 1e-310])
@pytest.mark.parametrize("limit", [0.5, 50])
def test_a_tiny_entry_in_a_constraint_is_as_good_as_zero(limit, tiny, slopes):
    t = np.linspace(0, 1, 40)
    problem = unbounded(np.c_[t**0, t], 3 + 2 * t + np.sin(30 * t))
    with_it, without = (Fit(problem, slopes, LinearConstraint([[e, 1]], ub=limit)) for e in (tiny, 0))
    assert_allclose(with_it.solve().misfit, without.check().misfit, rtol=1e-13)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_taps_of_a_filter_whose_null_is_rounding_in_every_other_column(unit):
    A, b, _, _ = band_stop(16)
    units = unit ** np.sin(np.arange(16))
    null = LinearConstraint(np.cos(np.pi / 2 * np.arange(16)) * units, 1, 1)
    chi = 1.5 * bvls.bvmm(A * units, b, p=np.inf, constraints=null).misfit
    assert bvls.blf(np.eye(16), A * units, b, chi, p=np.inf, constraints=null).success.all()


@pytest.mark.parametrize("slopes", [MINIMAX, FROM_BELOW])
@pytest.mark.parametrize("far", [1e20, 1e300])
def test_remote_limits_do_not_draw_x_along_a_flat_direction(far, slopes):
    rng = np.random.default_rng(7)
    problem = unbounded(np.eye(14)[rng.integers(11, size=40)], rng.poisson(4, 40))
    rows = LinearConstraint(rng.standard_normal((2, 14)), -far, [far, np.inf])
    result = Fit(problem, slopes, rows).solve()
    assert_allclose(result.misfit, Fit(problem, slopes).check().misfit, rtol=1e-13)
    assert abs(result.x).max() < 100


@pytest.mark.parametrize("q", [1e-5, 1e-3, 0.9999])
def test_a_quantile_beyond_every_one_of_many_tied_data(q):
    rng = np.random.default_rng(5)
    A = np.c_[np.ones(600), rng.integers(0, 3, (600, 2))]
    assert Fit(unbounded(A, A.sum(axis=1) + rng.integers(-2, 3, 600)), (q, 1 - q)).check().success


@pytest.mark.parametrize("p", [1, np.inf])
def test_data_with_no_weight_cost_no_steps(p):
    rng = np.random.default_rng(6)
    A, B, kept = rng.standard_normal((9000, 6)), rng.standard_normal((9000, 2)), rng.random(9000) < 0.02
    options = {"p": p, "sigma": np.where(kept, 1, np.inf)}
    masked, cut = bvls.bvmm(A, B, **options), bvls.bvmm(A[kept], B[kept], p=p)
    assert_allclose(masked.x, cut.x, rtol=1e-12)
    assert_allclose(masked.dual[kept], cut.dual, rtol=0, atol=1e-12)
    assert not masked.dual[~kept].any()
    assert masked.n_iter.sum() < 2 * cut.n_iter.sum()
    assert not bvls.bvmm(A, B, start=masked, **options).n_iter.any()


class TestPolytopes:
    @pytest.mark.parametrize("unit", [1e-80, 1, 1e80])
    @pytest.mark.parametrize("p", [1, 2, np.inf])
    def test_a_branch_that_the_balances_shut(self, p, unit):
        """The third pipe leads to a dead end."""
        balances = LinearConstraint([[0.7, -1, -1, 0], [0, 0.3, 0, -1], [0, 0, 0.9, 0]], 0, 0)
        rows = [balances, LinearConstraint(np.eye(4), 0, 10 * unit)]
        found = bvls.blf(np.eye(4), np.zeros((0, 4)), [], 0, p=p, constraints=rows)
        assert found.success.all()
        assert_allclose(
            [found.lower / unit, found.upper / unit], [[0] * 4, [10, 7, 0, 2.1]], atol=1e-14
        )

    @pytest.mark.parametrize("p", [1, 2, np.inf])
    def test_each_row_has_its_own_rounding(self, p):
        rng = np.random.default_rng(4)
        for _ in range(20):
            S, (a, b, c) = np.zeros((400, 5)), rng.uniform(0.5, 2, 3)
            S[0, :3], S[1:, 3:] = (a, -b, -c), (1e-4, -1e-4)
            lb = [rng.uniform(10, 99), 0, 0, 0, 0]
            found = bvls.blf(np.eye(5)[2], S, np.zeros(400), 0, lb, [500, 9e3, 9e3, 1, 1], p=p)
            assert found.success
            assert_allclose([found.lower, found.upper], [0, 500 * a / c], rtol=0, atol=1e-10)

    @pytest.mark.parametrize("p", [1, 2, np.inf])
    def test_a_point_that_the_data_see_only_by_rounding_has_no_more_than_all_the_mass(self, p):
        t = np.linspace(-1, 1, 101) + 1e-16
        moments, tails = np.array([t, t**2]), 1.0 * (t > [[-0.5], [-0.1], [0.3], [0.6]])
        problem = Problem(moments, np.array([0.1, 0.2]), 0 * t, np.inf + t)
        assert Ranges(tails, problem, 1e-4, p, bvls.sum_to(101)).check().success.all()

    @pytest.mark.parametrize("p", [1, 2, np.inf])
    def test_a_miss_beyond_rounding_is_still_refused(self, p):
        with pytest.raises(bvls.InfeasibleError):
            bvls.blf([1, 0], [[1e4, 0], [0, 1], [0, 1]], [1e4, 1, 1 + 1e-9], 0, p=p)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_least_extreme_model_when_only_its_bounds_keep_it_from_zero(order):
    lb, ub = np.array([-9, 1, -9, -9.0]), np.array([0, 9, -2, 9.0])
    assert (
        Simplest(Problem(np.array([[0, 0, 0, 1.0]]), np.zeros(1), lb, ub), np.inf, order)
        .check()
        .success
    )


def overlapping_bumps(t, n, width):
    return np.exp(-0.5 * ((t[:, None] * (n - 1) - np.arange(n)) / width) ** 2)


SMOOTH_BASES = {
    "bumps": (lambda t: overlapping_bumps(t, 40, 2), 100),
    "singular bumps": (lambda t: overlapping_bumps(t, 40, 4), 5000),
    "decays": (lambda t: np.exp(-np.outer(t, np.geomspace(0.3, 50, 30))), 5000),
    "a polynomial over a gap": (
        lambda t: chebyshev.chebvander(1.4 * t + 0.6 * (t > 0.5) - 1, 79),
        5000,
    ),
}


@pytest.mark.parametrize("basis", SMOOTH_BASES)
@pytest.mark.parametrize("limits", ["none", "bounds", "rows"])
def test_blunders_are_cut_from_exact_data_in_a_smooth_basis(basis, limits):
    """All other rows are tied, to within a rounding that any basis of them magnifies."""
    rng, (make, most_steps) = np.random.default_rng(1), SMOOTH_BASES[basis]
    A = make(np.sort(rng.random(3000)))
    n = A.shape[1]
    clean = A @ np.linspace(0, 1, n) ** 2
    blunders = (rng.random(len(A)) < 0.2) * rng.standard_normal(len(A))
    problem = Problem(
        A, clean + blunders, np.full(n, 0 if limits == "bounds" else -np.inf), np.full(n, np.inf)
    )
    rows = LinearConstraint(np.diff(np.eye(n), axis=0), 0) if limits == "rows" else None
    result = bvls.bvmm(*problem, p=1, constraints=rows)
    assert_proved(problem, result, *MEDIAN, rows)
    assert result.misfit <= norm(blunders, 1) * (1 + 1e-10)
    assert result.n_iter < most_steps


@pytest.mark.parametrize("p", [1, np.inf])
def test_data_of_zero_are_fitted_by_zero_whatever_the_rank(p):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A = overlapping_bumps(rng.random(600).round(1), 32, 0.5)
        result = bvls.bvmm(A * (A > 0.01), np.zeros(len(A)), p=p)
        assert result.success
        assert not result.x.any()


def test_a_misfit_that_is_a_trillionth_of_the_data_is_still_made_least():
    A = chebyshev.chebvander(np.linspace(-1, 1, 600), 11)
    for seed in range(40):
        x = np.r_[1.7e9, 100 * np.random.default_rng(seed).standard_normal(12)[1:]]
        result = bvls.bvmm(A, (A @ x).round(2), p=np.inf)
        assert result.success
        assert result.misfit < 0.00505


def test_a_fit_that_stops_in_the_simplex_method_keeps_its_guess():
    """The data are kept to twelve places, and the method's first bases are nearly singular."""
    A = overlapping_bumps(np.linspace(0, 1, 3000), 70, 3)
    b = (A @ np.random.default_rng(0).standard_normal(70).clip(-1, 1)).round(12)
    for max_iter in 80, 100, 150:
        with pytest.warns(bvls.ConvergenceWarning):
            found = bvls.bvmm(A, b, -1, 1, p=np.inf, max_iter=max_iter)
        assert found.misfit < 1e-8
