"""regularize and regularization_path."""

import tracemalloc
from functools import partial

import numpy as np
import pylops
import pytest
from assertions import assert_no_worse, column_of
from families import (
    MATRICES,
    ROWS,
    Problem,
    box_problem,
    dummies,
    low_rank,
    random_constraint,
    random_problem,
    unbounded,
)
from numpy.testing import assert_allclose, assert_array_equal
from oracles import assert_regularized
from scipy import optimize, sparse, special
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import bvls
from bvls import problems
from bvls._regularization import golub_kahan
from bvls._trust_region import eigenpairs

# Rojas and Sorensen's Table 1: their products and their error; then the exact damping**2 at 0.99 of
# their radius.
TABLE = {
    "heat 300": (partial(problems.heat, 300), 1721, 0.35684, 5.7051e-6),
    "heat 1000": (partial(problems.heat, 1000), 967, 0.26900, 5.7090e-6),
    "mild heat": (partial(problems.heat, 300, 5), 1049, 0.091853, 3.2326e-3),
    "ilaplace": (partial(problems.ilaplace, 195), 349, 0.18537, 2.8465e-6),
    "parallax": (partial(problems.parallax, 300), 869, None, None),
    "phillips 300": (partial(problems.phillips, 300), 521, 0.026883, 1.6103e-1),
    "phillips 1000": (partial(problems.phillips, 1000), 575, 0.033607, 1.6031e-1),
    "shaw 300": (partial(problems.shaw, 300), 510, 0.060625, 7.9444e-4),
    "shaw 1000": (partial(problems.shaw, 1000), 423, 0.052847, 7.9445e-4),
}
ACCURACY = {"auto": 1e-12, "direct": 1e-12, "krylov": 1e-6, "lstrs": 1e-6}
norm = np.linalg.norm


class Counted(LinearOperator):
    def __init__(self, A):
        super().__init__(float, A.shape)
        self.A, self.counts = A, [0, 0]

    def _matvec(self, x):
        self.counts[0] += 1
        return self.A @ x

    def _rmatvec(self, y):
        self.counts[1] += 1
        return self.A.T @ y


def by_svd(A, b, radius):
    U, s, V = np.linalg.svd(A, full_matrices=False)
    pull = s * (b @ U)
    shift = optimize.brentq(lambda t: norm(pull / (s * s + np.exp(t))) - radius, -40, 9, xtol=1e-14)
    return pull / (s * s + np.exp(shift)) @ V


def noisy(problem, level=0.01):
    A, b, x = problem
    return A, np.random.default_rng(0).normal(b, level * b.max()), x


@pytest.mark.parametrize("name", TABLE)
def test_the_default_is_exact_in_a_twentieth_of_the_papers_products(name):
    make, products, _, square = TABLE[name]
    A, b, x = make()
    radius, operator = 0.99 * (5 if x is None else norm(x)), Counted(A)
    exact, result = by_svd(A, b, radius), bvls.regularize(operator, b, radius=radius)
    assert result.success
    assert norm(result.x - exact) <= 1e-6 * radius
    assert result.n_matvec == max(operator.counts) <= products / 20
    assert_allclose(result.damping**2, square or result.damping**2, rtol=5e-5)
    assert norm(bvls.regularize(A, b, radius=radius).x - exact) <= 1e-11 * radius
    assert norm(bvls.regularize(operator, b, radius=radius, method="lstrs").x - exact) <= 1e-6 * radius


@pytest.mark.parametrize("name", TABLE)
def test_lstrs_needs_no_more_products_than_the_paper(name):
    make, products, error, _ = TABLE[name]
    A, b, x = make()
    radius, operator = 5 if x is None else norm(x), Counted(A)
    result = bvls.regularize(operator, b, radius=radius, method="lstrs", tol=1e-2)
    assert result.success
    assert result.n_matvec == max(operator.counts) <= products
    assert abs(result.model_norm / radius - 1) <= 1e-2
    assert x is None or norm(result.x - x) <= error * radius


def penalty(rng, n):
    return [
        None,
        None,
        np.diff(np.eye(n), axis=0),
        np.diff(np.eye(n), 2, axis=0),
        low_rank(rng, n + 1, n),
    ][rng.integers(5)]


