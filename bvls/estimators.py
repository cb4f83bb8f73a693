"""Linear models for scikit-learn, with bounds and constraints on their coefficients."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._base.aliases import Array
from ._base.matrices import by_rows, is_dense, side_by_side, stack
from ._base.norms import column_norms
from ._base.optional import needs
from ._inputs.arrays import (
    as_array,
    as_entries,
    as_real,
    check_finite,
    check_nonnegative,
    refuse_masked,
    to_float,
)
from ._inputs.constraints import Constraints, Rows, as_rows
from ._inputs.containers import unwrap, widen
from ._inputs.fast_path import as_bounds
from ._inputs.labels import Axis, Description, check_agreement, labels_of
from ._inputs.operators import is_large
from ._inputs.options import as_flag, as_fractions, as_nonnegative, as_norm
from ._least_squares.api import solve
from ._regularization.api import regularize
from ._result.classes import Result
from ._result.errors import warn
from ._robust.api import bvmm, keeps_sparse, quantile_fit
from ._robust.lasso import quantile_lasso
from ._tolerances import ROW_RTOL

with needs("bvls.estimators", '"scikit-learn>=1.6"'):
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["BoundedRegressor", "QuantileRegressor"]


def _names_along(value: Any, axis: int) -> list[Any] | None:
    """The labels of the last axis, if it is this one and they are not mere numbers."""
    labels = labels_of(value)
    if len(labels) != axis + 1 or labels[axis] is None:
        return None
    return list(labels[axis]) if any(isinstance(key, str) for key in labels[axis]) else None


def _by_name(bound: Any, name: str, features: Any) -> Any:
    """Bounds that are labelled with the features' names may have them in any order."""
    if (labels := _names_along(bound, 0)) is None:
        return bound
    if features is None:
        warn(f"{name} has names, but X has no feature names; the bounds are applied by position")
        return bound
    if labels == list(features):
        return bound
    if set(labels) != set(features):
        raise ValueError(f"{name} must be labelled with the features' names, not {labels!r:.200}")
    return bound.loc[features]


def _features_in(described: list[Description]) -> tuple[list[Any] | None, str | None] | None:
    """The labels of the columns of X and its unit, as plain values that can be pickled."""
    if not described or described[0].name != "X":
        return None
    _, axes, _, unit = described[0]
    labels = axes[1].labels if len(axes) == 2 else None
    return None if labels is None else list(labels), None if unit is None else str(unit)


def _as_sample_weight(value: Any, m: int) -> Array:
    weights = np.full(m, as_entries(1 if value is None else value, "sample_weight", m))
    check_nonnegative(weights, "sample_weight")
    check_finite(weights, "sample_weight")
    if not weights.any():
        raise ValueError("sample_weight must not be all zero")
    return weights


def _guard(value: Any, name: str) -> Any:
    """scikit-learn would drop a mask, read text as numbers, and let sparse duplicates overflow."""
    if sparse.issparse(value):
        return widen(value)
    refuse_masked(value := unwrap(value), name)
    if hasattr(value, "__array__") and not hasattr(value, "columns"):  # a table keeps its names
        value = as_array(value, name)
    if isinstance(value, np.ndarray) and value.dtype == object and str in set(map(type, value.flat)):
        as_real(value, name)
    return value


def _design(X: Any, extra: int, scale: Array) -> Any:
    """X with `extra` columns of ones, and its rows scaled."""
    A = side_by_side([X, np.ones((X.shape[0], extra))])
    return scale * A if is_dense(A) else by_rows(A.multiply(scale))


class _Limits(NamedTuple):
    """On the coefficients."""

    lb: Array
    ub: Array
    rows: Rows | None

    def options(self, extra: int) -> dict[str, Any]:
        """With `extra` intercepts."""
        lb, ub, rows = self
        if rows is not None:
            rows = rows._replace(H=side_by_side([rows.H, np.zeros((len(rows.lb), extra))]))
        lb, ub = np.r_[lb, [-np.inf] * extra], np.r_[ub, [np.inf] * extra]
        return {"lb": lb, "ub": ub, "constraints": rows}


