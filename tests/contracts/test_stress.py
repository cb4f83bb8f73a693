"""A slice of the long differential test."""

import math

import numpy as np
import pytest
import scipy
from applied_trials import try_normal_equations, try_spikes
from planted import try_planted
from relations import try_twins
from shares import SHARES, on_applications
from sparse_problems import sparse_problem
from sparse_trials import (
    assert_no_worse_than_dense,
    sparsely,
    try_sparse_conflict,
    try_sparse_fit,
    try_sparse_regularize,
    try_sparse_solve,
)
from stress import MOST_SHORT, ROTA, run
from trials import (
    try_blf,
    try_constraints,
    try_fit,
    try_intervals,
    try_operator,
    try_quadratic,
    try_regularize,
    try_sequence,
    try_simplest,
    try_solve,
    try_structured,
    try_uncertainty,
)
from units import Units

import bvls


@pytest.mark.parametrize("trial", SHARES, ids=lambda trial: trial.__name__)
def test_no_answer_is_wrong_and_few_stop_short(trial):
    solved = [each for seed in range(1400) if ROTA[seed % len(ROTA)] is trial for each in run(seed)]
    assert solved.count(False) <= math.ceil(MOST_SHORT * len(solved)) < len(solved)


@pytest.mark.parametrize(
    ("trial", "seed"),
    [
        pytest.param(try_constraints, 14320, id="a long step excuses no row on small variables"),
        pytest.param(try_constraints, 99882, id="rows bear no force where A is zero"),
        pytest.param(try_constraints, 138014, id="nor do those on variables that A does not see"),
        pytest.param(try_sequence, 14353, id="many tiny steps do not part x from its residual"),
        pytest.param(try_sequence, 3090702, id="a vast warm x is not kept because a cold one once was"),
        pytest.param(try_fit, 14428, id="a fit in the constraints' scaling is checked in the data's"),
        pytest.param(try_fit, 33099, id="a variable is not set to zero against its multiplier"),
        pytest.param(try_regularize, 17241, id="the models of least norm do not conflict by rounding"),
        pytest.param(try_regularize, 5539, id="a row that is left has no multiplier"),
        pytest.param(try_sparse_solve, 978, id="an idle variable in other units sets no scale"),
        pytest.param(try_sparse_solve, 1324, id="rows are refined beyond what a faint column excuses"),
        pytest.param(try_sparse_solve, 199, id="a model that is all rounding is zero"),
        pytest.param(try_sparse_conflict, 1571, id="a vast misfit hides no conflict"),
        pytest.param(try_sparse_fit, 115, id="a vertex from HiGHS is refined"),
        pytest.param(try_sparse_fit, 394, id="so is the move to a vertex"),
        pytest.param(try_sparse_fit, 1682, id="dependent rows do not break the factor down"),
    ],
)
def test_hard_seeds(trial, seed):
    assert run(seed, trial)


@pytest.mark.parametrize(
    ("trial", "seed"),
    [
        pytest.param(
            try_simplest, 514, id="a datum that is a difference leaves no rounding to fit with"
        ),
        pytest.param(try_simplest, 820, id="nor does a higher difference"),
        pytest.param(try_intervals, 4624, id="an entry of c that is only rounding opens no gap"),
        pytest.param(try_regularize, 6333, id="the rounding of the rows refuses no chi"),
        pytest.param(try_regularize, 1211, id="a cell that no datum sees stays smooth with no damping"),
        pytest.param(try_constraints, 918, id="a start that overflows gives way to a cold solve"),
        pytest.param(try_fit, 107302, id="the dual of a minimax fit is within its ball"),
        pytest.param(try_fit, 623201, id="and on its surface, however large the forces"),
        pytest.param(try_operator, 255, id="conjugate gradients do not zigzag between faces"),
        pytest.param(try_operator, 1176, id="a tiny start is no solution for data of zero"),
        pytest.param(try_solve, 3007221, id="the squares of a column may underflow"),
        pytest.param(try_operator, 1086410, id="an exact fit ends at the rounding of x"),
        pytest.param(try_uncertainty, 1005460, id="a ray is found beyond the far tails of a kernel"),
        pytest.param(try_blf, 5000004, id="the rounding of a linear program refuses no chi"),
        pytest.param(try_constraints, 6017156, id="the terms of a row are counted once"),
        pytest.param(try_regularize, 105227, id="the rounding of many rows is not chased for a chi"),
        pytest.param(try_regularize, 106877, id="nor is a chi refused for it"),
    ],
)
def test_hard_applications_are_solved(trial, seed):
    assert set(run(seed, on_applications(trial))) == {True}


