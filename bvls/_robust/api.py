"""Best fits in the 1, 2 and infinity norms, under asymmetric norms, and at quantiles."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._inputs.arrays import as_entries, as_starts, check_nonnegative, to_float
from .._inputs.constraints import Constraints
from .._inputs.matrix_problem import MatrixProblem
from .._inputs.options import as_choice, as_fractions, as_norm
from .._inputs.sparsity import matrices_in, stays_sparse
from .._linear_program.solve import METHODS
from .._result.classes import FitResult, Result
from .._result.errors import InfeasibleError
from .._result.solution import Solution, publish
from .._result.stack import gather
from .engine import fit_plain_arrays
from .fit import EVEN, Fit, Slopes
from .l2 import L2Fit
from .singletons import FoldedFit, Singletons
from .sparse_fit import SparseFit

AnyFit = Fit | FoldedFit | L2Fit | SparseFit


def as_slope(value: Any, name: str, m: int) -> float | Array:
    check_nonnegative(array := as_entries(value, name, m), name)
    return array if array.ndim else float(array)


def restart(fit: AnyFit, b: Array, x: Array, start: Any, index: tuple[int, ...]) -> None:
    """From this column of the start, with its dual values if they belong to a problem of this shape."""
    problem = fit.whole
    column: Any = (..., *index[: x.ndim - 1])
    dual, multipliers = None, np.empty(0)
    if isinstance(start, FitResult):
        fits = (len(start.dual), len(start.constraint_multipliers)) == (problem.m, len(problem.rows.lb))
        if fits and np.count_nonzero(start.dual[column]):
            dual, multipliers = start.dual[column], start.constraint_multipliers[column]
    fit.restart(b, np.ascontiguousarray(x[column]), dual, multipliers)


def fit_all(
    fit: AnyFit, start: Any, solve: Callable[[Array, Any], Solution], options: Array | None = None
) -> FitResult:
    """Call ``solve(weighted column, option)`` for each column and option in turn."""
    problem, options = fit.whole, np.zeros(()) if options is None else options
    tail = problem.tail + options.shape
    x = None if start is None else to_float(as_starts(start, problem.n, tail), "start")
    order = [(int(i),) for i in np.argsort(options)] if options.ndim else [()]
    found: dict[tuple[int, ...], Solution] = {}
    with np.errstate(all="ignore"):
        for column in np.ndindex(problem.tail):
            b = problem.column(column)
            for place in order:
                if x is not None and (x.ndim > 1 or not found):
                    restart(fit, b, x, start, column + place)
                found[column + place] = solve(b, options[place])
    return publish(FitResult, gather(FitResult, found, tail, *problem.counts))


def fit_for(
    problem: MatrixProblem, p: float, method: str = "auto", cost: Array | None = None
) -> AnyFit:
    if p == 2:
        return L2Fit(problem)
    if problem.sparse:
        return SparseFit(problem, p, cost=cost)
    make = partial(Fit, p=p, method=method, cost=cost)
    if len(problem.rows.lb) and (singletons := Singletons(problem)).can_fold:
        return FoldedFit(problem, singletons, make)
    return make(problem)


def fit_quantile(fit: AnyFit, b: Array, q: float) -> Solution:
    slopes = Slopes(float(q), float(1 - q))
    if q not in (0, 1):
        return fit.solve(b, slopes)
    try:  # any fit that clears the data costs nothing, so take the tightest
        tight = fit.solve(b, Slopes(np.inf, 1) if q else Slopes(1, np.inf))
    except InfeasibleError:
        return fit.solve(b, slopes)
    names = "dual", "multipliers", "constraint_multipliers"
    return tight._replace(misfit=0.0, gap=0.0, **{name: 0 * getattr(tight, name) for name in names})


def keeps_sparse(A: Any, constraints: Any, p: float, method: str = "auto", solves: int = 1) -> bool:
    """The methods that can be named are dense."""
    return (method == "auto" or p == 2) and stays_sparse([A], matrices_in(constraints), p != 2, solves)


def fit_quickly(A: Any, b: Any, lb: Any, ub: Any, p: float, slopes: Slopes) -> FitResult | None:
    """A fit with no options, if its arrays are plain. Reading a `MatrixProblem` takes longer than a
    small fit, and is left until one is needed."""
    outcome = fit_plain_arrays(A, b, lb, ub, p != 1, slopes)
    if not isinstance(outcome, tuple):
        return outcome
    engine, found = outcome
    with np.errstate(all="ignore"):
        fit = Fit(MatrixProblem(A, b, lb, ub, None, None, None), p, engine=engine)
        found = fit.review(b, slopes, found)
    return publish(FitResult, found)


def bvmm(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    p: float,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    method: str = "auto",
    start: Result | ArrayLike | None = None,
    max_iter: int | None = None,
) -> FitResult:
    """Minimise ``norm((A @ x - b) / sigma, p)`` subject to ``lb <= x <= ub``.

    The name is Stark and Parker's: bounded-variable minimum misfit.

    Parameters
    ----------
    A, b, lb, ub, constraints
        As in `solve`, but `A` may not be an operator.
    p : {1, 2, numpy.inf}
        The 1-norm ignores blunders. The infinity norm makes the largest residual least.
    sigma : float or array_like of shape (m,) or (m, m), optional
        As in `solve`. For a covariance matrix, the norm is that of ``inv(L) @ (A @ x - b)``, with
        ``L`` its lower Cholesky factor.
    method : {"auto", "descent", "bvls"}, optional
        Claerbout and Muir's edge descent, or Stark and Parker's reduction to least squares. Descent is
        the faster, and ``"auto"`` takes it; on tall data it starts from an interior-point guess.
        With ``p=2`` all three are `solve`. Only ``"auto"`` keeps a large sparse ``A`` sparse.
    start : Result or array_like of shape (n,) or (n, k), optional
        An earlier result, or a guess at ``x``. It changes the time taken and not the misfit. Columns of
        ``b`` with no start of their own start from the column before.
    max_iter : int, optional
        The most iterations for each problem; by default 100 for each datum, unknown and constraint
        row, plus 1000.

    Returns
    -------
    FitResult
        For ``p=1`` and infinity, ``x`` is a vertex of the optimal set, unless that is far
        larger than the data or ill-conditioned.

    Raises
    ------
    ValueError, TypeError, InfeasibleError
        As in `solve`, and for any other `p` or `method`.

    Warns
    -----
    ConvergenceWarning
        If the result is not proved optimal. It then holds the best feasible point found.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> A, b = [[1, 0], [1, 1], [1, 2], [1, 3], [1, 4]], [1, 3, 500, 7, 9]
    >>> result = bvls.bvmm(A, b, p=1)
    >>> result.x, result.misfit
    (array([1., 2.]), 495.0)
    >>> bvls.bvmm([[1], [1], [1]], [1, 2, 9], p=np.inf).x
    array([5.])
    """
    p, method = as_norm(p), as_choice(method, "method", METHODS)
    plain = sigma is constraints is start is max_iter is None and p != 2 and method != "bvls"
    if plain and (result := fit_quickly(A, b, lb, ub, p, EVEN)):
        return result
    sparse = keeps_sparse(A, constraints, p, method)
    problem = MatrixProblem(A, b, lb, ub, sigma, constraints, max_iter, sparse=sparse, start=start)
    fit = fit_for(problem, p, method)
    return fit_all(fit, start, lambda b, _: fit.solve(b, EVEN))


def asymmetric_fit(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    above: ArrayLike = 1,
    below: ArrayLike = 1,
    constraints: Constraints | None = None,
    start: Result | ArrayLike | None = None,
    max_iter: int | None = None,
) -> FitResult:
    """Minimise the cost of the residuals, at one rate for data above the model and another below.

    With ``r = b - A @ x``, the misfit is ``sum(above * maximum(r, 0) + below * maximum(-r, 0))``.

    Parameters
    ----------
    A, b, lb, ub, constraints
        As in `solve`, but `A` may not be an operator.
    start, max_iter
        As in `bvmm`.
    above, below : float or array_like of shape (m,), optional
        The cost per unit of a datum lying above, or below, the model. Infinity forbids that side,
        which then holds to rounding and costs nothing; a huge finite cost would magnify that rounding.

    Returns
    -------
    FitResult

    Raises
    ------
    ValueError
        For a negative cost.
    InfeasibleError
        If no ``x`` keeps off the forbidden sides; its ``data_rows`` say which conflict.

    Examples
    --------
    The lowest line with no datum above it:

    >>> import bvls, numpy as np
    >>> A, b = [[1, 0], [1, 1], [1, 2], [1, 3]], [0, 2, 3, 1]
    >>> bvls.asymmetric_fit(A, b, above=np.inf).x
    array([1., 1.])
    """
    others = {"above": above, "below": below, "start": start}
    sparse = keeps_sparse(A, constraints, 1)
    problem = MatrixProblem(A, b, lb, ub, None, constraints, max_iter, sparse=sparse, **others)
    slopes = Slopes(as_slope(above, "above", problem.m), as_slope(below, "below", problem.m))
    fit = fit_for(problem, 1)
    return fit_all(fit, start, lambda b, _: fit.solve(b, slopes))


def quantile_fit(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    q: ArrayLike = 0.5,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    start: Result | ArrayLike | None = None,
    max_iter: int | None = None,
) -> FitResult:
    """Quantile regression: the model that has a fraction `q` of the data below it.

    This is `asymmetric_fit` of the weighted residuals with ``above=q`` and ``below=1 - q``, and the
    misfit is that cost. ``A`` needs a column of ones if an intercept is wanted.

    Parameters
    ----------
    A, b, lb, ub, constraints
        As in `solve`, but `A` may not be an operator.
    sigma, start, max_iter
        As in `bvmm`.
    q : float or array_like of shape (k,), optional
        From 0 to 1. A vector is solved as a warm sequence, and gives the result a last axis, after
        that of the columns of ``b``. The ends give the limiting fits, which enclose the data tightly.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> import bvls
    >>> bvls.quantile_fit([[1]] * 5, [3, 1, 4, 15, 9], q=[0, 0.3, 0.5, 1]).x
    array([[ 1.,  3.,  4., 15.]])
    """
    plain = sigma is constraints is start is max_iter is None
    slopes = Slopes(q, 1 - q) if plain and isinstance(q, float) and 0 < q < 1 else None
    if slopes and (result := fit_quickly(A, b, lb, ub, 1, slopes)):
        return result
    fractions = as_fractions(q)
    sparse = keeps_sparse(A, constraints, 1, solves=fractions.size)
    problem = MatrixProblem(A, b, lb, ub, sigma, constraints, max_iter, sparse=sparse, start=start)
    fit = fit_for(problem, 1)
    return fit_all(fit, start, lambda b, q: fit_quantile(fit, b, q), fractions)
