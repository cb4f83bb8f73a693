"""Stacks: a different problem for every pixel, in one call.

As in ``numpy.linalg``, the problems lie along the *leading* axes of the arguments, which broadcast.
Each gets the answer, and the test for success, that the function of the same name in `bvls` gives it.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base.aliases import Progress
from ._batch.jobs import Damped, Fits, LeastSquares
from ._batch.run import run
from ._inputs.constraints import Constraints
from ._inputs.options import as_norm
from ._inputs.sparsity import matrices_in, stays_sparse
from ._inputs.stacks import Stack
from ._regularization.api import as_selector
from ._result.classes import Result
from ._result.stacked import StackFitResult, StackRegularizedResult, StackResult

__all__ = [
    "StackFitResult",
    "StackRegularizedResult",
    "StackResult",
    "bvmm",
    "quantile_fit",
    "regularize",
    "solve",
]


def _is_sparse(A: Any, constraints: Any, linear: bool = False) -> bool:
    """Whether each problem alone would be kept sparse. The first dense matrix speaks for all."""
    if isinstance(A, np.ndarray) and A.ndim > 2 and A.size:
        A = A[(0,) * (A.ndim - 2)]
    return stays_sparse([A], matrices_in(constraints), linear)


def solve(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    start: Result | ArrayLike | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> StackResult:
    """Minimise ``norm((A @ x - b) / sigma)`` subject to ``lb <= x <= ub``, for each problem of a stack.

    Parameters
    ----------
    A : array_like, shape (..., m, n)
        A matrix for each problem, or one for all. One for all may be a sparse array.
    b : array_like, shape (..., m)
    lb, ub : float or array_like of shape (..., n), optional
        ``None`` or an infinity is no bound. A last axis of length 1 gives all the variables one bound.
    sigma : float or array_like of shape (..., m), optional
        The standard errors, where an infinity drops a datum. A last axis of length 1 gives all the data
        of a problem one error. It is never a covariance.
    constraints : scipy.optimize.LinearConstraint or list of them, optional
        As in `bvls.solve`. All the problems share them.
    start : Result or array_like of shape (..., n), optional
        A guess at each ``x``. Without one a problem starts cold, as it does where an earlier result has
        NaN.
    nan_policy : {"raise", "omit", "propagate"}, optional
        What NaN or a masked entry does. ``"omit"`` drops a datum that has one in ``b``, ``sigma`` or
        its row of ``A``. ``"propagate"`` gives that problem NaN and the status ``INVALID_DATA``. Under
        both, so does an infinite datum, an error that is not positive, or NaN in a bound. A problem
        whose data are all omitted is solved like any other: its ``x`` is zero, or the nearest bound.
    max_iter : int, optional
        As in `bvls.solve`, for each problem.
    workers : int, optional
        Threads that share the problems; by default as many as the job can use, and never more than the
        cores. The result does not depend on it.
    progress : bool or callable, optional
        ``True`` shows a tqdm bar over the problems. A callable is called as ``progress(done, total)``,
        from the calling thread.

    Returns
    -------
    StackResult
        A problem whose constraints nothing satisfies has NaN and the status ``INFEASIBLE``.

    Raises
    ------
    ValueError, TypeError
        For input that is not real or has the wrong shape, for ``lb > ub``, and as `nan_policy` says.

    Warns
    -----
    ConvergenceWarning
        Once, with a count, if any problem is not solved.

    Examples
    --------
    One line through three points, for two pixels. The second has a gap.

    >>> import bvls, numpy as np
    >>> A, b = [[1, 0], [1, 1], [1, 2]], [[1, 3, 5], [4, np.nan, 0]]
    >>> result = bvls.batch.solve(A, b, lb=0, nan_policy="omit")
    >>> result.x
    array([[1., 2.],
           [2., 0.]])
    >>> result.success
    array([ True,  True])
    """
    stack = Stack(
        A, b, lb, ub, sigma, constraints, start, nan_policy, max_iter, _is_sparse(A, constraints)
    )
    result: StackResult = run(LeastSquares(stack), workers, progress)
    return result


def bvmm(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    p: float,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    start: Result | ArrayLike | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> StackFitResult:
    """Minimise ``norm((A @ x - b) / sigma, p)`` within the bounds, for each problem of a stack.

    Parameters
    ----------
    A, b, lb, ub, sigma, constraints, start, nan_policy, workers, progress
        As in `solve`, whose errors and warning it shares.
    p : {1, 2, numpy.inf}
        One norm for all the problems.
    max_iter : int, optional
        As in `bvls.bvmm`, for each problem.

    Returns
    -------
    StackFitResult

    Examples
    --------
    >>> import bvls
    >>> bvls.batch.bvmm([[1], [1], [1]], [[1, 2, 900], [-700, 5, 6]], p=1).x
    array([[2.],
           [5.]])
    """
    sparse = _is_sparse(A, constraints, as_norm(p) != 2)
    stack = Stack(A, b, lb, ub, sigma, constraints, start, nan_policy, max_iter, sparse)
    result: StackFitResult = run(Fits(stack, as_norm(p)), workers, progress)
    return result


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
    nan_policy: str = "raise",
    max_iter: int | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> StackFitResult:
    """Quantile regression, as `bvls.quantile_fit` does it, for each problem of a stack.

    Parameters
    ----------
    A, b, lb, ub, sigma, constraints, start, nan_policy, max_iter, workers, progress
        As in `bvmm`.
    q : float or array_like of shape (...), optional
        From 0 to 1. Along an axis on which only `q` changes, each fit starts from the one before, so
        keep those quantiles in order.

    Returns
    -------
    StackFitResult

    Examples
    --------
    Three quantiles of each of two samples:

    >>> import bvls, numpy as np
    >>> b = np.array([[3, 1, 4, 15, 9], [2, 7, 1, 8, 28]])
    >>> bvls.batch.quantile_fit(np.ones((5, 1)), b[:, None], q=[0.1, 0.5, 0.9]).x[..., 0]
    array([[ 1.,  4., 15.],
           [ 1.,  7., 28.]])
    """
    sparse = _is_sparse(A, constraints, True)
    stack = Stack(A, b, lb, ub, sigma, constraints, start, nan_policy, max_iter, sparse, q=q)
    result: StackFitResult = run(Fits(stack, 1), workers, progress)
    return result


def regularize(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    damping: ArrayLike | None = None,
    radius: ArrayLike | None = None,
    chi: ArrayLike | None = None,
    rule: str | None = None,
    L: Any = None,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    start: Result | ArrayLike | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> StackRegularizedResult:
    """Damped least squares, as `bvls.regularize` does it, for each problem of a stack.

    Give exactly one of `damping`, `radius`, `chi` and `rule`. Each problem gets its own damping.

    Parameters
    ----------
    A, b, lb, ub, sigma, constraints, start, nan_policy, workers, progress
        As in `solve`, whose errors and warning it shares.
    damping, radius, chi : float or array_like of shape (...), optional
        As in `bvls.regularize`: the weight of ``norm(L @ x)``, the most that it may be, or the most
        misfit.
    rule : {"gcv", "lcurve"}, optional
    L : array_like, sparse array or operator, shape (k, n), optional
        One for all the problems; by default the identity.
    max_iter : int, optional
        As in `solve`, for any one damping.

    Returns
    -------
    StackRegularizedResult
        A problem that cannot meet its `radius` or `chi` has NaN and the status ``INFEASIBLE``.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> result = bvls.batch.regularize(np.eye(3), [6, 8, -1], lb=0, radius=[2.5, 5, 50])
    >>> result.x
    array([[1.5, 2. , 0. ],
           [3. , 4. , 0. ],
           [6. , 8. , 0. ]])
    >>> result.interior
    array([False, False,  True])
    """
    selector, value = as_selector(damping, radius, chi, rule)
    option, sparse = {selector: value} if rule is None else {}, _is_sparse(A, constraints)
    stack = Stack(A, b, lb, ub, sigma, constraints, start, nan_policy, max_iter, sparse, L, **option)
    result: StackRegularizedResult = run(Damped(stack, selector, L), workers, progress)
    return result