def assert_selectors_agree(problem, damping, L, rows, method):
    """A damping's norm and misfit, as targets, lead back to the same trade-off."""
    fit, accuracy = partial(bvls.regularize, *problem, L=L, constraints=rows), ACCURACY[method]
    point = fit(damping=damping, method="direct")
    results = [fit(damping=damping, method=method), fit(chi=point.misfit, method=method)]
    if point.model_norm > 1e-9 * norm(point.x):
        results.append(fit(radius=point.model_norm, method=method))

    def objective(result):
        """A norm that is only the rounding of L x is zero."""
        rounding = 0 if L is None else 4 * np.finfo(float).eps * norm(abs(L) @ abs(result.x))
        return np.hypot(result.misfit, damping * result.model_norm * (result.model_norm > rounding))

    least = objective(point)
    for result in results:
        assert_regularized(problem, result, L, rows, accuracy)
        assert abs(objective(result) - least) <= 100 * accuracy * (least + norm(problem.b))


@pytest.mark.parametrize("family", MATRICES)
def test_every_family_meets_the_optimality_conditions(family):
    rng = np.random.default_rng(0)
    for _ in range(10):
        problem = random_problem(rng, family, *rng.integers(1, 25, 2))
        damping = (norm(problem.A, 2) or 1) * 10 ** rng.uniform(-3, 0)
        assert_selectors_agree(problem, damping, penalty(rng, len(problem.lb)), None, "auto")


@pytest.mark.parametrize("kind", ROWS)
def test_constraints_hold_and_are_priced(kind):
    rng = np.random.default_rng(1)
    for _ in range(8):
        problem = random_problem(rng, "gaussian", *rng.integers(3, 20, 2))
        rows = random_constraint(rng, kind, problem.lb, problem.ub)
        assert_selectors_agree(
            problem, rng.uniform(0.1, 3), penalty(rng, len(problem.lb)), rows, "auto"
        )


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_products_alone_reach_the_same_answers(order, bounded):
    A, b, _ = noisy(problems.phillips(64))
    problem = Problem(A, b, np.zeros(64), np.full(64, 0.8)) if bounded else unbounded(A, b)
    assert_selectors_agree(
        problem, 0.5, np.diff(np.eye(64), order, axis=0) if order else None, None, "krylov"
    )


@pytest.mark.parametrize("method", ["auto", "krylov"])
@pytest.mark.parametrize("options", [{}, {"lb": 0}, {"L": bvls.difference_operator(120)}], ids=str)
def test_units_scale_the_answer_and_no_more(options, method):
    A, b, x = noisy(problems.shaw(120))
    targets = {
        "damping": 0.1,
        "chi": 0.011 * b.max() * 120**0.5,
        "radius": 0.6 if "L" in options else norm(x),
    }
    for name, value in targets.items():
        plain = bvls.regularize(A, b, method=method, **options, **{name: value})
        for a, u in (1e100, 1e-100), (1e-100, 1e100), (1e100, 1e100), (1e-100, 1e-100):
            given = {name: value * {"damping": a, "chi": u, "radius": u / a}[name]}
            scaled = bvls.regularize(A * a, b * u, method=method, **options, **given)
            assert_allclose(scaled.x * a / u, plain.x, rtol=0, atol=1e-9 if method == "auto" else 1e-4)


