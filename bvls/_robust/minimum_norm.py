"""Among the models that fit the data exactly, the smallest, flattest or straightest.

The unknowns are changed to d: the differences of x, after `order` leading values that cost nothing.
Their norm is then a penalty on variables, and the basis is no larger than the data. Bounds on x become
rows, which are added only if they are broken. The data may be missed at a price; see `elastic`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._base.matrices import magnitudes, precise_residual
from .._base.norms import borrow_sizes, mean_magnitudes, norm_of
from .._inputs.constraints import Constraints, Rows
from .._inputs.matrix_problem import MatrixProblem, stack_rows
from .._inputs.options import as_integer, as_norm
from .._inputs.penalties import Penalties, join
from .._inputs.sparsity import has_dense_form
from .._linear_program.elastic import Elastic, solve_elastic
from .._result.classes import SimplestResult, Status
from .._result.iterate import UNBOUNDED, Iterate
from .._result.solution import publish
from .._tolerances import DRIVER_RTOL, REMOTE_RATIO, ROW_RTOL, SUM_RTOL, VAST_MISS_RTOL
from .api import keeps_sparse
from .exact_data import ExactData
from .kkt import Certificate, certify
from .sparse_minimum_norm import simplest_sparse_model


class Differences(NamedTuple):
    """Scaled for the norm itself. `held` is the gradient on d against its box."""

    d: Array
    slopes: Array
    held: Array
    point: Iterate


def summed(array: Array, order: int) -> Array:
    for _ in range(order):
        array = np.cumsum(array, axis=-1)
    return array


def in_differences(M: Array, order: int) -> Array:
    """The matrix that acts on d as M does on x. A row that is a difference leaves exact zeros."""
    sums, terms = (summed(each[:, ::-1], order)[:, ::-1] for each in (M, np.abs(M)))
    return np.ascontiguousarray(np.where(np.abs(sums) <= SUM_RTOL * terms, 0, sums))


def least_costs(M: Array) -> Array:
    """The least norm of a d that changes each row by 1."""
    peaks = np.abs(M).max(axis=1, initial=0)
    return np.asarray(1 / np.where(peaks > 0, peaks, 1))


def solve_rows(
    M: Array, data: ExactData, alike: int, penalties: Penalties, max_iter: int, times_s: bool
) -> Iterate:
    """The data come first. They and the bounds, `alike` rows in all, share their rounding.

    With `times_s`, the last variable is the s of `least_maximum`, which multiplies the data.
    """
    m, n = data.problem.m, data.problem.n
    costs = least_costs(M[:m, :n])
    if times_s:  # the cost is then s, which is about one over the norm
        costs /= norm_of(costs * data.b, np.inf) or 1

    def rounding(d: Array) -> Array:
        summing = DRIVER_RTOL * data.largest(magnitudes(M[:m], np.abs(d)))
        return np.maximum(summing, ROW_RTOL * data.sizes * (d[-1] if times_s else 1))

    sizes = borrow_sizes(mean_magnitudes(M[:m]), M[m:])
    return solve_elastic(M, sizes, penalties, Elastic(costs, rounding), alike, max_iter)


def least_sum(
    rows: Rows, data: ExactData, alike: int, order: int, box: Array, max_iter: int
) -> Differences:
    """`box` holds limits on d. They apply where they keep it to one side of zero."""
    low, high = box
    costs, kinked = 1.0 * (np.arange(len(low)) >= order), (low < 0) & (high > 0)
    kinked[:order] = False
    centre = np.where(kinked, 0, np.where(low >= 0, costs, -costs))
    penalties = join(
        (len(low), np.where(kinked, -1, low), centre, np.where(kinked, 1, high), kinked),
        (len(rows.H), rows.lb, 0, rows.ub, False),
    )
    point = solve_rows(rows.H, data, alike, penalties, max_iter, times_s=False)
    slopes = np.where(point.x == 0, np.clip(point.neg_gradient, -1, 1), centre)
    return Differences(point.x, point.y, np.where(kinked, 0, point.neg_gradient - slopes), point)


def least_maximum(
    rows: Rows, data: ExactData, alike: int, order: int, box: Array, max_iter: int
) -> Differences:
    """With d = u / s and |u| <= 1, the largest s. Each limit of a row, times s, joins its left side."""
    n, free = rows.H.shape[1], min(order, rows.H.shape[1])
    equal = rows.lb == rows.ub
    numbers, is_high = np.nonzero(np.column_stack([rows.lb > -np.inf, (rows.ub < np.inf) & ~equal]))
    limits = np.where(is_high, rows.ub[numbers], rows.lb[numbers])
    most = np.where(is_high | equal[numbers], 0, np.inf)
    penalties = join(
        (free, -np.inf, 0, np.inf, False),
        (n - free, -1.0 * (box[0, free:] < 0), 0, box[1, free:] > 0, False),
        (1, 0, -1, np.inf, False),
        (len(numbers), np.where(is_high, -np.inf, 0), 0, most, False),
    )
    M, alike = np.column_stack([rows.H[numbers], -limits]), int(np.count_nonzero(numbers < alike))
    point = solve_rows(M, data, alike, penalties, max_iter, times_s=True)
    if point.status == UNBOUNDED:  # the norm is zero, so no limit has a multiplier
        assert point.ray is not None
        return Differences(point.ray[:-1] / point.ray[-1], np.zeros(len(rows.H)), np.zeros(n), point)
    u, s = point.x[:-1], point.x[-1]
    if not s > 0:  # the 1-norm has shown that some model fits
        point, s = point._replace(status=point.status or Status.STALLED), np.inf
    slopes = np.bincount(numbers, point.y, len(rows.H)) / s
    return Differences(u / s, slopes, np.where(u == 0, point.neg_gradient[:-1], 0) / s, point)


class BoundGeneration:
    """The limits are those of the data, the constraints and x. Only the `bounded` variables have rows.

    A limit is `enforced` once it has been broken, or from the start if it is a row's and is not remote.
    """

    def __init__(self, problem: MatrixProblem, b: Array, order: int) -> None:
        self.problem, self.data, self.order = problem, ExactData(problem, b), order
        rows, bounds = problem.rows, np.array([problem.lb, problem.ub])
        self.limits = Rows(stack_rows(problem), np.r_[b, rows.lb], np.r_[b, rows.ub])
        self.box = np.array([[-np.inf], [np.inf]]).repeat(problem.n, axis=1) if order else bounds
        self.all_limits = np.c_[np.array(self.limits[1:]), bounds]
        reach = REMOTE_RATIO * norm_of(b, np.inf) * magnitudes(self.limits.H, 1 / problem.sizes)
        self.enforced = np.c_[np.abs(self.limits[1:]) <= reach, np.zeros((2, problem.n), bool)]
        self.enforced[:, : len(reach)] |= self.limits.lb == self.limits.ub
        self.bounded = np.empty(0, np.intp)
        self.last: Iterate | None = None

    def run(self, p: float) -> tuple[Array, Differences]:
        problem, m, H, count = self.problem, self.problem.m, self.limits.H, len(self.limits.H)
        while True:
            self.bounded = np.flatnonzero(self.enforced[:, count:].any(axis=0))
            units = np.zeros((len(self.bounded), problem.n))
            units[np.arange(len(units)), self.bounded] = 1
            limits = np.where(self.enforced, self.all_limits, [[-np.inf], [np.inf]])
            M = np.vstack([H[:m], units, H[m:]])
            numbers = np.r_[:m, count + self.bounded, m:count]
            rows = Rows(in_differences(M, self.order), *limits[:, numbers])
            left = problem.iteration_limit - (self.last.n_iter if self.last else 0)
            least = least_sum if p == 1 else least_maximum
            found = least(rows, self.data, m + len(units), self.order, self.box, left)
            found = found._replace(slopes=found.slopes[np.argsort(numbers)])
            self.last = found.point.after(self.last) if self.last else found.point
            x, rounding = summed(found.d, self.order), SUM_RTOL * summed(np.abs(found.d), self.order)
            excess = (self.all_limits - np.r_[H @ x, x]) * [[1], [-1]]
            broken = (excess > np.r_[np.zeros(count), rounding]) & ~self.enforced
            if found.point.status not in (Status.OPTIMAL, UNBOUNDED) or not broken.any():
                x = np.where(x <= problem.lb + rounding, problem.lb, x)
                return np.where(x >= problem.ub - rounding, problem.ub, x), found
            self.enforced |= broken


def simplest_dense_model(problem: MatrixProblem, data: Array, p: float, order: int) -> Iterate:
    """Its slopes are those of the data and the constraints."""
    search = BoundGeneration(problem, data, order)
    x, found = search.run(1)
    if found.point.status == Status.OPTIMAL and not np.isfinite(x).all():
        found = found._replace(point=found.point._replace(status=Status.OUT_OF_RANGE))
    if p != 1 and found.point.status == Status.OPTIMAL:
        flat_x, flat = search.run(p)
        if flat.point.status == UNBOUNDED:  # the 1-norm is zero too, and its model is proved to fit
            found = flat._replace(point=found.point)
        else:
            x, found = (flat_x if flat.point.status == Status.OPTIMAL else x), flat
    assert search.last is not None
    point = search.last._replace(status=found.point.status, optimality=found.point.optimality)
    count, slopes = len(search.limits.H), np.nan_to_num(found.slopes)
    w = np.bincount(search.bounded, slopes[count:], problem.n).astype(float)
    if order == 0:
        w += np.where(np.where(found.held < 0, problem.lb, problem.ub) == x, found.held, 0)
    if point.status == Status.OPTIMAL:
        x = np.where(w < 0, problem.lb, np.where(w > 0, problem.ub, x))
        # Differences pass the rounding of any bound on to the variables that the data see.
        forced = problem.size_of(np.full(problem.n, norm_of(problem.origin, np.inf))) if order else 0
        kept = problem.keeps(search.limits, x, problem.data_size(data) + forced)
        if not (kept and search.data.are_fitted(x, VAST_MISS_RTOL, forced)):
            point = point._replace(status=Status.STALLED)
    if point.status != Status.OPTIMAL:
        x = np.clip(np.where(np.isfinite(x), x, 0), problem.lb, problem.ub)
        x = search.data.best_fit(x, search.limits)
    return point._replace(x=x, y=slopes[:count], neg_gradient=w)


def simplest_model(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    p: float = 1,
    order: int = 0,
    constraints: Constraints | None = None,
    max_iter: int | None = None,
) -> SimplestResult:
    """Minimise ``norm(numpy.diff(x, order), p)`` subject to ``A @ x == b`` and ``lb <= x <= ub``.

    With fewer data than unknowns, the 1-norm gives a model of few spikes (``order=0``), few steps (1)
    or few bends (2). The infinity norm gives the one whose extreme value, slope or curvature is least.

    Parameters
    ----------
    A, lb, ub, constraints
        As in `solve`, but `A` may not be an operator. To fit data only to within some error, give them
        as constraints.
    max_iter : int, optional
        As in `bvmm`.
    b : array_like, shape (m,)
        The data, which are fitted to rounding.
    p : {1, numpy.inf}, optional
    order : {0, 1, 2}, optional

    Returns
    -------
    SimplestResult
        If it stops short, `x` is a best fit in least squares, whose norm may be far from the least.

    Raises
    ------
    InfeasibleError
        If no model fits exactly; its ``data_rows`` say which data conflict.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> A, b = [[1, 1, 1, 1], [0, 1, 2, 4]], [8, 26]
    >>> bvls.simplest_model(A, b, lb=0, ub=6).model_norm
    8.0
    >>> bvls.simplest_model([[1, 1, 1, 1]], [8], p=np.inf).x
    array([2., 2., 2., 2.])
    """
    p, order = as_norm(p, (1, np.inf)), as_integer(order, "order")
    if order not in (0, 1, 2):
        raise ValueError(f"order must be 0, 1 or 2, not {order}")
    sparse = keeps_sparse(A, constraints, p)
    problem = MatrixProblem(A, b, lb, ub, None, constraints, max_iter, sparse=sparse)
    m, data = problem.m, problem.one_column()
    with np.errstate(all="ignore"):
        point = (simplest_sparse_model if sparse else simplest_dense_model)(problem, data, p, order)
        if sparse and point.status == Status.STALLED and has_dense_form(*problem.counts):
            point = simplest_dense_model(problem := problem.dense(), data, p, order).after(point)
        x = point.x
        model_norm, residual = norm_of(np.diff(x, order), p), precise_residual(problem.A, x, data)
        certificate = Certificate(x, residual, 0 - point.y[:m], point.y[m:], point.neg_gradient)
        terms = ExactData(problem, data).sizes
        size = 2**order * norm_of(x, p) + float(np.abs(certificate.dual) @ terms)
        solution = certify(problem, data, certificate, model_norm, size, point)
    solution = solution._replace(misfit=norm_of(residual, p), model_norm=model_norm)
    return publish(SimplestResult, solution)
