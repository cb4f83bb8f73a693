"""A program whose equalities are elastic: each may be missed, at a price.

Exact data of a model that rests on its bounds leave no room. As constraints they would draw dual values
without limit, to mend misses that are only rounding. A price is such a limit. The answer is the optimum
for the data that it fits, and the price rises until those are the given ones to rounding.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._inputs.penalties import Penalties
from .._result.classes import Status
from .._result.iterate import UNBOUNDED, Iterate
from .solve import program_for

# A price far above what is needed would fit rounding errors, and each rise is a warm solve.
MARKUPS = (*10.0 ** np.arange(4, 21), np.inf)


class Elastic(NamedTuple):
    """Each gives an entry for each equality."""

    costs: Array  # the least that it can cost to change its value by 1
    rounding: Callable[[Array], Array]  # what a point, or a ray, may miss it by


def solve_elastic(
    M: Array, sizes: Array, penalties: Penalties, elastic: Elastic, n_data: int, max_iter: int
) -> Iterate:
    """The `elastic` equalities are the first rows. The other arguments are a `DenseProgram`'s."""
    m, n, penalties = len(elastic.costs), M.shape[1], copy.deepcopy(penalties)
    low, centre, high, kinked = penalties.at(slice(n, n + m))
    centre[:], kinked[:] = low, True
    program, last = program_for(M, sizes, penalties.kinked, n_data), None
    for markup in MARKUPS:
        low[:], high[:] = -markup * elastic.costs, markup * elastic.costs
        point = program.solve(penalties, max_iter - (last.n_iter if last else 0), True)
        last = point.after(last) if last else point
        if point.ray is not None and point.status == UNBOUNDED:
            x, misses = point.ray, M[:m] @ point.ray
        elif point.status == Status.OPTIMAL and (pays := np.abs(point.y[:m]) >= high).any():
            x, misses = point.x, pays * (M[:m] @ point.x - centre)
        else:
            break
        if np.all(np.abs(misses) <= elastic.rounding(x)):
            break
    assert last is not None
    return last