@pytest.mark.parametrize(
    ("trial", "seed"),
    [
        pytest.param(try_planted, 444474, id="a slope that is rounding hides no loss along a vast x"),
        pytest.param(
            try_planted, 522, id="rows that rounding ties do not keep the simplex method going"
        ),
        pytest.param(try_spikes, 223290, id="a superbasic variable inherits only so much rounding"),
        pytest.param(try_twins, 9035039, id="limits are perturbed only if they need to be"),
        pytest.param(try_fit, 9004507, id="and never before a conflict is sought"),
        pytest.param(try_planted, 197747, id="a time stamp's rounding excuses no row without one"),
        pytest.param(try_planted, 621795, id="nor does a point that is left in place"),
        pytest.param(try_sparse_solve, 459572, id="rows hold on the scale of an x that is tiny"),
        pytest.param(try_sparse_solve, 474092, id="refinement resolves a stiff smoother"),
        pytest.param(try_sparse_regularize, 527667, id="and unknowns that are barely damped"),
        pytest.param(try_sparse_regularize, 437467, id="a chain of idle rows is released one by one"),
        pytest.param(try_sparse_solve, 1050273, id="a blocked predictor does not spoil the corrector"),
        pytest.param(try_sparse_solve, 1100651, id="nor along a chain of second differences"),
        pytest.param(try_sparse_solve, 1030473, id="pivoting does not cycle among two shapes' rows"),
        pytest.param(try_sparse_solve, 2362, id="bounds that bear no force at an apex are not held"),
        pytest.param(try_sparse_fit, 55, id="a dense row given twice does not blunt the equations"),
        pytest.param(try_sparse_fit, 2164355, id="rows on unseen variables bear no trace of a force"),
        pytest.param(try_structured, 2101200, id="an x that shrinks into the data's rounding is zero"),
        pytest.param(try_simplest, 2156571, id="data of zero allow for the rounding of the bounds"),
        pytest.param(try_sparse_solve, 1075793, id="a table's margins hold one total too many"),
        pytest.param(try_sparse_fit, 2156434, id="as they do in a minimax fit"),
        pytest.param(try_sparse_fit, 26230, id="that total gives the simplex method no ray"),
        pytest.param(try_intervals, 2230390, id="rows that pin an unknown at zero prove its ends"),
        pytest.param(try_blf, 1032044, id="a multiplier that is rounding ends no flat stretch"),
        pytest.param(try_intervals, 1071541, id="a vast upper end costs the lower no coverage"),
        pytest.param(try_structured, 1065442, id="passes go on while x falls to the apex of a cone"),
        pytest.param(try_quadratic, 641225, id="an idle unknown's units spoil no multiplier"),
        pytest.param(try_normal_equations, 433043, id="normal equations keep x off a flat ray"),
        pytest.param(try_sparse_conflict, 5008736, id="a slope that is rounding names no spare row"),
        pytest.param(try_sparse_conflict, 1029376, id="nor in another long chain of rows"),
        pytest.param(try_structured, 6061970, id="a warm solve counts the terms of a row once"),
    ],
)
def test_hard_structured_problems_are_solved(trial, seed):
    assert set(run(seed, trial)) == {True}


def test_a_ray_that_is_all_but_flat_is_followed_whatever_the_last_digits():
    """The far tails of a kernel tilt it by 1e-9, within a table that has fixed margins."""
    rng = np.random.default_rng(1075793)
    problem, rows = sparse_problem(rng)
    units = Units(rng, len(problem.lb))
    for _ in range(12):
        near = problem._replace(b=problem.b * rng.normal(1, 1e-15, len(problem.b)))
        result = sparsely(bvls.solve, units.pose(near), units.rows(rows), method="direct")
        assert result.success
        assert_no_worse_than_dense(near, rows, units.read(result).x)


@pytest.mark.parametrize("seed", [316075, 472495])
def test_vast_forces_on_some_rows_excuse_no_gradient_elsewhere(seed):
    """The trial raises for a success that leaves a gradient. These solves may stop short."""
    assert len(run(seed, on_applications(try_constraints))) == 2


def test_a_simplex_method_that_wanders_among_tied_rows_gives_way(monkeypatch):
    counts, linprog = [], scipy.optimize.linprog

    def counted(*args, **options):
        counts.append((found := linprog(*args, **options)).nit)
        return found

    monkeypatch.setattr(scipy.optimize, "linprog", counted)
    assert run(2013511, try_planted) == [True, True]
    assert 0 < sum(counts) < 10_000  # for 157 unknowns; left alone, it takes over 200,000


def test_a_large_level_in_a_sparse_minimax_fit_excuses_no_row():
    assert run(8033, try_planted) == [True, True]