@pytest.mark.parametrize("method", ACCURACY)
@pytest.mark.parametrize("shape", [(150, 110), (30, 110)])
def test_an_interior_solution_is_the_best_fit_of_least_norm(shape, method):
    A, b, _, _ = box_problem(2, *shape)
    A[:, 0] = A[:, 1]
    for radius in 1e3, np.inf:
        result = bvls.regularize(A, b, radius=radius, method=method)
        assert (result.success, result.interior, result.damping) == (True, True, 0)
        assert "interior" in result.message
        assert_allclose(result.x, np.linalg.lstsq(A, b)[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_a_generous_chi_gives_the_best_of_the_smallest_models(method):
    b, fit = np.array([1.0, 4, 2, 5]), partial(bvls.regularize, np.eye(4), chi=50, method=method)
    for options, expected in [
        ({}, [0, 0, 0, 0]),
        ({"lb": [1, 0, -1, 0]}, [1, 0, 0, 0]),
        ({"L": bvls.difference_operator(4)}, [3, 3, 3, 3]),
        ({"L": bvls.difference_operator(4, 2)}, [1.5, 2.5, 3.5, 4.5]),
        ({"L": bvls.difference_operator(4), "lb": [3, 0, 0, 0], "ub": [9, 9, 9, 0]}, [3, 2, 1, 0]),
    ]:
        result = fit(b, **options)
        assert (result.success, result.interior, result.damping) == (True, True, np.inf)
        assert_allclose(result.x, expected, rtol=0, atol=10 * ACCURACY[method])


@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_targets_that_the_bounds_rule_out(method):
    fit = partial(bvls.regularize, np.eye(2), [-3, -4], method=method)
    with pytest.raises(bvls.InfeasibleError, match="least misfit is 5") as caught:
        fit(lb=0, chi=4.9)
    assert caught.value.least_misfit == 5
    with pytest.raises(bvls.InfeasibleError, match="least norm is 5"):
        fit(lb=[3, 4], radius=4.9)
    with pytest.raises(bvls.InfeasibleError, match="least norm is 2"):
        fit(lb=[3, 0], ub=[9, 1], L=[[1, -1]], radius=1.9)
    with pytest.raises(bvls.InfeasibleError, match=r"least misfit is 1\.414"):
        bvls.regularize([[1], [1]], [1, 3], chi=1, method=method)
    assert_allclose(fit(chi=0).x, [-3, -4], rtol=1e-11)


def gcv(A, b, L, lb, damping):
    result = bvls.regularize(A, b, lb, damping=damping, L=L, method="direct")
    F, G = A[:, result.active == 0], L[:, result.active == 0]
    trace = np.trace(np.linalg.solve(F.T @ F + damping**2 * G.T @ G, F.T @ F))
    return (result.misfit / (len(b) - trace)) ** 2


@pytest.mark.parametrize("lb", [None, 0])
@pytest.mark.parametrize("order", [0, 2])
def test_gcv_finds_the_least_of_its_function(order, lb):
    A, b, _ = noisy(problems.phillips(120))
    L = np.diff(np.eye(120), order, axis=0)
    least = min(gcv(A, b, L, lb, damping) for damping in np.geomspace(1e-2, 1e3, 100))
    for method, excess in (
        ("auto", 1e-6 if lb is None else 5e-3),
        ("krylov", 0.02),
    ):  # jumps, and a random trace
        result = bvls.regularize(A, b, lb, rule="gcv", L=L if order else None, method=method)
        assert gcv(A, b, L, lb, result.damping) <= (1 + excess) * least


@pytest.mark.parametrize(("make", "lb"), [(problems.heat, None), (problems.phillips, 0)])
def test_gcv_is_cautious_from_a_whole_decade_below_its_best(make, lb):
    A, b, x = make(40)
    b = b + 0.01 * norm(b) / np.sqrt(40) * np.random.default_rng(0).standard_normal(40)
    assert norm(
        bvls.regularize(A, b, lb, rule="gcv", L=bvls.difference_operator(40, 1)).x - x
    ) < 0.2 * norm(x)


@pytest.mark.parametrize("rule", ["gcv", "lcurve"])
@pytest.mark.parametrize("make", [problems.heat, problems.phillips, problems.foxgood])
def test_the_rules_are_not_drawn_to_fit_the_noise(make, rule):
    A, b, x = noisy(make(120))
    for L in None, bvls.difference_operator(120, 2):
        assert norm(bvls.regularize(A, b, rule=rule, L=L).x - x) < 0.5 * norm(x)


def test_gcv_counts_neither_dropped_data_nor_constrained_directions():
    A, b, x = noisy(problems.phillips(40))
    N = np.linalg.svd(np.ones((1, 40)))[2][1:].T  # the directions that keep the sum
    reduced = bvls.regularize(A[1:] @ N, (b - A @ np.full(40, x.mean()))[1:], rule="gcv")
    options = {"sigma": np.r_[np.inf, np.ones(39)], "constraints": bvls.sum_to(40, x.sum())}
    assert_allclose(bvls.regularize(A, b, rule="gcv", **options).damping, reduced.damping, rtol=1e-3)


@pytest.mark.parametrize("method", ["auto", "krylov"])
@pytest.mark.parametrize("options", [{}, {"lb": 0}, {"L": bvls.difference_operator(120)}], ids=str)
def test_the_corner_is_where_the_path_bends_most(options, method):
    A, b, _ = noisy(problems.shaw(120))
    path = bvls.regularization_path(A, b, dampings=np.geomspace(1e-3, 10, 300), **options)
    u, v = (np.gradient(np.log(values)) for values in (path.misfit, path.model_norm))
    corner = path.damping[np.argmax((u * np.gradient(v) - v * np.gradient(u)) / np.hypot(u, v) ** 3)]
    assert_allclose(
        bvls.regularize(A, b, rule="lcurve", method=method, **options).damping, corner, rtol=0.1
    )


@pytest.mark.parametrize("regularize", [bvls.regularize, bvls.batch.regularize])
@pytest.mark.parametrize(
    ("make", "noise"), [(partial(problems.heat, kappa=5), 1e-3), (problems.heat, 1e-1)]
)
def test_neither_a_ripple_nor_an_early_bend_is_the_corner(make, noise, regularize):
    (A, b, x), L = make(64), bvls.difference_operator(64, 2)
    b = np.random.default_rng(0).normal(b, noise * norm(b) / 8)
    path = bvls.regularization_path(A, b, 0, L=L)
    least = np.linalg.norm(path.x.T - x, axis=1).min()
    assert norm(regularize(A, b, 0, L=L, rule="lcurve").x - x) < 2 * least


@pytest.mark.parametrize("noise", [0.1, 0.01])
def test_the_hook_that_a_loose_box_makes_is_not_the_corner(noise):
    # Temperatures down a borehole, from those at the surface in the past.
    depths, ages = np.linspace(20, 600, 50)[:, None], np.linspace(1e-9, 1000, 41)
    A = np.diff(special.erfc(depths / np.sqrt(126 * ages)))
    x = np.exp(-ages[1:] / 80) - 0.6 * np.exp(-(((ages[1:] - 300) / 130) ** 2))
    b = np.random.default_rng(0).normal(A @ x, noise, (30, 50)).T
    free, boxed = (bvls.regularize(A, b, -most, most, rule="lcurve").x for most in (np.inf, 2))
    assert np.all(np.linalg.norm(boxed.T - x, axis=1) < 2 * np.linalg.norm(free.T - x, axis=1))


def test_a_corner_that_the_noise_makes_is_not_taken():
    A, b, x = problems.heat(64)
    b = np.random.default_rng(0).normal(b, 0.01 * norm(b) / 8)
    assert norm(bvls.regularize(A, b, rule="lcurve").x - x) < 0.5 * norm(x)


@pytest.mark.parametrize("method", ["auto", "krylov"])
@pytest.mark.parametrize("options", [{}, {"lb": 0}, {"L": bvls.difference_operator(120)}], ids=str)
def test_the_default_path_spans_the_trade_off(options, method):
    A, b, _ = noisy(problems.phillips(120))
    path = bvls.regularization_path(A, b, method=method, **options)
    assert path.success.all()
    assert np.all(np.diff(path.damping) < 0)
    assert np.all(np.diff(path.misfit) < 1e-9)
    assert np.all(np.diff(path.model_norm) > -1e-9)
    assert path.model_norm[0] < 0.1 * path.model_norm[-1]
    assert path.misfit[-1] < 0.01 * b.max() * 120**0.5
    one = bvls.regularize(A, b, damping=path.damping[9], **options)
    assert_allclose(path.x[:, 9], one.x, rtol=0, atol=10 * ACCURACY[method])


@pytest.mark.parametrize("lb", [None, 0])
@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_each_column_is_its_own_problem(method, lb):
    A, b, _, _ = box_problem(3, 40, 8, columns=3)
    many, dampings = bvls.regularize(A, b, lb, radius=1, method=method), [1, np.inf, 0, 5]
    path = bvls.regularization_path(A, b, lb, dampings=dampings, method=method)
    assert (many.x.shape, many.interior.dtype, path.x.shape) == ((8, 3), bool, (8, 3, 4))
    assert_array_equal(path.damping[1], dampings)
    for j in range(3):
        assert_allclose(column_of(many, j).x, bvls.regularize(A, b[:, j], lb, radius=1).x, atol=1e-5)
        assert_allclose(path.x[:, j, 2], bvls.solve(A, b[:, j], lb).x, atol=1e-9)
    assert bvls.regularization_path(A, b[:, :0], lb, method=method).x.shape == (8, 0, 0)


@pytest.mark.parametrize("method", ACCURACY)
@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix, aslinearoperator, pylops.MatrixMult])
def test_every_form_of_A_with_weights(form, method):
    A, b, _, _ = box_problem(4, 30, 25)
    sigma, root = np.r_[np.inf, np.linspace(1, 2, 29)], np.eye(30) + np.tri(30) / 9
    for given, W in (sigma, np.diag(1 / sigma)), (root @ root.T, np.linalg.inv(root)):
        result = bvls.regularize(form(A), b, radius=2, sigma=given, method=method)
        assert_allclose(result.x, by_svd(W @ A, W @ b, 2), rtol=0, atol=2e-6)


