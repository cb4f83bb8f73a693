"""Random stacks, and the judge of them: a loop over the single form, and the optimality conditions."""

import warnings
from typing import NamedTuple

import numpy as np
from assertions import (
    assert_kuhn_tucker,
    assert_optimal,
    assert_same_bits,
    size_of,
)
from families import MATRICES, Problem, random_bounds, random_constraint, random_data
from numpy.testing import assert_allclose
from oracles import assert_proved, assert_regularized, norm

import bvls

CORE = {"A": 2, "b": 1, "sigma": 1, "lb": 1, "ub": 1, "start": 1}
CORE |= dict.fromkeys(("q", "damping", "radius", "chi"), 0)
SHAPES = [(), (1,), (5,), (27,), (3, 4), (2, 1, 3), (0,), (2, 0)]
KINDS = "solve", "1", "2", "inf", "q", "damping", "radius", "chi", "gcv", "lcurve"


class Case(NamedTuple):
    function: str
    arguments: dict

    def solve(self, **more):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bvls.ConvergenceWarning)
            return getattr(bvls.batch, self.function)(**self.arguments | more)

    def arguments_at(self, shape, index):
        def pick(name, value):
            if name not in CORE or value is None:
                return value
            value = np.asarray(value, float)
            return np.broadcast_to(value, shape + value.shape[value.ndim - CORE[name] :])[index]

        return {name: pick(name, value) for name, value in self.arguments.items()}


def problem_at(result, index):
    """The result of one problem, as the single form has it."""
    kind = type(result).__bases__[-1]
    return kind(**{name: np.asarray(value)[index] for name, value in vars(result).items()})


def some_axes(rng, shape, chance=0.5):
    """A shape that broadcasts to this one."""
    own = tuple(length if rng.random() < chance else 1 for length in shape)
    return own[rng.integers(len(own) + 1) :] if set(own) <= {1} else own


def stacked(shape, make, core):
    return np.reshape([make() for _ in np.ndindex(shape)], shape + core)


def random_case(rng, kind, family, shape):
    m, n = (int(size) for size in rng.integers(1, 13, 2))
    m, n = [(m, n), (m + n, n), (m + 3 * n, n), (m + 45, n + 27)][
        rng.choice(4, p=[0.3, 0.3, 0.35, 0.05])
    ]
    A = stacked(some_axes(rng, shape), lambda: MATRICES[family](rng, m, n), (m, n))
    lb, ub = np.moveaxis(
        stacked(some_axes(rng, shape, 0.2), lambda: random_bounds(rng, n), (2, n)), -2, 0
    )
    first = (lb.reshape(-1, n)[0], ub.reshape(-1, n)[0]) if lb.size else random_bounds(rng, n)
    matrices = np.broadcast_to(A, (*shape, m, n))
    b = np.reshape([random_data(rng, matrices[i], *first) for i in np.ndindex(shape)], (*shape, m))
    if rng.random() < 0.3:  # as in an image that is stored band by band
        A, b = np.asfortranarray(A), np.asfortranarray(b)
    given = {"A": A, "b": b, "lb": lb, "ub": ub, "sigma": None, "constraints": None}
    if rng.random() < 0.6:
        sigma = rng.uniform(0.5, 2, (*some_axes(rng, shape, 0.7), m))
        given["sigma"] = np.where(rng.random(sigma.shape) < rng.choice([0, 0.2]), np.inf, sigma)
    if rng.random() < 0.3 and family != "graded columns":
        given["constraints"] = random_constraint(
            rng, rng.choice(["sum", "monotone", "integer"]), *first
        )
    if kind == "solve":
        return Case("solve", given)
    if kind == "q":
        q = rng.choice([0, 0.1, 0.25, 0.5, 0.9, 1], some_axes(rng, shape, 0.8))
        shared = {"b": b[..., :1, :]} if q.shape[-1:] == shape[-1:] and shape and b.size else {}
        return Case("quantile_fit", given | shared | {"q": q})
    if kind in ("1", "2", "inf"):
        return Case("bvmm", given | {"p": float(kind)})
    given["L"] = [None, None, np.diff(np.eye(n), axis=0)][rng.integers(3)]
    if kind in ("gcv", "lcurve"):
        return Case("regularize", given | {"rule": kind})
    damping = (abs(A).max(initial=0) or 1) * 10 ** rng.uniform(-2, 1, some_axes(rng, shape))
    case = Case("regularize", given | {"damping": damping})
    if kind == "damping":
        ends = rng.choice([0, np.inf], damping.shape)
        return Case(
            "regularize", given | {kind: np.where(rng.random(damping.shape) < 0.1, ends, damping)}
        )
    known = getattr(case.solve(), "model_norm" if kind == "radius" else "misfit")
    value = np.nan_to_num(known) * rng.choice([1, 1, 1, 0.3, 30], shape)
    return Case("regularize", given | {kind: np.where(value > 0, value, 1)})


