"""Limits that leave no room: exact data, as equalities, of a model that is mostly on its bounds."""

import dataclasses

import numpy as np
import pytest
from families import Problem, blurred_spikes
from numpy.testing import assert_allclose
from rivals import assert_as_simple_as
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint

import bvls

pytestmark = pytest.mark.filterwarnings("ignore::bvls.ConvergenceWarning")

# Without perturbation about a third stall. With it, rounding decides the few that still do.
SEEDS, MOST_STALLS = range(60), 6


def simplest(seed, order=0):
    """The smallest or flattest model that has these data, and the true one."""
    (H, values, lb, ub), truth = blurred_spikes(np.random.default_rng(seed))
    A = np.diff(np.eye(len(truth)), order, axis=0)
    return Problem(A, np.zeros(len(A)), lb, ub), LinearConstraint(H, values, values), truth


def assert_nearly_all_solved(solve, order=0):
    stalls = 0
    for seed in SEEDS:
        problem, rows, truth = simplest(seed, order)
        result = solve(problem, rows)
        stalls += not result.success
        if result.success:
            assert_as_simple_as(truth, problem, rows, result)
    assert stalls <= MOST_STALLS


@pytest.mark.parametrize("order", [0, 1])
def test_the_answer_is_proved_and_as_simple_as_the_true_model(order):
    assert_nearly_all_solved(lambda problem, rows: bvls.solve(*problem, constraints=rows), order)


def test_units_do_not_matter():
    rng = np.random.default_rng(0)

    def solve(problem, rows):
        A, b, lb, ub = problem
        weight, unit = (2.0 ** rng.integers(-130, 130, count) for count in rows.A.shape)
        posed = LinearConstraint(rows.A * unit * weight[:, None], rows.lb * weight, rows.ub * weight)
        found = bvls.solve(A * unit, b, lb / unit, ub / unit, constraints=posed)
        forces = found.constraint_multipliers * weight
        return dataclasses.replace(
            found, x=found.x * unit, multipliers=found.multipliers / unit, constraint_multipliers=forces
        )

    assert_nearly_all_solved(solve)


def test_a_solver_with_few_iterations_gets_there_in_the_end():
    def solve(problem, rows):
        solver = bvls.Solver(problem.A, problem.lb, problem.ub, constraints=rows, max_iter=15)
        for _ in range(60):
            if (result := solver.solve(problem.b)).success:
                break
        return result

    assert_nearly_all_solved(solve)


def test_a_row_among_small_unknowns_gets_no_room_from_the_large_ones():
    def beside_a_sum(rows, total):
        H, values = block_diag(rows.A, [[1, 1]]), np.r_[rows.lb, total]
        both = LinearConstraint(H, values, values)
        return bvls.solve(np.eye(len(H.T)), np.zeros(len(H.T)), lb=0, constraints=both)

    sums = []
    for seed in SEEDS:
        _, rows, _ = simplest(seed)
        if (result := beside_a_sum(rows, 1e-18)).success:
            sums.append(result.x[-2:].sum())
        with pytest.raises(bvls.InfeasibleError) as caught:
            beside_a_sum(rows, -1e-18)
        assert len(rows.A) in caught.value.rows
    assert len(sums) >= len(SEEDS) - MOST_STALLS
    assert_allclose(sums, 1e-18, rtol=1e-11)