class _LinearModel(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The intercept is a last unknown, with no limits and no penalty."""

    lb: ArrayLike | None
    ub: ArrayLike | None
    constraints: Constraints | None
    fit_intercept: bool
    warm_start: bool

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _norm_and_damping(self) -> tuple[float, float]:
        return 1, 0

    def _solve(self, A: Any, b: Array, **options: Any) -> Result:
        raise NotImplementedError

    def _ridge(
        self, X: Array, Y: Array, weights: Array, limits: _Limits, **selector: Any
    ) -> tuple[Array, int]:
        """In the 2-norm centring removes the intercept."""
        shares, scale = self.fit_intercept * weights / weights.sum(), weights[:, None] ** 0.5
        origin = self.fit_intercept * X[0]  # so that a constant column becomes exactly zero
        x_mean, y_mean = shares @ (X - origin), shares @ Y
        A, b = scale * (X - origin - x_mean), scale * (Y - y_mean)
        result = regularize(A, b, **limits.options(0), **selector)
        x = np.vstack([result.x, *[y_mean - (origin + x_mean) @ result.x] * int(self.fit_intercept)])
        return x, int(np.sum(result.n_iter))

    def _fit_stacked(
        self, X: Any, Y: Array, weights: Array, limits: _Limits, start: Array | None
    ) -> tuple[Array, int]:
        """X is not centred, since its rounding would then look like a feature."""
        p, damping = self._norm_and_damping()
        (m, n), extra, scale = X.shape, int(self.fit_intercept), weights[:, None] ** (1 / p)
        dense, A = is_dense(X), _design(X, extra, scale)
        if damping:
            penalty = damping * sparse.eye(n, n + extra)
            A = stack([A, penalty.toarray() if dense else penalty])
        b = np.pad(scale * Y, ((0, A.shape[0] - m), (0, 0)))
        result = self._solve(A, b, **limits.options(extra), start=start)
        x = result.x
        if dense and not damping and np.any((x == 0) & (result.active == 0) | (m < n + extra)):
            # Many models may fit equally well. Like LinearRegression, take the smallest.
            exact = np.abs(A @ x - b) <= ROW_RTOL * (np.abs(A) @ np.abs(x)).max(axis=0)
            if len(tied := np.flatnonzero(exact.all(axis=0) | (p == 2))):
                least = self._ridge(X, Y[:, tied], weights, limits, radius=np.inf)[0]
                smaller = column_norms(least[:n]) <= column_norms(x[:n, tied])
                x[:, tied[smaller]] = least[:, smaller]
        return x, int(np.sum(result.n_iter))

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> _LinearModel:
        """Fit `y`, or each of its columns. A weight counts as that many copies of a sample.

        A fit that raises leaves the estimator as it was.
        """
        before = dict(vars(self))
        try:
            self._fit(X, y, sample_weight)
        except BaseException:  # checking X has already recorded its features, which counts as fitted
            self.__dict__ = before
            raise
        return self

    def _fit(self, X: Any, y: Any, sample_weight: Any) -> None:
        p, damping = self._norm_and_damping()
        extra, warm = (as_flag(getattr(self, name), name) for name in ("fit_intercept", "warm_start"))
        given, X, y = {"X": X, "y": y, "sample_weight": sample_weight}, _guard(X, "X"), _guard(y, "y")
        y = as_real(y, "y") if sparse.issparse(y) else y
        X, y = validate_data(
            self, X, y, accept_sparse="csr", multi_output=True, y_numeric=True, dtype=float
        )
        names, n = getattr(self, "feature_names_in_", _names_along(given["X"], 1)), X.shape[1]
        lb, ub = _by_name(self.lb, "lb", names), _by_name(self.ub, "ub", names)
        self._features = _features_in(check_agreement(**given, lb=lb, ub=ub))
        # The least of many equal fits is found only in dense form, so least squares leaves it late.
        keep = sparse.issparse(X) and (is_large(X) if p == 2 else keeps_sparse(X, self.constraints, p))
        limits = _Limits(*as_bounds(lb, ub, n), as_rows(self.constraints, n, keep))
        targets, weights = to_float(as_real(y, "y"), "y"), _as_sample_weight(sample_weight, X.shape[0])
        if not weights.all():
            X, targets, weights = X[weights > 0], targets[weights > 0], weights[weights > 0]
        X = X if keep else as_real(X, "X")
        m, Y = X.shape[0], targets.reshape(len(targets), -1)
        offset = extra * np.median(Y, axis=0)
        last, start = np.atleast_2d(getattr(self, "coef_", [])), None
        if warm and last.shape == (Y.shape[1], n):
            start = np.vstack([last.T, *[self.intercept_ - offset] * extra])
        if damping and p == 2 and isinstance(X, np.ndarray) and (start is None or n > 2 * m):
            x, self.n_iter_ = self._ridge(X, Y - offset, weights, limits, damping=damping)
        else:
            x, self.n_iter_ = self._fit_stacked(X, Y - offset, weights, limits, start)
        intercept = offset + x[n:].sum(axis=0)
        self.coef_: Array = x[:n].T if targets.ndim == 2 else x[:n, 0]
        self.intercept_: float | Array = intercept if targets.ndim == 2 else float(intercept[0])

    def predict(self, X: Any) -> Array:
        """``X @ coef_.T + intercept_``."""
        check_is_fitted(self)
        values = validate_data(self, _guard(X, "X"), accept_sparse="csr", dtype=float, reset=False)
        if features := getattr(self, "_features", None):
            labels, unit = features
            check_agreement(
                [Description("the X of fit", [Axis("unknowns", labels, None)], "matrix", unit)], X=X
            )
        return np.asarray(values @ self.coef_.T + self.intercept_)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, as in scikit-learn."""
        check_agreement(X=X, y=y, sample_weight=sample_weight)
        return float(super().score(X, _guard(y, "y"), _guard(sample_weight, "sample_weight")))


class BoundedRegressor(_LinearModel):
    """Linear regression in the 1, 2 or infinity norm, with bounds on the coefficients.

    Parameters
    ----------
    lb, ub, constraints
        On the coefficients, as in `bvls.solve`. The intercept is free. A pandas Series of bounds is
        matched to the features by name, or with a warning by position if ``X`` has no names.
    p : {1, 2, numpy.inf}, optional
        The norm of the residuals.
    damping : float, optional
        The residuals are joined by ``damping * coef_``. In the 2-norm that is ridge regression with
        ``alpha = damping**2``, and in the 1-norm a lasso penalty.
    fit_intercept : bool, optional
    warm_start : bool, optional
        Start each fit from the last.

    Attributes
    ----------
    coef_ : ndarray, shape (n_features,) or (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    n_iter_ : int
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from bvls.estimators import BoundedRegressor
    >>> model = BoundedRegressor(lb=0).fit([[0, 0], [1, 0], [0, 1], [1, 1]], [2, 5, 0, 3])
    >>> model.coef_, model.intercept_
    (array([3., 0.]), 1.0)
    """

    def __init__(
        self,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
        constraints: Constraints | None = None,
        p: float = 2,
        damping: float = 0.0,
        fit_intercept: bool = True,
        warm_start: bool = False,
    ) -> None:
        self.lb, self.ub, self.constraints, self.p, self.damping = lb, ub, constraints, p, damping
        self.fit_intercept, self.warm_start = fit_intercept, warm_start

    def _norm_and_damping(self) -> tuple[float, float]:
        if (damping := as_nonnegative(self.damping, "damping")) == np.inf:
            raise ValueError("damping must be finite")
        return as_norm(self.p), damping

    def _solve(self, A: Any, b: Array, **options: Any) -> Result:
        return solve(A, b, **options) if self.p == 2 else bvmm(A, b, p=self.p, **options)


class QuantileRegressor(_LinearModel):
    """Quantile regression, with bounds on the coefficients and an optional lasso penalty.

    Parameters
    ----------
    q : float, optional
        The fraction of the targets that lie below the model.
    alpha : float, optional
        ``alpha * abs(coef_).sum()`` is added to the weighted mean of the pinball loss, as in
        scikit-learn's ``QuantileRegressor``. There the default is 1.
    lb, ub, constraints, fit_intercept, warm_start
        As in `BoundedRegressor`, whose attributes it has too.

    Examples
    --------
    >>> from bvls.estimators import QuantileRegressor
    >>> X, y = [[0], [1], [2], [3], [4]], [1, 3, 500, 7, 9]
    >>> QuantileRegressor().fit(X, y).predict([[10]]).round(9)
    array([21.])
    """

    alpha: float = 0.0  # for one that was pickled without it

    def __init__(
        self,
        *,
        q: float = 0.5,
        alpha: float = 0.0,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        constraints: Constraints | None = None,
        fit_intercept: bool = True,
        warm_start: bool = False,
    ) -> None:
        self.q, self.alpha, self.lb, self.ub, self.constraints = q, alpha, lb, ub, constraints
        self.fit_intercept, self.warm_start = fit_intercept, warm_start

    def _fraction(self) -> float:
        if (q := as_fractions(self.q)).ndim:
            raise ValueError("q must be a scalar; bvls.quantile_fit takes several")
        return float(q)

    def _solve(self, A: Any, b: Array, **options: Any) -> Result:
        return quantile_fit(A, b, q=self._fraction(), **options)

    def _fit_stacked(
        self, X: Any, Y: Array, weights: Array, limits: _Limits, start: Array | None
    ) -> tuple[Array, int]:
        if not (alpha := as_nonnegative(self.alpha, "alpha")):
            return super()._fit_stacked(X, Y, weights, limits, start)
        if not np.isfinite(penalty := alpha * float(weights.sum())):
            raise ValueError("alpha must be finite")
        if (q := self._fraction()) in (0, 1):
            raise ValueError(f"q must be strictly between 0 and 1 if alpha is not zero, but is {q}")
        n, extra, scale = X.shape[1], int(self.fit_intercept), weights[:, None]
        A, penalties = _design(X, extra, scale), penalty * (np.arange(n + extra) < n)
        return quantile_lasso(
            A, scale * Y, q=q, penalties=penalties, start=start, **limits.options(extra)
        )
