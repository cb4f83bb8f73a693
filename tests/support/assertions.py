"""Judges of a result that owe nothing to the solver."""

import itertools
import math

import numpy as np
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint

EPS = np.finfo(float).eps
# Evaluating A x - b in float64 has an error of a few EPS times the size; this allows for long sums.
ROUNDING = 100 * EPS
# The documented limit for success, where the condition of the active rows magnifies rounding.
MAGNIFIED = 1e-12
# Allowances for rounding grow with x, and would excuse anything if it ran off. So they stop growing at
# this many times the size of the data, and nothing may be in more doubt than the part below.
VAST = 1e4
WORST_GAP = 1e-6


def column_norms(A):
    """The squares of a kernel's far tail would underflow."""
    return np.hypot.reduce(np.asarray(A, float), axis=0, initial=0)


def size_of(problem, x):
    """norm(b) + norm(s * x), where s holds the norms of the columns."""
    return np.linalg.norm(problem.b) + np.linalg.norm(column_norms(problem.A) * x)


def halves(array):
    """Two parts with so few digits that their products are exact."""
    fraction, exponent = np.frexp(array)
    head = np.ldexp(np.round(fraction * 2**26), exponent - 26)
    return head, array - head


def exact_difference(b, A, x):
    """``b - A @ x``, rounded once."""
    terms = [-part * factor for part in halves(np.asarray(A, float)) for factor in halves(x)]
    return np.array(
        list(map(math.fsum, np.column_stack([np.broadcast_to(b, len(A)), *terms]).tolist()))
    )


def residual_of(problem, x):
    """In extended precision, or exactly if its terms cancel too far for that."""
    A, b = problem.A, problem.b
    if (abs(A) @ abs(x)).max(initial=0) > VAST * abs(b).max(initial=0):
        return exact_difference(b, A, x).astype(np.longdouble)
    return b - A.astype(np.longdouble) @ x


def misfit_of(problem, x):
    return float(np.linalg.norm(residual_of(problem, x)))


def scales_of(problem, x, constraint=None, p=2):
    """The size of the data, with what the limits force and the misfit; and that of each row to match.

    A row with a variable that A does not see has no scale in common with the data.
    """
    A, b, lb, ub = problem
    columns = np.linalg.norm(np.r_[A, np.zeros((1, len(x)))].astype(np.longdouble), p, axis=0)
    size = sum(
        np.linalg.norm(np.r_[v, 0].astype(np.longdouble), p) for v in (b, residual_of(problem, x))
    )
    size += columns @ abs(np.clip(0, lb, ub))
    if constraint is None:
        return size, None
    units = abs(constraint.A) @ (1 / np.where(columns, columns, np.inf))
    size += (abs(np.clip(0, constraint.lb, constraint.ub)) / np.where(units, units, np.inf)).max(
        initial=0
    )
    return size, np.where(constraint.A[:, columns == 0].any(axis=1), np.inf, units * size)


def has_full_rank(A):
    """If so, x cannot run off. The solvers draw the line at an estimate of 1e13."""
    A = A[:, A.any(axis=0)]
    return len(A) >= A.shape[1] and np.linalg.cond(A / abs(A).max(axis=0)) < 1e15


def assert_size_is_no_excuse(problem, x, constraint=None, misfit=None, p=2):
    """The misfit is that of x and the rows hold, on a scale that does not grow with x."""
    size, rows = scales_of(problem, x, constraint, p)
    if misfit is not None:
        residual = np.r_[residual_of(problem, x), 0]
        assert abs(misfit - np.linalg.norm(residual, p)) <= ROUNDING * VAST * size
    if constraint is not None:
        # The solvers measure columns in their own ways, which differ from this by a small factor.
        values, slack = -exact_difference(0, constraint.A, x), 10 * MAGNIFIED * VAST * rows
        if np.any(np.maximum(constraint.lb - values, values - constraint.ub) > slack) and has_full_rank(
            problem.A
        ):
            slack = 10 * WORST_GAP * rows
        assert np.all((constraint.lb - slack <= values) & (values <= constraint.ub + slack))


def assert_sides_agree(problem, result):
    """The bounds hold exactly, and `active` and the multipliers' signs match x."""
    _, _, lb, ub = problem
    x, active, multipliers = result.x, result.active, result.multipliers
    assert result.success
    assert np.all((lb <= x) & (x <= ub))
    assert_array_equal(active != 0, (x == lb) | (x == ub))
    assert_array_equal(x[active < 0], lb[active < 0])
    assert_array_equal(x[active > 0], ub[active > 0])
    assert np.all(np.where(active == 0, multipliers == 0, active * multipliers >= 0))


