"""Trials that only applications have. They yield what those of `trials` do."""

import dataclasses

import numpy as np
import pytest
from applications import any_bounds, any_data, any_model
from assertions import EPS, VAST, assert_kuhn_tucker, assert_optimal, assert_same_optimum, size_of
from families import Problem, blurred_spikes
from oracles import assert_bounds_proved, assert_trust_region, norm
from planted import plant
from programs import one_of
from quadratics import Quadratic, assert_minimum
from rivals import assert_as_simple_as, worth_of_rounding
from scipy.optimize import LinearConstraint
from sources import TAME, Applied, unless_vast

import bvls


def try_tracking(rng):
    """A long warm sequence. The model drifts, rows are replaced or dropped, and the bounds move."""
    family, (A, _, lb, ub) = Applied.draw(rng, large=0)
    A, first, n = A.copy(), A, len(lb)
    rows = Applied.rows(rng, family, Problem(A, None, lb, ub), 0.5)
    solver, x = bvls.Solver(A, lb, ub, constraints=rows), any_model(rng, n)
    anchor = bvls.solve(
        np.eye(n), np.zeros(n), lb, ub, constraints=rows
    ).x  # so that some x is feasible
    noise = any_data(rng, A, len(A), x) - A @ x
    for step in range(one_of(rng, *[12] * 19, 300)):
        x = 0.9 * x + 0.1 * any_model(rng, n) if rng.random() < 0.7 else x
        if (change := rng.integers(5)) == 0:
            lb, ub = any_bounds(rng, n) if rng.random() < 0.5 else (x - 0.1, x + 0.1)
            lb, ub = np.minimum(lb, anchor), np.maximum(ub, anchor)
            solver.set_bounds(lb, ub)
        elif change < 3:
            i = step % len(A)
            A[i] = first[rng.integers(len(A))] * one_of(rng, 1, 1, 0, 10)
            solver.set_row(i, A[i])
        problem = Problem(A, A @ x + noise, lb, ub)
        if (result := solver.solve(problem.b)).success:
            assert_kuhn_tucker(problem, rows, result) if rows else assert_optimal(problem, result)
            cold = bvls.solve(*problem, constraints=rows)
            # A vast x uses singular values that are rounding, which either solve may leave alone.
            size = max(size_of(problem, each.x) for each in (result, cold))
            if family in TAME and cold.success and size <= VAST * norm(problem.b, 2):
                assert_same_optimum(problem, result, cold)
        yield unless_vast(problem, result.success, rows)


def try_normal_equations(rng):
    """As one who is used to a solver for quadratic programs would pose least squares."""
    family, problem = Applied.draw(rng, TAME, large=0)
    (A, b, lb, ub), rows = problem, Applied.rows(rng, family, problem, 0.7)
    program = Quadratic(A.T @ A, -b @ A, lb, ub)
    if (result := bvls.solve_quadratic(*program, constraints=rows)).success:
        assert_minimum(program, rows, result)
        rival = bvls.solve(*problem, constraints=rows).x
        allowed = 1e-9 * norm(abs(A) @ abs(rival) + abs(b), 2) ** 2 + worth_of_rounding(rows, result, 1)
        assert program.value(result.x) <= program.value(rival) + allowed
    yield bool(result.success)


def try_spikes(rng):
    """Exact data leave the limits no room. The true model is feasible, so it bounds each answer."""
    problem, truth = blurred_spikes(rng)
    (A, b, lb, ub), p, order = problem, one_of(rng, 1, np.inf), rng.integers(3)
    if (found := bvls.simplest_model(*problem, p=p, order=order)).success:
        misses = abs(A.astype(np.longdouble) @ found.x - b)
        terms = abs(np.diff(np.r_[np.zeros(order), found.x], order))
        for _ in range(order):  # x is summed from its differences
            terms = terms.cumsum()
        assert np.all(misses <= 2e-12 * A.sum(axis=1) * terms.max())
        doubt = (
            1e-7
            + abs(found.dual) @ (misses + EPS * b)
            + EPS * terms.max() * abs(found.multipliers).sum()
        )
        assert norm(np.diff(found.x, order), p) <= norm(np.diff(truth, order), p) + doubt
    yield bool(found.success)
    c = np.exp(-0.5 * (np.arange(len(lb)) - rng.uniform(0, len(lb))) ** 2)
    c[c < 1e-280] = 0  # a proof among subnormal numbers would have too few digits to judge
    p, chi = one_of(rng, 1, 2, np.inf), one_of(rng, 1e-5, 1e-2)
    if (ends := bvls.blf(c, A, b, chi, lb, ub, p=p)).success:
        assert_bounds_proved(problem, c, chi, p, ends, None)
        assert ends.lower - 1e-9 <= c @ truth <= ends.upper + 1e-9
    yield bool(ends.success)
    least, rows = Problem(np.eye(len(lb)), 0 * lb, lb, ub), LinearConstraint(A, b, b)
    if (result := bvls.solve(*least, constraints=rows)).success:
        assert_as_simple_as(truth, least, rows, result)
    yield bool(result.success)


def try_newton_step(rng):
    """The Hessian of a nonlinear fit, made indefinite. Symmetry often makes this the hard case."""
    _, (A, b, _, _) = Applied.draw(rng, TAME, large=0)
    H = A.T @ A - one_of(rng, 0, 0.01, 1) * norm(A.ravel(), 2) ** 2 / len(A.T) * np.eye(len(A.T))
    H, g, radius = H.astype(float), -b @ A, 10 ** rng.uniform(-2, 2)
    if (result := bvls.trust_region(H, g, radius)).success:
        assert_trust_region(H, g, radius, result)
    yield bool(result.success)


def try_adapters(rng):
    """An estimator, and Dask. Either warns if it stops short, so their problems are tame."""
    pytest.importorskip("sklearn")
    dask = pytest.importorskip("dask")
    pytest.importorskip("dask.array")

    from bvls import distributed, estimators  # noqa: PLC0415

    planted = plant(rng, rng.integers(3, 30), one_of(rng, 2, 2, 1, np.inf))
    (A, b, lb, ub), rows, p, _ = planted
    if not len(A) or unless_vast(planted.problem, False) is None:
        return
    model = estimators.BoundedRegressor(lb, ub, constraints=rows, p=p, fit_intercept=False)
    result = bvls.bvmm(A, b, lb, ub, p=p, constraints=rows)  # for its multipliers
    planted.judge(dataclasses.replace(result, x=model.fit(A, b).coef_))
    yield True
    if p == 2:
        with dask.config.set(scheduler="synchronous"):
            chunked = dask.array.from_array(A, (len(A) // 3 + 1, -1))
            x = distributed.solve(chunked, b, lb, ub, constraints=rows).compute()
        planted.judge(dataclasses.replace(result, x=x))
        yield True
