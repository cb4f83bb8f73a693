"""Warnings, and the error for limits that nothing satisfies."""

import inspect
import warnings
from collections.abc import Sequence
from typing import NoReturn

import numpy as np


class InfeasibleError(ValueError):
    """No ``x`` within the bounds satisfies the constraints, or fits the data as well as was asked.

    The rows and bounds named are one conflict, which dropping any of them would resolve.
    There may be others.

    Attributes
    ----------
    rows : tuple of int
        The rows in conflict, counted through all the constraints in their order.
    data_rows : tuple of int
        The data that are part of the conflict: by a forbidden side in `asymmetric_fit`, or by the
        exact fit of `simplest_model`.
    variables : tuple of int
        The variables whose bounds are part of the conflict.
    violation : float
        Every ``x`` within the bounds misses a limit of one of those rows by at least this much.
    least_misfit : float
        If ``chi`` was too small, the least misfit of any model; otherwise NaN.

    Examples
    --------
    >>> import bvls
    >>> try:
    ...     bvls.solve([[1, 2]], [1], ub=0.25, constraints=bvls.sum_to(2))
    ... except bvls.InfeasibleError as error:
    ...     print(error.rows, error.variables, error.violation)
    (0,) (0, 1) 0.5
    """

    rows: tuple[int, ...] = ()
    data_rows: tuple[int, ...] = ()
    variables: tuple[int, ...] = ()
    violation: float = np.nan
    least_misfit: float = np.nan


def listing(noun: str, indices: Sequence[int]) -> str:
    """Such as "rows 0, 4", cut short if it is long."""
    more = f" and {len(indices) - 10} more" if len(indices) > 10 else ""
    return f"{noun}{'s' * (len(indices) > 1)} {', '.join(map(str, indices[:10]))}{more}"


def refuse_conflict(
    rows: Sequence[int],
    variables: Sequence[int],
    violation: float,
    data_rows: Sequence[int] = (),
    demand: str = "",
) -> NoReturn:
    """Raise an InfeasibleError with these attributes. `demand` is what x should do to the data."""
    bounds = f" within the bounds on {listing('variable', variables)}" if variables else ""
    demands = [f"{demand} {listing('data row', data_rows)}"] if data_rows else []
    demands += [f"satisfies {listing('constraint row', rows)}"] if rows else []
    error = InfeasibleError(
        f"no x{bounds} {' and '.join(demands)}: a limit must be missed by at least {violation:.6g}"
    )
    error.rows, error.data_rows = tuple(rows), tuple(data_rows)
    error.variables, error.violation = tuple(variables), violation
    raise error from None


def refuse_chi(chi: float, least: float) -> NoReturn:
    error = InfeasibleError(f"no x fits to within chi = {chi:.9g}: the least misfit is {least:.9g}")
    error.least_misfit, error.violation = least, least - chi
    raise error


def refuse_radius(radius: float, least: float) -> NoReturn:
    error = InfeasibleError(f"no x is within radius = {radius:.9g}: the least norm is {least:.9g}")
    error.violation = least - radius
    raise error


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """On behalf of the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bvls":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
