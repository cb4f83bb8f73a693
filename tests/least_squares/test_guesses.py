"""Problems that are large enough for rough products and for the tableau, neither of which may show."""

import warnings

import numpy as np
import pytest
from assertions import assert_no_worse, assert_optimal, assert_same_bits, column_of, misfit_of
from families import Problem, conditioned, random_bounds
from units import Units

import bvls

TALL, SQUARISH = (3000, 90), (500, 300)


def heavy_row(rng, A):
    """It is not in the sample, and makes the columns nearly parallel."""
    A[1] *= 10 ** rng.uniform(3, 7)


def overflowing_row(rng, A):
    A[1, rng.integers(A.shape[1])] = 1e25


def near_copies(rng, A):
    A[:, 1::20] = A[:, ::20] + 10 ** rng.uniform(-12, -3) * A[:, 1::20]


def constant_entries(rng, A):
    """Every product then has the same rounding, which no sum averages out."""
    A[:] = 0.1 * np.sign(A) * (abs(A) > 0.5)


def correlated(rng, A):
    A += 1.5


def far_tails(rng, A):
    A *= np.where(rng.random(A.shape) < 0.5, 1, 10 ** rng.uniform(-60, -15, A.shape))


def plain(rng, A):
    pass


@pytest.mark.parametrize("shape", [TALL, SQUARISH], ids=["tall", "squarish"])
@pytest.mark.parametrize(
    "change", [plain, correlated, constant_entries, far_tails, near_copies, heavy_row, overflowing_row]
)
def test_single_precision_products_cost_no_digits(change, shape):
    for seed, noise in enumerate([0, 1e-9, 0.01, 1, 1, 30]):
        rng, n = np.random.default_rng(seed), shape[1]
        change(rng, A := np.asarray(rng.standard_normal(shape), order="F" if seed == 4 else "C"))
        x = rng.uniform(-1, 2, n).clip(*(0, 1) if seed < 2 else (None, None))
        problem = Problem(A, A @ x + noise * rng.standard_normal(len(A)), np.zeros(n), np.ones(n))
        units = Units(rng, n)
        result = units.read(bvls.solve(*units.pose(problem)))
        assert_optimal(problem, result)
        assert_no_worse(problem, result.x, bvls.Solver(A, 0, 1).solve(problem.b).x)


def many_dependent_columns(seed, condition=1e9, bounds=(0, np.inf)):
    """Too ill conditioned for block pivoting, with most of the unknowns free."""
    rng, (m, n) = np.random.default_rng(seed), (330, 220)
    A, (lb, ub) = conditioned(rng, m, n, condition), bounds or random_bounds(rng, n)
    b = A @ np.clip(rng.uniform(-0.1, 1.1, n), lb - 0.1, ub + 0.1)
    b += 1e-5 * b.std() * rng.standard_normal(m)
    return Problem(A, b, np.full(n, lb, float), np.full(n, ub, float))


@pytest.mark.parametrize("condition", [1e7, 1e9, 1e11, 1e15])
@pytest.mark.parametrize("bounds", [(0, np.inf), (0, 1), None])
def test_steps_on_a_tableau_end_where_steps_on_the_factor_do(bounds, condition):
    for seed in range(3):
        problem = many_dependent_columns(seed, condition, bounds)
        result = bvls.solve(*problem)
        assert_optimal(problem, result)
        on_factor = bvls.Solver(problem.A, problem.lb, problem.ub, refactor_every=1000)
        assert_no_worse(problem, result.x, on_factor.solve(problem.b).x)


def test_a_solver_that_stops_on_a_tableau_is_feasible_and_can_go_on():
    A, b, lb, ub = problem = many_dependent_columns(0, bounds=(0, 1))
    whole, misfits = bvls.solve(*problem), []
    for max_iter in np.linspace(0.3, 0.9, 4) * whole.n_iter:
        solver = bvls.Solver(A, lb, ub, max_iter=int(max_iter))
        with pytest.warns(bvls.ConvergenceWarning):
            found = solver.solve(b)
        assert np.all((lb <= found.x) & (found.x <= ub))
        misfits.append(misfit_of(problem, found.x))
        assert_optimal(problem, bvls.solve(*problem, start=found))
    assert np.all(np.diff([*misfits, whole.misfit]) < 0)


def test_threads_that_need_room_for_a_tableau_give_the_same_answers():
    A, b, lb, ub = many_dependent_columns(1)
    B = np.transpose([b, -b, 2 * b, b[::-1]] * 3)
    one, two = (bvls.solve(A, B, lb, ub, workers=workers) for workers in (1, 2))
    assert_same_bits(one, two)
    for j in range(4):
        assert_optimal(Problem(A, B[:, j], lb, ub), column_of(one, j))


def test_a_solver_with_few_iterations_at_a_time_reaches_the_optimum():
    """Block pivoting must not throw away what the earlier calls have gained."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A = np.exp(
            -0.5 * ((np.linspace(0, 299, 330)[:, None] - np.arange(300)) / rng.uniform(1.5, 3)) ** 2
        )
        b = A @ rng.random(300) + 1e-3 * rng.standard_normal(330)
        solver = bvls.Solver(A, 0, 1, max_iter=60)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bvls.ConvergenceWarning)
            assert any(solver.solve(b).success for _ in range(60))
