"""The least value of a convex quadratic within bounds and constraints."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.aliases import Array
from .._base.threads import count_threads, run_all
from .._inputs.arrays import as_starts
from .._inputs.constraints import Constraints
from .._inputs.fast_path import default_max_iter
from .._inputs.labels import check_agreement
from .._inputs.options import as_count
from .._result.classes import ConvergenceWarning, Result, Status, Stored, message_for
from .._result.errors import warn
from .._result.solution import Solution
from .kkt import is_settled, is_vast, rounding_of_value, with_own_multipliers
from .program import Program
from .proximal import finish, first_fit, is_one_fit

FIELDS: tuple[str, ...] = Result.__match_args__  # of a Solution, whose `misfit` here holds the value


@dataclass(frozen=True, eq=False, repr=False)
class QuadraticResult(Stored):
    """The result of `solve_quadratic`.

    When ``g`` has ``k`` columns, every attribute but ``message`` gains a last axis of length ``k``.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The solution. It obeys the bounds exactly.
    value : float
        ``x @ H @ x / 2 + g @ x``.
    active, multipliers, constraint_multipliers : ndarray
        As in `Result`. With ``C`` the constraint rows,
        ``H @ x + g + multipliers + C.T @ constraint_multipliers == 0``.
    optimality : float
        The largest entry of the left side of that equation, relative to the size of its terms when
        ``H`` is scaled to have a unit diagonal. Success needs 1e-12 or less.
    status : Status
    n_iter, n_refactor : int
        As in `Result`, over all the least-squares problems that were solved.
    """

    x: Array
    value: float | Array
    active: NDArray[np.intp]
    multipliers: Array
    constraint_multipliers: Array
    optimality: float | Array
    status: Status | NDArray[np.intp]
    n_iter: int | NDArray[np.intp]
    n_refactor: int | NDArray[np.intp]

    @property
    def success(self) -> bool | NDArray[np.bool_]:
        """Whether ``x`` is optimal to rounding."""
        return self.status == Status.OPTIMAL

    @property
    def message(self) -> str:
        """The status in words."""
        return message_for(self.status)

    def __repr__(self) -> str:
        if isinstance(self.status, Status):
            return f"<QuadraticResult: {self.status.name}, value {self.value:.6g}>"
        count = f"{np.count_nonzero(self.success)} of {self.status.size}"
        return f"<QuadraticResult: {count} columns optimal>"


def solve_columns(
    program: Program, start: Array | None, max_iter: int, workers: int | None
) -> Solution:
    """Rounding tilts the flat directions of a singular H, and an undamped fit may follow one far.

    So a vast x stands only if it beats the proximal steps by more than its own rounding.
    """
    damped = not is_one_fit(program)
    found = solve_from_fit(program, damped, start, max_iter, workers)
    if program.is_singular and not damped and (vast := is_vast(program, program.g, found)).any():
        again = solve_from_fit(program, True, start, max_iter, workers).after(found)
        beaten = found.misfit + rounding_of_value(program, found) < again.misfit
        chosen = vast & again.success & ~(beaten & found.success)
        for name in FIELDS:
            getattr(found, name)[..., chosen] = getattr(again, name)[..., chosen]
    return with_own_multipliers(program, found)


def solve_from_fit(
    program: Program, damped: bool, start: Array | None, max_iter: int, workers: int | None
) -> Solution:
    """Most columns are solved by the first fit. The others go on by themselves."""
    found = first_fit(program, damped, start, max_iter, workers)
    unfinished = np.flatnonzero(~is_settled(program, program.g, found))

    def finish_column(j: int) -> Iterator[int]:
        with np.errstate(all="ignore"):
            fit = Solution(*[getattr(found, name)[..., [j]] for name in FIELDS])
            fit = finish(program, program.g[:, [j]], fit, max_iter)
        for name in FIELDS:
            getattr(found, name)[..., [j]] = getattr(fit, name)
        yield 1

    if len(unfinished):
        count = count_threads(workers, len(unfinished) * program.n**3, len(unfinished))
        run_all([finish_column(int(j)) for j in unfinished], count, lambda done: None)
    return found


def solve_quadratic(
    H: Any,
    g: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    constraints: Constraints | None = None,
    start: QuadraticResult | ArrayLike | None = None,
    max_iter: int | None = None,
    workers: int | None = None,
) -> QuadraticResult:
    """Minimise ``x @ H @ x / 2 + g @ x`` subject to ``lb <= x <= ub`` and the constraints.

    If ``H`` is ``A.T @ A`` and you have ``A``, call `solve`: forming ``H`` squares the condition.

    Parameters
    ----------
    H : array_like or sparse array, shape (n, n)
        Symmetric and positive semidefinite, to about 1e-10 of its diagonal. It may be singular, or
        zero. It is made dense.
    g : array_like, shape (n,) or (n, k)
        The linear term, or a column for each of ``k`` problems.
    lb, ub, constraints, start, max_iter, workers
        As in `solve`.

    Returns
    -------
    QuadraticResult

    Raises
    ------
    ValueError
        If ``H`` is not symmetric or not semidefinite, or if the problem is unbounded.
    InfeasibleError
        If no ``x`` within the bounds satisfies the constraints.

    Warns
    -----
    ConvergenceWarning
        If the result is not proved optimal. It then holds the best feasible point found.

    Examples
    --------
    The portfolio of least variance:

    >>> import bvls
    >>> covariance = [[1, 0, 1.5], [0, 3, 0], [1.5, 0, 4]]
    >>> whole = bvls.sum_to(3)
    >>> result = bvls.solve_quadratic(covariance, [0, 0, 0], lb=0, constraints=whole)
    >>> result.x, round(result.value, 12)
    (array([0.75, 0.25, 0.  ]), 0.375)
    """
    start = start.x if isinstance(start, QuadraticResult) else start
    check_agreement(H=H, g=g, lb=lb, ub=ub, start=start)
    with np.errstate(all="ignore"):
        program = Program(H, g, lb, ub, constraints)
        limit = as_count(max_iter, "max_iter") or default_max_iter(program.n + len(program.rows.H))
        starts = None if start is None else as_starts(start, program.n, program.tail)
        found = solve_columns(program, starts, limit, workers)
    fields = {name: getattr(found, name) for name in FIELDS}
    fields["value"] = fields.pop("misfit")
    if not program.tail:
        fields = {name: v[:, 0] if v.ndim == 2 else v.item() for name, v in fields.items()}
        fields["status"] = Status(fields["status"])
    result = QuadraticResult(**fields)
    if np.any(result.status):
        warn(result.message, ConvergenceWarning)
    return result
