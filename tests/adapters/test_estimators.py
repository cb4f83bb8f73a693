"""bvls.estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import NotFittedError
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import bvls
from bvls.estimators import BoundedRegressor, QuantileRegressor


def data(m=60, n=5, targets=()):
    rng = np.random.default_rng(0)
    X = 3 + rng.standard_normal((m, n))
    return (
        X,
        7 + X @ rng.standard_normal((n, *targets)) + rng.standard_normal((m, *targets)),
        rng.integers(4, size=m),
    )


def assert_same_model(model, other, tolerance=1e-10):
    assert_allclose(model.coef_, other.coef_, rtol=0, atol=tolerance)
    assert_allclose(model.intercept_, other.intercept_, rtol=0, atol=10 * tolerance)


@parametrize_with_checks(
    [
        BoundedRegressor(),
        QuantileRegressor(),
        BoundedRegressor(damping=0.1),
        BoundedRegressor(p=1),
        QuantileRegressor(alpha=0.01),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("targets", [(), (3,)])
@pytest.mark.parametrize(
    ("shape", "options", "peer"),
    [
        ((60, 5), {}, linear_model.LinearRegression()),
        ((20, 50), {}, linear_model.LinearRegression()),
        ((60, 5), {"lb": 0}, linear_model.LinearRegression(positive=True)),
        ((60, 5), {"damping": 3}, linear_model.Ridge(9)),
        ((20, 150), {"damping": 3}, linear_model.Ridge(9)),
    ],
)
def test_it_agrees_with_scikit_learn(shape, options, peer, targets, intercept):
    X, y, weights = data(*shape, targets)
    model = BoundedRegressor(fit_intercept=intercept, **options).fit(X, y, weights)
    assert_same_model(model, peer.set_params(fit_intercept=intercept).fit(X, y, weights), 1e-8)


def test_quantiles_and_the_lasso_agree_with_scikit_learn():
    X, y, weights = data()
    for model, peer in [
        (QuantileRegressor(q=0.8), linear_model.QuantileRegressor(quantile=0.8, alpha=0)),
        (BoundedRegressor(p=1, damping=5), linear_model.QuantileRegressor(alpha=2.5 / weights.sum())),
    ]:
        assert_same_model(model.fit(X, y, weights), peer.fit(X, y, weights), 1e-8)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("alpha", [0.003, 0.1, 10])
@pytest.mark.parametrize("shape", [(60, 5), (25, 300), (1500, 8)])
def test_alpha_is_scikit_learns(shape, alpha, intercept):
    (X, y, weights), options = data(*shape), {"alpha": alpha, "fit_intercept": intercept}
    weights = weights * (1 + np.sin(np.arange(len(y))) / 2)  # so that no quantile is tied
    model = QuantileRegressor(q=0.7, **options).fit(X, y, weights)
    peer = linear_model.QuantileRegressor(quantile=0.7, **options).fit(X, y, weights)
    assert_same_model(model, peer, 1e-8)
    assert np.array_equal(model.coef_ == 0, abs(peer.coef_) < 1e-12)


def test_alpha_goes_with_limits_several_targets_and_a_warm_start():
    X, y, _ = data(80, 6, (2,))
    options = {
        "lb": [0.1, -1, -1, 0, -2, -2],
        "ub": [2, -0.1, 1, 2, 0, 2],
        "constraints": bvls.sum_to(6),
    }
    model = QuantileRegressor(alpha=0.05, warm_start=True, **options).fit(X, y)
    peer = BoundedRegressor(p=1, damping=2 * 80 * 0.05, **options).fit(X, y)
    assert_allclose(model.coef_, peer.coef_, rtol=0, atol=1e-12)
    work = model.n_iter_
    assert model.fit(X, y).n_iter_ < work / 2
    assert_allclose(model.coef_, peer.coef_, rtol=0, atol=1e-12)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_limits_leave_the_intercept_free_and_weights_are_copies(p):
    X, y, weights = data()
    model = BoundedRegressor(0, 0.6, constraints=bvls.sum_to(5), p=p).fit(X, y, weights)
    X, y, rows = X.repeat(weights, axis=0), y.repeat(weights), bvls.sum_to(6)
    rows.A[0, 5] = 0
    direct = bvls.bvmm(np.c_[X, y**0], y, [0] * 5 + [None], [0.6] * 5 + [None], p=p, constraints=rows)
    assert_allclose([*model.coef_, model.intercept_], direct.x, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "model", [BoundedRegressor(lb=0), BoundedRegressor(lb=0, damping=1), QuantileRegressor()], ids=str
)
def test_a_warm_start_saves_the_work(model):
    X, y, _ = data(300, 40, (2,))
    cold, work = model.set_params(warm_start=True).fit(X, y).coef_, model.n_iter_
    assert model.fit(X, y).n_iter_ < work / 2
    assert_allclose(model.coef_, cold, rtol=0, atol=1e-12)
    assert model.fit(X[:, :3], y[:, 0]).coef_.shape == (3,)


def test_a_large_sparse_matrix_stays_sparse():
    X, true = sparse.vstack([sparse.eye(40_000), -sparse.eye(40_000)]), np.sin(np.arange(40_000))
    for damping in 0, 1:
        model = BoundedRegressor(lb=0, damping=damping).fit(X, X @ true + 4)
        assert_allclose(
            [*model.coef_, model.intercept_], [*true.clip(0) * 2 / (2 + damping), 4], atol=1e-7
        )


def test_a_grid_search_of_a_pipeline_on_a_data_frame():
    X, y, _ = data()
    frame = pd.DataFrame(X, columns=list("abcde"))
    pipeline = make_pipeline(StandardScaler(), BoundedRegressor()).set_output(transform="pandas")
    grid = {"boundedregressor__damping": [0.1, 100], "boundedregressor__p": [1, 2]}
    best = (
        GridSearchCV(pipeline, grid, error_score="raise").fit(frame, pd.Series(y)).best_estimator_[-1]
    )
    assert (best.damping, list(best.feature_names_in_)) == (0.1, list("abcde"))
    model = QuantileRegressor(q=0.9).fit(frame, y)
    assert mean_pinball_loss(y, model.predict(frame), alpha=0.9) < 0.25


@pytest.mark.parametrize(
    "model",
    [
        BoundedRegressor(p=3),
        BoundedRegressor(damping=-1),
        BoundedRegressor(lb=[0, 1]),
        QuantileRegressor(q=[0.5]),
        QuantileRegressor(alpha=-1),
        QuantileRegressor(alpha=np.inf),
        QuantileRegressor(q=1, alpha=1),
    ],
    ids=str,
)
def test_bad_parameters_are_named(model):
    with pytest.raises(ValueError, match=r"^(p|damping|lb|q|alpha) "):
        model.fit(*data()[:2])


@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("seed", range(8))
def test_a_constant_or_shifted_feature_adds_nothing(seed, p):
    t, noise = np.random.default_rng(seed).standard_normal((2, 50))
    X, y = np.c_[t, t + 273.15, np.full(50, 0.7)], t + noise
    expected = BoundedRegressor(p=p).fit(X[:, :1], y).predict(X[:, :1])
    assert_allclose(BoundedRegressor(p=p).fit(X, y).predict(X), expected, rtol=0, atol=1e-10)


def test_a_series_of_bounds_is_matched_by_name():
    X = pd.DataFrame(np.eye(3)[:, :2], columns=["a", "b"])
    model = BoundedRegressor(ub=pd.Series({"b": 0, "a": 9}), fit_intercept=False)
    assert_allclose(model.fit(X, [1, 1, 1]).coef_, [1, 0])
    with pytest.raises(ValueError, match="ub must be labelled"):
        model.fit(X.rename(columns={"a": "c"}), [1, 1, 1])
    with pytest.raises(TypeError, match="fit_intercept must be True or False"):
        BoundedRegressor(fit_intercept="no").fit(X, [1, 1, 1])


@pytest.mark.parametrize("kind", [BoundedRegressor, QuantileRegressor])
def test_named_bounds_warn_when_a_step_before_has_dropped_the_names(kind):
    X, y = data(n=2)[:2]
    X, scaler = pd.DataFrame(X, columns=["age", "dose"]), StandardScaler()
    pipeline = make_pipeline(scaler, model := kind(lb=pd.Series({"dose": 50, "age": -np.inf})))
    with pytest.warns(UserWarning, match="lb has names, but X has no feature names"):
        assert pipeline.fit(X, y)[-1].coef_[0] == 50
    scaler.set_output(transform="pandas")
    pipeline.fit(X, y)
    assert model.coef_[1] == 50


@pytest.mark.parametrize("kind", [BoundedRegressor, QuantileRegressor])
def test_a_fit_that_raises_leaves_the_estimator_as_it_was(kind):
    X, y = data()[:2]
    model = kind(ub=0, constraints=bvls.sum_to(5))
    with pytest.raises(bvls.InfeasibleError):
        model.fit(X, y)
    with pytest.raises(NotFittedError):
        model.predict(X)
    expected = model.set_params(ub=1).fit(X, y).predict(X)
    with pytest.raises(ValueError, match="columns"):
        model.fit(X[:, :4], y)
    assert_allclose(model.predict(X), expected, rtol=0)


def test_a_masked_target_is_not_scored():
    X, y = data()[:2]
    with pytest.raises(ValueError, match=r"y\[0\] is masked"):
        BoundedRegressor().fit(X, y).score(X, np.ma.array(y, mask=y == y[0]))