def solve_alone(function, arguments):
    """None if it is infeasible."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bvls.ConvergenceWarning)
        try:
            return getattr(bvls, function)(**arguments)
        except bvls.InfeasibleError:
            return None


def weighted(arguments):
    sigma = np.ones(1) if arguments.get("sigma") is None else arguments["sigma"]
    A, b, lb, ub = (arguments[name] for name in Problem._fields)
    return Problem(A / sigma[:, None], b / sigma, lb, ub)


def assert_true(function, arguments, result):
    """By the conditions for an optimum, which owe nothing to either form."""
    problem, rows, p = weighted(arguments), arguments.get("constraints"), arguments.get("p", 2)
    if function == "regularize":
        assert_regularized(problem, result, arguments.get("L"), rows)
    elif function == "quantile_fit":
        assert_proved(problem, result, arguments["q"], 1 - arguments["q"], rows)
    elif p != 2:
        assert_proved(problem, result, *[1 if p == 1 else None] * 2, rows)
    elif rows is None:
        assert_optimal(problem, result)
    else:
        assert_kuhn_tucker(problem, rows, result)


def assert_as_alone(function, arguments, result, alone):
    """The same optimum, and the same x where that is well determined."""
    problem = weighted(arguments)
    size = size_of(problem, result.x) + size_of(problem, alone.x)
    definite = len(problem.b) >= len(problem.lb) and np.linalg.cond(problem.A) < 1e3
    if "rule" in arguments:
        return
    assert abs(result.misfit - alone.misfit) <= 1e-10 * size * np.sqrt(len(problem.b))
    if definite and function != "quantile_fit" and arguments.get("p", 2) == 2:
        assert_allclose(result.x, alone.x, rtol=0, atol=1e-7 * (size / norm(problem.A.ravel(), 2)))
    if definite and arguments.get("p") == 2 and alone.misfit > 1e-6 * size:
        assert_allclose(result.dual, alone.dual, rtol=0, atol=1e-8)
        assert result.gap <= max(1e-13, 10 * alone.gap)


def judge(case, result, shape):
    """Yields whether each problem was solved as it is alone; or None if neither form solves it."""
    assert np.shape(result.status) == shape
    for index in np.ndindex(shape):
        arguments, found = case.arguments_at(shape, index), problem_at(result, index)
        alone = solve_alone(case.function, arguments)
        assert (alone is None) == (found.status == bvls.Status.INFEASIBLE)
        if alone is None:
            assert np.isnan(found.x).all()
        elif found.success:
            assert_true(case.function, arguments, found)
            if alone.success:
                assert_as_alone(case.function, arguments, found, alone)
        yield True if alone is None or found.success else False if alone.success else None


def try_stack(rng):
    kind = rng.choice(KINDS, p=[0.3, 0.1, 0.1, 0.1, 0.1, 0.08, 0.08, 0.08, 0.03, 0.03])
    shape = SHAPES[rng.integers(len(SHAPES))]
    case = random_case(rng, str(kind), rng.choice(list(MATRICES)), shape)
    result = case.solve(workers=1)
    yield from judge(case, result, shape)
    assert_same_bits(case.solve(workers=2), result)
