"""The meaning of ``constraints``: rows with limits, and the usual ones ready made."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array, Matrix
from .._base.matrices import by_rows, is_dense, scaled, stack
from .._result.errors import refuse_conflict
from .arrays import as_array, as_bound, as_real, as_sparse, check_finite, check_size, to_float
from .containers import first_true, is_sparse
from .differences import differences
from .options import as_flag, as_integer
from .sparsity import DENSE_ENTRIES

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

    Constraints: TypeAlias = LinearConstraint | list[LinearConstraint] | tuple[LinearConstraint, ...]
else:
    Constraints = Any


class Rows(NamedTuple):
    """``lb <= H @ x <= ub``, with H dense or sparse."""

    H: Matrix
    lb: Array
    ub: Array

    def dense(self) -> Rows:
        """In C order, as the kernels read it."""
        H = self.H if is_dense(self.H) else as_array(self.H, "the constraints")
        return self._replace(H=np.ascontiguousarray(H))


def recession_cone(low: Array, high: Array) -> tuple[Array, Array]:
    """The limits on a direction along which these limits set no end."""
    return np.where(low > -np.inf, 0, low), np.where(high < np.inf, 0, high)


def no_rows(n: int, sparse: bool = False) -> Rows:
    return Rows(by_rows((0, n)) if sparse else np.empty((0, n)), np.empty(0), np.empty(0))


def as_limits(value: Any, name: str, count: int, impossible: float) -> Array:
    limits = as_bound(value, name, count, -impossible)
    if (bad := np.isnan(limits) | (limits == impossible)).any():
        (i,) = first_true(bad)
        raise ValueError(f"{name}[{i}] is {limits[i]}; use {-impossible} for no limit")
    return limits


def is_constraint(value: Any) -> bool:
    # Anyone who has a LinearConstraint has imported its module, which is slow to import.
    optimize = sys.modules.get("scipy.optimize")
    return optimize is not None and isinstance(value, optimize.LinearConstraint)


def rows_of(constraint: Any, name: str, n: int, sparse: bool) -> Rows:
    if not is_constraint(constraint):
        raise TypeError(f"{name} must be a scipy.optimize.LinearConstraint, not {constraint!r:.60}")
    sparse = sparse and is_sparse(constraint.A)
    H = (as_sparse if sparse else as_real)(constraint.A, f"{name}.A")
    if H.ndim != 2 or H.shape[1] != n:
        raise ValueError(f"{name}.A must have {n} columns to match A, but has shape {H.shape}")
    if not sparse:
        check_finite(H := to_float(H, f"{name}.A"), f"{name}.A")
    lb = as_limits(constraint.lb, f"{name}.lb", H.shape[0], np.inf)
    return Rows(H, lb, as_limits(constraint.ub, f"{name}.ub", H.shape[0], -np.inf))


def as_rows(constraints: Any, n: int, sparse: bool = False) -> Rows | None:
    """Check, copy and stack the constraints, dense or `sparse`. None if they have no rows."""
    if constraints is None or (isinstance(constraints, Rows) and not len(constraints.lb)):
        return None
    if isinstance(constraints, Rows):
        return constraints._replace(H=by_rows(constraints.H)) if sparse else constraints.dense()
    if isinstance(constraints, (list, tuple)):
        parts = [rows_of(part, f"constraints[{i}]", n, sparse) for i, part in enumerate(constraints)]
    else:
        parts = [rows_of(constraints, "constraints", n, sparse)]
    if not sum(len(part.lb) for part in parts):
        return None
    blocks, lows, highs = zip(*parts, strict=True)
    H = by_rows(stack(blocks)) if sparse else np.ascontiguousarray(np.concatenate(blocks))
    lb, ub = np.concatenate(lows), np.concatenate(highs)
    if (lb > ub).any():
        (i,) = first_true(lb > ub)
        refuse_conflict([int(i)], [], float(lb[i] / 2 - ub[i] / 2))
    return Rows(H, lb, ub)


def shape_constraint(H: Any, lb: float, ub: float) -> LinearConstraint:
    """Its matrix is dense while that is small."""
    from scipy.optimize import LinearConstraint  # noqa: PLC0415

    return LinearConstraint(by_rows(H) if H.shape[1] ** 2 > DENSE_ENTRIES else H.toarray(), lb, ub)


def as_length(n: Any) -> int:
    length = as_integer(n, "n")
    if length < 0:
        raise ValueError(f"n must not be negative, but is {length}")
    check_size("the constraint", (4, length))
    return length


def sum_to(n: int, total: float = 1) -> LinearConstraint:
    """The constraint that the `n` unknowns add up to `total`.

    Examples
    --------
    >>> import bvls
    >>> bvls.solve([[1, 0], [0, 1]], [1, 0.5], lb=0, constraints=bvls.sum_to(2)).x
    array([0.75, 0.25])
    """
    from scipy.optimize import LinearConstraint  # noqa: PLC0415

    value = as_real(total, "total")
    if value.ndim or not np.isfinite(value):
        raise ValueError(f"total must be a finite number, not {total!r:.60}")
    return LinearConstraint(np.ones((1, as_length(n))), total, total)


def monotone(n: int, increasing: bool = True) -> LinearConstraint:
    """The constraint that the `n` unknowns never fall or, if not `increasing`, never rise.

    Row ``i`` is ``x[i + 1] - x[i]``. Beyond 2,896 unknowns the matrix is a sparse array.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> bvls.solve(np.eye(4), [1, 3, 2, 4], constraints=bvls.monotone(4)).x
    array([1. , 2.5, 2.5, 4. ])
    """
    limits = (0, np.inf) if as_flag(increasing, "increasing") else (-np.inf, 0)
    return shape_constraint(differences(as_length(n), 1), *limits)


def convex(n: int, *, t: ArrayLike | None = None) -> LinearConstraint:
    """The constraint that the `n` unknowns, as the values of a curve, never bend downwards.

    `t` holds their abscissae, which must rise and may be uneven; by default 0, 1, 2 and so on.
    Row ``i`` is the slope from point ``i + 1`` to the next, less the slope before it. By default
    that is ``x[i] - 2 * x[i + 1] + x[i + 2]``. Beyond 2,896 unknowns the matrix is a sparse array.

    Examples
    --------
    >>> import bvls, numpy as np
    >>> bvls.solve(np.eye(3), [1, 4, 1], constraints=bvls.convex(3)).x
    array([2., 2., 2.])
    >>> bvls.convex(3, t=[0, 1, 5]).A
    array([[ 1.  , -1.25,  0.25]])
    """
    if t is None:
        return shape_constraint(differences(as_length(n), 2), 0, np.inf)
    rises, abscissae = by_rows(differences(as_length(n), 1)), to_float(as_real(t, "t"), "t")
    if abscissae.shape != (n,):
        raise ValueError(f"t must have shape ({n},), not {abscissae.shape}")
    check_finite(abscissae, "t")
    with np.errstate(all="ignore"):
        inverse = 1 / np.diff(abscissae)
    if (bad := ~((inverse > 0) & (inverse < np.inf))).any():
        (i,) = first_true(bad)
        raise ValueError(
            f"t must rise, but t[{i}] is {abscissae[i]} and t[{i + 1}] is {abscissae[i + 1]}"
        )
    slopes = scaled(rises, inverse, None)
    return shape_constraint(slopes[1:] - slopes[:-1], 0, np.inf)
