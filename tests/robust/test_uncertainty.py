"""l1_uncertainty."""

import itertools

import numpy as np
import pytest
from families import Problem, box_problem
from numpy.testing import assert_allclose, assert_array_equal
from oracles import highs_fit
from scipy.optimize import LinearConstraint

import bvls
from bvls._inputs.matrix_problem import MatrixProblem
from bvls._robust.uncertainty import least_resistance


def test_each_push_is_a_fit_with_one_remote_datum():
    A, b, _, _ = box_problem(0, 80, 4)
    found = bvls.l1_uncertainty(A, b, lb=-0.5, sigma=2, models=True)
    assert found.success
    for j, force in enumerate(np.sqrt(80 / 4 * np.mean(A**2, axis=0))):
        for remote, models in (-1e3, found.x_lower), (1e3, found.x_upper):
            pushed = bvls.bvmm(np.r_[A, force * np.eye(4)[[j]]], np.r_[b, remote], -0.5, p=1)
            assert_allclose(models[:, j], pushed.x, atol=1e-12)
    assert_array_equal([found.lower, found.upper], [np.diag(found.x_lower), np.diag(found.x_upper)])
    assert np.all((found.lower <= found.x) & (found.x <= found.upper))


def test_only_a_bound_stops_an_unknown_that_the_data_do_not_fix():
    A = np.c_[np.ones((9, 2)), np.zeros(9)]
    found = bvls.l1_uncertainty(A, np.arange(9), lb=[-np.inf, -np.inf, 1])
    assert_array_equal([found.lower, found.upper], [[-np.inf, -np.inf, 1], [np.inf] * 3])


@pytest.mark.parametrize("seed", range(12))
def test_the_resistance_of_a_ray_is_that_of_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    A, H = rng.integers(-3, 4, (4, 6)) * (np.arange(6) > 0), rng.integers(-1, 2, (2, 6))
    lb, ub = np.where(rng.random(6) < 0.5, -1, -np.inf), np.where(rng.random(6) < 0.2, 2, np.inf)
    problem = MatrixProblem(
        A, np.ones(4), lb, ub, None, LinearConstraint(H, [0, -1], [0, np.inf]), None
    )
    rays = LinearConstraint(H, 0, [0, np.inf])
    for j, direction in itertools.product(range(6), (-1, 1)):
        low, high = (np.where(np.isinf(side), side, 0) for side in (lb, ub))
        least = None
        if low[j] <= direction <= high[j]:
            low[j] = high[j] = direction
            least = highs_fit(Problem(A, np.zeros(4), low, high), 1, 1, rays)
        expected = np.inf if least is None else least
        assert_allclose(least_resistance(problem, j, direction), expected, rtol=1e-9, atol=1e-12)
