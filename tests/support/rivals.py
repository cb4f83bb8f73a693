"""The judge of a result against a rival point: one that was planted, or a twin's solution."""

import numpy as np
from assertions import (
    EPS,
    MAGNIFIED,
    WORST_GAP,
    assert_kuhn_tucker,
    residual_of,
    scales_of,
    size_of,
    size_with_rows,
)
from oracles import norm
from sources import MOST_CONDITION, condition_of


def worth_of_rounding(rows, result, p):
    """The misfit that the rounding of the rows could buy, at the prices that the multipliers set."""
    if rows is None:
        return 0
    worth = 4 * EPS * abs(result.constraint_multipliers) @ abs(rows.A) @ abs(result.x)
    return worth / (result.misfit or np.inf) if p == 2 else worth


def assert_fits_as_well(problem, rows, p, result, rival_problem, rival):
    """Both points are evaluated in extended precision. Only if A is nearly singular, so that its rank
    is in doubt, may the rounding of a vast x excuse more than a millionth of the data. A rival whose
    x is 1e10 times the data shows that the columns which it uses are nearly singular."""
    sizes = size_with_rows(problem, result.x) + size_with_rows(rival_problem, rival)
    allowed = MAGNIFIED * sizes * np.sqrt(len(problem.b) if p == 1 else 1)
    allowed += worth_of_rounding(rows, result, p)
    data = scales_of(problem, result.x, rows, p)[0]
    if (
        condition_of(problem.A) < MOST_CONDITION
        and size_of(rival_problem, rival) < MOST_CONDITION * data
    ):
        allowed = min(allowed, WORST_GAP * data)
    assert (
        norm(residual_of(problem, result.x), p) <= norm(residual_of(rival_problem, rival), p) + allowed
    )


def assert_as_simple_as(truth, problem, rows, result):
    """For a b of zero, and equalities that the true model meets but for their rounding."""
    assert_kuhn_tucker(problem, rows, result)
    doubt = 1e-9 + 2 * EPS * abs(result.constraint_multipliers) @ abs(rows.lb)
    assert norm(problem.A @ result.x, 2) ** 2 <= norm(problem.A @ truth, 2) ** 2 + doubt
