"""Pictures of results, on Matplotlib.

Each function draws on ``ax``, by default the current axes, and returns them. ``positions`` are the
values along the horizontal axis, by default the indices.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base.aliases import Array
from ._base.optional import needs
from ._functionals.interval import Interval
from ._inputs.arrays import as_real, as_vector
from ._inputs.fast_path import as_bounds
from ._inputs.labels import check_agreement
from ._inputs.operators import Operator
from ._inputs.weights import as_weights
from ._intervals.result import ConfidenceInterval
from ._result.classes import RegularizedResult, Result

with needs("bvls.plot", "matplotlib"):
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

__all__ = ["envelope", "fit", "lcurve", "model"]

_REMOTE = 100  # times the largest value, is a bound that would flatten the picture


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # noqa: PLC0415

    return pyplot.gca()


def _positions(positions: ArrayLike | None, count: int) -> Any:
    values = np.arange(count) if positions is None else np.asarray(positions)  # dates will do
    if values.shape != (count,):
        raise ValueError(f"positions must have shape ({count},), not {values.shape}")
    return values


def _solution(result: Result) -> Array:
    if not isinstance(getattr(result, "x", None), np.ndarray):
        raise TypeError(f"result must be what a solver returned, not {result!r:.60}")
    if result.x.ndim != 1:
        raise ValueError(f"result must be for one problem, but its x has shape {result.x.shape}")
    return result.x


def _minor_label(axis: Axis, value: float, position: int) -> str:
    """On a logarithmic axis that spans about a decade, Matplotlib's own labels collide."""
    low, high = sorted(axis.get_view_interval())
    return f"{value:g}" if high < 2 * low or (high < 100 * low and f"{value:e}"[0] in "235") else ""


def model(
    result: Result,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    positions: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A solution between its bounds, with a mark wherever a bound is active.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> ax = bvls.plot.model(bvls.solve(np.eye(3), [-1, 0.5, 2], 0, 1), 0, 1)
    """
    x = _solution(result)
    check_agreement(lb=lb, ub=ub)
    bounds, t, ax = as_bounds(lb, ub, len(x)), _positions(positions, len(x)), _axes(ax)
    reach = _REMOTE * np.abs(x).max(initial=0) or np.inf
    near = [np.where(np.abs(side) <= reach, side, np.nan) for side in bounds]
    for i, bound in enumerate(side for side in near if np.isfinite(side).any()):
        ax.plot(t, bound, "--", color="0.6", drawstyle="steps-mid", label=None if i else "bounds")
    ax.plot(t, x, label="model")
    if (active := (x == bounds[0]) | (x == bounds[1]) | (getattr(result, "active", 0) != 0)).any():
        ax.plot(t[active], x[active], ".", label="at a bound")
    ax.set_ylabel("x")
    ax.legend()
    return ax


def fit(
    A: Any,
    b: ArrayLike,
    result: Result,
    *,
    sigma: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The data and ``A @ x``, joined by their residuals. `sigma` adds a band of one standard error.

    Examples
    --------
    >>> import bvls
    >>> A, b = [[1, 0], [1, 1], [1, 2], [1, 3]], [1, 3, 9, 7]
    >>> ax = bvls.plot.fit(A, b, bvls.bvmm(A, b, p=1))
    """
    check_agreement(A=A, b=b, sigma=sigma)
    operator = Operator(A)
    data, t = as_vector(b, "b", operator.m), _positions(positions, operator.m)
    fitted = operator.forward(as_vector(_solution(result), "result.x", operator.n))
    errors = weights.errors if (weights := as_weights(sigma, operator.m)) else None
    if sigma is not None and errors is None:
        errors = np.sqrt(np.diag(as_real(sigma, "sigma")))
    order, ax = np.argsort(t, kind="stable"), _axes(ax)
    ax.vlines(t, fitted, data, color="C3", linewidth=0.8, label="residuals")
    ax.plot(t, data, "k.", markersize=4, label="data")
    (line,) = ax.plot(t[order], fitted[order], label="fit")
    if errors is not None:
        low, high = (fitted - errors)[order], (fitted + errors)[order]
        ax.fill_between(t[order], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.legend()
    return ax


def envelope(
    interval: Interval | ConfidenceInterval,
    *,
    positions: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The band between the ends that `bvls.blf` or `bvls.confidence_interval` found.

    An infinite end runs off the picture. An empty interval leaves a gap, with a mark at the foot.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> ax = bvls.plot.envelope(bvls.blf(np.eye(3), np.eye(3), [1, 2, 4], 1))
    """
    ends = np.array([np.atleast_1d(interval.lower), np.atleast_1d(interval.upper)])
    if ends.ndim != 2:
        raise ValueError(f"interval must be for one column of b, but has shape {ends.shape[1:]}")
    t, ax, finite = _positions(positions, ends.shape[1]), _axes(ax), np.isfinite(ends)
    (line,) = ax.plot(t, ends[0], ".-", markersize=3, linewidth=1)
    ax.plot(t, ends[1], ".-", markersize=3, linewidth=1, color=line.get_color())
    if not finite.all():
        bottom, top = ax.set_ylim(ax.get_ylim())
        ends = ends.clip(min(bottom, top) - abs(top - bottom), max(bottom, top) + abs(top - bottom))
    label, empty = "envelope", np.zeros(len(t), bool)
    if isinstance(interval, ConfidenceInterval):
        kind = "simultaneous" if interval.simultaneous else "one at a time"
        empty = np.atleast_1d(interval.empty)
        label = f"{100 * interval.confidence:.10g}% confidence, {kind}"
    ax.fill_between(t, ends[0], ends[1], color=line.get_color(), alpha=0.3, linewidth=0, label=label)
    if empty.any():
        foot = np.full(np.count_nonzero(empty), 0.03)
        ax.plot(t[empty], foot, "v", color="C3", transform=ax.get_xaxis_transform(), label="empty")
    if (unproved := ~np.atleast_1d(interval.success) & ~empty).any():
        ax.plot(np.tile(t[unproved], 2), ends[:, unproved].ravel(), "x", color="C3", label="unproved")
    ax.legend()
    return ax


def lcurve(
    path: RegularizedResult, chosen: RegularizedResult | None = None, *, ax: Axes | None = None
) -> Axes:
    """The model's norm against the misfit along a `bvls.regularization_path`, with a chosen point.

    Examples
    --------
    >>> import bvls
    >>> A, b, _ = bvls.problems.parallax(50)
    >>> path = bvls.regularization_path(A, b)
    >>> ax = bvls.plot.lcurve(path, bvls.regularize(A, b, radius=5))
    """
    if not isinstance(path, RegularizedResult):
        raise TypeError(f"path must come from regularization_path, not be {path!r:.60}")
    if np.ndim(path.damping) != 1:
        raise ValueError(f"path must be for one column of b, but has shape {np.shape(path.damping)}")
    order, ax = np.argsort(path.damping), _axes(ax)
    ax.loglog(np.take(path.misfit, order), np.take(path.model_norm, order), ".-", nonpositive="mask")
    if chosen is not None:
        _solution(chosen)
        ax.plot(chosen.misfit, chosen.model_norm, "o", label=f"damping {chosen.damping:.3g}")
        ax.legend()
    ax.set(xlabel="misfit", ylabel="model norm")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(partial(_minor_label, axis))
    return ax