@pytest.mark.parametrize("method", ["auto", "krylov"])
@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator, pylops.MatrixMult])
def test_every_form_of_L(form, method):
    A, b, _, _ = box_problem(5, 10, 25)
    L = np.diff(np.eye(25), axis=0)
    assert_regularized(unbounded(A, b), bvls.regularize(A, b, chi=1, L=form(L), method=method), L)


def test_lstrs_changes_variables_for_an_invertible_L():
    A, b, _, _ = box_problem(6, 30, 40)
    L = 2.1 * np.eye(40) - np.eye(40, k=1) - np.eye(40, k=-1) / 2
    found, expected = (
        bvls.regularize(A, b, radius=3, L=L, method=method) for method in ("lstrs", "direct")
    )
    assert_allclose(
        np.r_[found.x, found.damping], np.r_[expected.x, expected.damping], rtol=1e-5, atol=1e-6
    )


def test_the_chebyshev_filter_takes_over_when_lanczos_is_slow(monkeypatch):
    degrees, original = set(), eigenpairs.chebyshev
    monkeypatch.setattr(
        eigenpairs, "chebyshev", lambda *given: degrees.add(given[-1]) or original(*given)
    )
    s = np.geomspace(1e-4, 1, 3000)
    x = s**2 / (s**2 + 1e-6)
    result = bvls.regularize(sparse.diags(s), s, radius=norm(x), method="lstrs", tol=1e-4)
    assert max(degrees) > 1
    assert norm(result.x - x) <= 1e-3 * norm(x)


