"""Confidence intervals for linear functionals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.aliases import Progress
from .._inputs.arrays import as_functionals, as_real, as_vector, check_size
from .._inputs.constraints import Constraints
from .._inputs.matrix_problem import MatrixProblem
from .._inputs.options import as_confidence, as_flag, check_options
from .._result.classes import ConvergenceWarning
from .._result.errors import warn
from .._robust.api import keeps_sparse
from .one_at_a_time import one_at_a_time_ends
from .question import Ends, Question
from .result import ConfidenceInterval
from .simultaneous import allowed_misfits, simultaneous_ends


def shaped(array: NDArray[Any], shape: tuple[int, ...]) -> Any:
    return array.reshape(shape) if shape else array.item()


def warn_of_failures(ends: Ends) -> None:
    if count := np.count_nonzero(ends.empty):
        message = f"{count} of {ends.empty.size} intervals are empty, and are given as NaN: "
        advice = "the data contradict the bounds or constraints, or sigma is too small."
        warn(message + advice, ConvergenceWarning)
    if count := np.count_nonzero(~ends.proved & ~ends.empty):
        message = f"{count} of {ends.empty.size} intervals could not be proved, and may not cover."
        warn(message, ConvergenceWarning)


def confidence_interval(
    c: ArrayLike,
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    confidence: float = 0.95,
    simultaneous: bool = True,
    guess: ArrayLike | None = None,
    constraints: Constraints | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> ConfidenceInterval:
    """Intervals that hold the true ``c @ x`` with a probability of at least `confidence`.

    The guarantee needs ``b = A @ x + errors``, with normal errors of zero mean and a true ``x`` that
    obeys the bounds and constraints. It holds for every such ``x``, and for ``A`` of any rank. With no
    bounds or constraints the intervals are Scheffe's, or Student's if they are not `simultaneous`.

    Parameters
    ----------
    c : array_like, shape (n,) or (j, n)
        The functional, or one in each row. ``numpy.eye(n)`` gives an interval for every unknown.
    A : array_like or sparse array, shape (m, n)
        The matrix that turns a model into data.
    b : array_like, shape (m,) or (m, k)
        The data, or those of a separate experiment in each column.
    lb, ub, constraints
        What is known of the true ``x``, as in `solve`.
    sigma : float or array_like of shape (m,) or (m, m), optional
        The standard errors of the data, or their covariance. By default the errors are independent and
        of one unknown size, which is estimated for each column of `b`.
    confidence : float, optional
        Between 0 and 1.
    simultaneous : bool, optional
        If true, all the intervals of a column hold together with that probability, even for
        functionals that were chosen after seeing the data. If false, each holds alone.
    guess : array_like, shape (n,), optional
        The model near which one-at-a-time intervals are to be narrowest. It must not come from `b`:
        take it from theory or from other data. A poor guess costs width, and never coverage. By default
        there are four, at several depths inside the bounds and constraints, and the intervals allow for
        the choice among them. Simultaneous intervals use no guess.
    workers : int, optional
        The most threads to use. The result does not depend on it.
    progress : bool or callable, optional
        As in `solve`, counting functionals.

    Returns
    -------
    ConfidenceInterval
        Its ends have the shape (j, k), without the axis of a `c` or `b` that is a vector.

    Raises
    ------
    ValueError, TypeError
        As in `solve`; for a `confidence` that is not between 0 and 1; and if `sigma` is not given and
        the rank of `A` is ``m``, which leaves nothing to estimate it from.
    InfeasibleError
        If no model obeys the bounds and constraints.

    Warns
    -----
    ConvergenceWarning
        If an interval is empty because the data contradict those, or if an end is not proved.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> c, A, b = np.eye(2), np.eye(2), [1, 5]
    >>> found = bvls.confidence_interval(c, A, b, lb=0, sigma=1)
    >>> found.lower.round(2), found.upper.round(2)
    (array([0.  , 2.55]), array([3.45, 7.45]))
    >>> found = bvls.confidence_interval(c, A, b, lb=0, sigma=1, simultaneous=False)
    >>> found.lower.round(2), found.upper.round(2)
    (array([0.  , 3.04]), array([2.96, 6.96]))
    """
    confidence, simultaneous = as_confidence(confidence), as_flag(simultaneous, "simultaneous")
    check_options(workers, progress)
    functionals = as_real(c, "c")
    sparse = keeps_sparse(A, constraints, 2, solves=2 * len(np.atleast_2d(functionals)))
    problem = MatrixProblem(A, b, lb, ub, sigma, constraints, None, sparse=sparse, c=c, guess=guess)
    rows = as_functionals(functionals, problem.n)
    model = None if guess is None else as_vector(guess, "guess", problem.n)
    check_size("the result", (3, len(rows), *problem.tail))
    with np.errstate(all="ignore"):
        question = Question(rows, problem, confidence, workers)
        if simultaneous:
            ends, chi = simultaneous_ends(question, progress), allowed_misfits(question)
        else:
            ends, chi = one_at_a_time_ends(question, model, progress), np.full(question.count, np.nan)
    warn_of_failures(ends)
    each = ends.lower, ends.upper, ends.proved & ~ends.empty, ends.empty
    shape = functionals.shape[:-1] + problem.tail
    lower, upper, success, empty = (shaped(part, shape) for part in each)
    noise, allowed = shaped(question.noise, problem.tail), shaped(chi, problem.tail)
    return ConfidenceInterval(
        lower, upper, success, empty, noise, allowed, question.space.rank, confidence, simultaneous
    )
