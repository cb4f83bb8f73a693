"""A program whose equalities are elastic: each may be missed, at a price.

Exact data of a model that rests on its bounds leave no room. As constraints they would draw dual values
without limit, to mend misses that are only rounding. A price is such a limit. The answer is the optimum
for the data that it fits, and the price rises until those are the given ones to rounding.
"""

import copy
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.matrices import magnitudes
from .._base.norms import norm_of
from .._inputs.penalties import Penalties
from .._result.classes import Status
from .._result.iterate import UNBOUNDED, Iterate
from .._tolerances import DRIVER_RTOL
from .solve import program_for

# A price far above what is needed would magnify rounding, and a rise takes only a few warm steps.
MARKUPS = (*10.0 ** np.arange(4, 21), np.inf)


class Elastic(NamedTuple):
    """The scale of each equality, and the least that it can cost to mend a miss of one in it."""

    units: Array
    costs: Array


def shared_terms(terms: Array, units: Array) -> Array:
    """The largest, in the units of each."""
    return units * norm_of(terms[units > 0] / units[units > 0], np.inf)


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
        terms = shared_terms(magnitudes(M[:m], np.abs(x)), elastic.units)
        if np.all(np.abs(misses) <= DRIVER_RTOL * terms):
            break
    assert last is not None
    return last