@pytest.mark.parametrize("selector", ["damping", "radius", "chi"])
def test_the_projection_goes_on_when_its_storage_is_full(monkeypatch, selector):
    monkeypatch.setattr(golub_kahan, "DENSE_ENTRIES", 0)
    s = np.linspace(0.001, 1, 5000)
    x = s / (s**2 + 0.02**2)
    value = {"damping": 0.02, "radius": norm(x), "chi": norm(1 - s * x)}[selector]
    tracemalloc.start()
    result = bvls.regularize(aslinearoperator(sparse.diags(s)), np.ones(5000), **{selector: value})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120 * x.nbytes < result.n_iter * x.nbytes
    assert norm(result.x - x) <= 2e-6 * norm(x)


def test_lstrs_keeps_to_fixed_storage_with_121121_unknowns():
    s, peaks, counts = np.linspace(0.01, 1, 121_121), [], []
    for damping in 1, 0.05:
        x = s / (s**2 + damping**2)
        operator = LinearOperator((len(s), len(s)), lambda v: s * v, lambda v: s * v, dtype=float)
        tracemalloc.start()
        result = bvls.regularize(operator, np.ones(len(s)), radius=norm(x), method="lstrs", tol=1e-5)
        peaks.append(tracemalloc.get_traced_memory()[1] / x.nbytes)
        tracemalloc.stop()
        counts.append(result.n_matvec)
        assert norm(result.x - x) <= 1e-5 * norm(x)
    assert counts[1] > 4 * counts[0]
    assert peaks[1] < peaks[0] + 2 < 70