def assert_optimal(problem, result):
    """The Kuhn-Tucker conditions hold to rounding, and every field tells the truth."""
    A, x, multipliers = problem.A, result.x, result.multipliers
    assert_sides_agree(problem, result)
    allowed = ROUNDING * size_of(problem, x)
    assert np.all(abs(residual_of(problem, x) @ A - multipliers) <= allowed * column_norms(A))
    assert abs(result.misfit - misfit_of(problem, x)) <= allowed
    assert 0 <= result.optimality <= ROUNDING
    assert_size_is_no_excuse(problem, x, misfit=result.misfit)


def assert_no_worse(problem, x, rival):
    """The Kuhn-Tucker test alone is weak when A is ill conditioned; a rival's misfit is not.

    The allowance is the solver's stated one: a residual of 4 EPS times the size is an exact fit, and
    a slope of (16 + sqrt(m)) EPS along the way to the rival is flat. An x that is vastly larger than
    its rival is allowed no more for that.
    """
    distance = np.linalg.norm(np.linalg.norm(problem.A, axis=0) * (x - rival))
    sizes = size_of(problem, x) + size_of(problem, rival)
    most = VAST * size_of(problem, rival)
    rounding = EPS * (4 * min(sizes, most) + (16 + np.sqrt(len(problem.b))) * min(distance, most))
    assert misfit_of(problem, x) <= misfit_of(problem, rival) * (1 + 1e-12) + rounding


def size_with_rows(problem, x):
    """A variable that A does not see still brings its rounding to those that it is tied to."""
    norms = np.linalg.norm(problem.A, axis=0)
    return np.linalg.norm(problem.b) + np.linalg.norm(np.where(norms, norms, norms.max(initial=0)) * x)


def assert_feasible(constraint, x):
    H = constraint.A
    slack = MAGNIFIED * (abs(H).sum(axis=1) * abs(x).max(initial=0) + abs(H @ x))
    assert np.all((constraint.lb - slack <= H @ x) & (H @ x <= constraint.ub + slack))


def assert_kuhn_tucker(problem, constraint, result):
    A, H, x, forces = problem.A, constraint.A, result.x, result.constraint_multipliers
    assert_sides_agree(problem, result)
    limit = np.where(forces > 0, constraint.ub, constraint.lb)
    held = [np.where(forces, limit, side) for side in (constraint.lb, constraint.ub)]
    assert_feasible(LinearConstraint(H, *held), x)
    size, norms = size_with_rows(problem, x), np.linalg.norm(A, axis=0)
    imbalance = residual_of(problem, x) @ A - result.multipliers - forces @ H
    scale = size * np.where(norms, norms, norms.max(initial=0)) + abs(forces) @ abs(H)
    assert np.all(abs(imbalance) <= 2 * MAGNIFIED * scale)  # the solver's norms are powers of two
    assert abs(result.misfit - misfit_of(problem, x)) <= ROUNDING * size
    assert_size_is_no_excuse(problem, x, constraint, result.misfit)


def misfit_on_limits(rows, result):
    """The misfit if the held rows met their limits exactly. A rounded x misses them, and each miss
    moves half the squared misfit by the row's multiplier times the miss."""
    if rows is None:
        return result.misfit
    forces = result.constraint_multipliers
    values = rows.A @ result.x.astype(np.longdouble)
    limits = np.where(forces > 0, rows.ub, np.where(forces < 0, rows.lb, values))
    return np.sqrt(max(np.longdouble(result.misfit) ** 2 + 2 * forces @ (values - limits), 0))


def assert_same_optimum(problem, result, rival, rows=None):
    sizes = size_with_rows(problem, result.x) + size_with_rows(problem, rival.x)
    assert abs(misfit_on_limits(rows, result) - misfit_on_limits(rows, rival)) <= MAGNIFIED * sizes
    assert abs(result.misfit - rival.misfit) <= WORST_GAP * scales_of(problem, result.x)[0]


def by_enumeration(problem):
    """The best feasible point over every active set of a tiny problem."""
    A, b, lb, ub = problem
    candidates = []
    for sides in itertools.product([-1, 0, 1], repeat=len(lb)):
        free = np.equal(sides, 0)
        x = np.where(free, 0, np.where(np.less(sides, 0), lb, ub))
        if np.isfinite(x).all():
            x[free] = np.linalg.lstsq(A[:, free], b - A @ x, rcond=1e-12)[0]
            candidates.append(np.clip(x, lb, ub))
    return min(candidates, key=lambda x: misfit_of(problem, x))


def column_of(result, j):
    """One column of a result for many right-hand sides."""
    return type(result)(**{name: value[..., j] for name, value in vars(result).items()})


def assert_same_bits(result, other):
    assert vars(result).keys() == vars(other).keys()
    for name, value in vars(result).items():
        assert_array_equal(getattr(other, name), value, strict=True, err_msg=name)