@pytest.mark.parametrize("lb", [None, 0])
def test_a_wide_matrix_needs_no_square_array(lb):
    A, b, _, _ = box_problem(7, 10, 6000)
    tracemalloc.start()
    result = bvls.regularize(A, b, lb, chi=0.1 * norm(b))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * A.nbytes
    assert_allclose(
        result.x, ((b - A @ result.x) @ A / result.damping**2).clip(lb, np.inf), rtol=0, atol=1e-12
    )
    assert_allclose(result.misfit, 0.1 * norm(b), rtol=1e-12)


@pytest.mark.parametrize("method", ["auto", "krylov"])
@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (3, 2)])
@pytest.mark.parametrize(
    "selector", [{"damping": 1}, {"radius": 1}, {"chi": 9}, {"rule": "gcv"}, {"rule": "lcurve"}]
)
def test_empty_and_zero_matrices(selector, shape, method):
    for lb in None, 0:
        result = bvls.regularize(np.zeros(shape), np.ones(shape[0]), lb, method=method, **selector)
        assert_array_equal(result.x, np.zeros(shape[1]))
        assert_allclose(result.misfit, shape[0] ** 0.5)


@pytest.mark.parametrize(
    ("method", "lb"), [("direct", 0), ("krylov", 0), ("krylov", None), ("lstrs", None)]
)
def test_stopping_short_is_reported(method, lb):
    A, b, x = noisy(problems.heat(60))
    with pytest.warns(bvls.ConvergenceWarning, match="iteration limit") as caught:
        result = bvls.regularize(A, b, lb, radius=norm(x), method=method, max_iter=1)
    assert caught[0].filename == __file__
    assert result.status is bvls.Status.ITERATION_LIMIT
    assert_allclose(result.misfit, norm(A @ result.x - b))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of .* not none"),
        ({"radius": 1, "chi": 1}, "not radius and chi"),
        *[({"radius": radius}, "radius must be positive") for radius in (0, -1, np.nan)],
        ({"damping": -1}, "damping is -1"),
        ({"damping": [1, 2]}, "damping must be a scalar"),
        ({"chi": np.nan}, "chi is nan"),
        ({"rule": "aic"}, "rule must be one of"),
        ({"chi": 1, "method": "svd"}, "method must be one of"),
        ({"chi": 1, "tol": 0}, "tol must be between"),
        ({"chi": 1, "L": np.eye(3)}, "L must have 2 columns"),
        ({"chi": 1, "L": [[1, np.nan]]}, r"L\[0, 1\] is nan"),
        ({"chi": 1, "method": "lstrs"}, "takes a radius"),
        ({"radius": 1, "method": "lstrs", "lb": 0}, "takes no bounds"),
        ({"radius": 1, "method": "lstrs", "L": [[1, 1], [1, 1]]}, "square, invertible"),
        ({"radius": 1, "method": "krylov", "constraints": bvls.sum_to(2)}, "constraints need"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        bvls.regularize(np.eye(2), [1, 2], **options)


@pytest.mark.parametrize("family", MATRICES)
def test_a_wide_problem_has_the_optimum_of_its_stacked_matrix(family):
    rng = np.random.default_rng(0)
    for power in range(0, -13, -2):
        A, b, lb, ub = problem = random_problem(rng, family, rng.integers(1, 40), 120)
        damping = norm(A, 2) * 10.0**power
        result = bvls.regularize(*problem, damping=damping)
        assert_regularized(problem, result)
        stacked = Problem(np.r_[A, damping * np.eye(120)], np.r_[b, np.zeros(120)], lb, ub)
        assert_no_worse(stacked, result.x, bvls.solve(*stacked).x)


@pytest.mark.parametrize("options", [{"damping": 0}, {"radius": 100}, {"damping": 0, "lb": -1e20}])
@pytest.mark.parametrize("seed", range(4))
def test_the_rounding_of_many_rows_is_not_taken_for_rank(seed, options):
    A, b, _, _ = dummies(seed, 100_000)
    result = bvls.regularize(A, b, **options)
    assert norm(result.x) < 3
    assert_allclose(result.misfit, bvls.solve(A, b).misfit, rtol=1e-13)


@pytest.mark.parametrize("method", ["direct", "krylov"])
@pytest.mark.parametrize("damping", [1e8, 1e12, 1e17, 1e100])
def test_any_damping_spares_the_null_space_of_l(damping, method):
    result = bvls.regularize(
        np.eye(3), [1, 2, 3], 0, damping=damping, L=bvls.difference_operator(3), method=method
    )
    assert_allclose([*result.x, result.damping], [2, 2, 2, damping], rtol=1e-6)


def test_lstrs_does_not_trust_normal_equations_that_hide_the_boundary():
    A, b, x = problems.shaw(64)
    b = np.random.default_rng(0).normal(b, 1e-9)
    assert not bvls.regularize(A, b, radius=norm(x)).interior
    with pytest.warns(bvls.ConvergenceWarning):
        assert not bvls.regularize(A, b, radius=norm(x), method="lstrs").interior


def test_a_huge_damping_is_not_infinite_where_l_is_tiny():
    result = bvls.regularize(np.eye(2), [1, 1], damping=1e12, L=np.diag([1, 1e-12]))
    assert_allclose(result.x, [0, 0.5], rtol=0, atol=1e-15)


@pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")
@pytest.mark.parametrize(("unit", "lb", "damping"), [(1, 0.1, 1e155), (1e160, 0, 1e160)])
def test_a_wide_problem_whose_gradient_overflows_ends_within_its_bounds(unit, lb, damping):
    A, ub = np.random.default_rng(0).normal(size=(5, 120)), lb + 1e-3
    result = bvls.regularize(unit * A, np.full(5, unit), lb, ub, damping=damping)
    assert np.all((lb <= result.x) & (result.x <= ub))
    if result.success:
        plain = bvls.regularize(A, np.ones(5), lb, ub, damping=min(damping / unit, 1e10))
        assert_allclose(result.x, plain.x, rtol=0, atol=1e-12)


@pytest.mark.parametrize("regularize", [bvls.regularize, bvls.batch.regularize])
@pytest.mark.parametrize("faint", [0, 1e-14])
@pytest.mark.parametrize(("damping", "unit"), [(1e-3, 1), (1, 1), (1e12, 1e12)])
def test_the_data_pull_through_a_row_on_an_unknown_that_only_l_sees(damping, unit, faint, regularize):
    rows = optimize.LinearConstraint([[1, -unit]], ub=0)
    result = regularize([[1, faint]], [1], L=[[0, 1]], damping=damping, constraints=rows)
    assert result.success
    assert_allclose(result.x * [1, unit], 1 / (1 + (damping / unit) ** 2), rtol=1e-11)


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, aslinearoperator])
@pytest.mark.parametrize("options", [{"chi": 10}, {"damping": np.inf}])
def test_the_smallest_model_under_one_row_does_not_depend_on_the_layout_of_l(options, form):
    L, rows = form(np.eye(3) - np.roll(np.eye(3), 1, axis=1)), optimize.LinearConstraint([[1, 0, 0]], 0)
    result = bvls.regularize(np.eye(3), [4, 1, -2], L=L, constraints=rows, **options)
    assert result.success
    assert_allclose(result.x, 1)


@pytest.mark.parametrize("options", [{"damping": 1e10}, {"damping": np.inf}, {"chi": 5}])
def test_a_multiplier_that_is_rounding_holds_no_unknown_of_the_smallest_model(options):
    b, rows = [1, 1, 1, 2], optimize.LinearConstraint([[1, -2, 2, -2]], -3, -2)
    result = bvls.regularize(
        np.eye(4), b, 0, L=np.diff(np.eye(4), axis=0)[:2], constraints=rows, **options
    )
    assert result.success
    assert_allclose(result.x, b)
