"""Ends at which every variable that costs much is on the bound that costs least.

A search is scaled by the largest cost for a unit of effect on the data. Where columns differ by many
decades, that of the variables which make up an end may be lost in its rounding. So the dear ones get a
lower cost, as in the big-M method. If they stay on their bounds, the end is that of the true costs too.
"""

from collections.abc import Callable

import numpy as np

from .._base.aliases import Array
from .._tolerances import GAP_RTOL
from .feasible_region import FeasibleRegion, PrimalDual

FAINT = 1e-8  # of the largest cost
SPREAD = 1e4  # of the sizes of the columns
MARKUPS = (1e2, 1e5)  # of a dear variable over the others; a proof loses as many digits

Search = Callable[[Array], PrimalDual | None]


def is_graded(region: FeasibleRegion) -> bool:
    """Whether the columns differ enough to hide a cost."""
    sizes = region.problem.typical_sizes
    return bool(sizes.max(initial=0) > SPREAD * sizes.min(initial=np.inf))


def room_to_gain(region: FeasibleRegion, c: Array, x: Array) -> Array:
    """How far each variable is from the bound that costs least."""
    return np.where(c > 0, x - region.problem.lb, region.problem.ub - x)


def hidden_cost(region: FeasibleRegion, c: Array, x: Array) -> float:
    """The largest cost, for a unit of effect, of a variable off that bound; or 0 unless it is faint.

    One that is faint in the caller's units as well is only a tail of c, and not worth more searches.
    """
    sizes, costs = region.problem.typical_sizes, np.abs(c)
    off = costs * (room_to_gain(region, c, x) * sizes > GAP_RTOL * (region.largest_datum + region.chi))
    most = float((off / sizes).max(initial=0))
    if most < FAINT * (costs / sizes).max(initial=0) and off.max() > FAINT * costs.max():
        return most
    return 0


def resolve_faint_costs(
    region: FeasibleRegion, search: Search, c: Array, end: PrimalDual
) -> PrimalDual:
    """From the `end` that the `search` found for c."""
    sizes, cost = region.problem.typical_sizes, hidden_cost(region, c, end.x)
    for markup in MARKUPS if cost else ():
        cap = np.ldexp(1.0, np.frexp(markup * cost)[1])
        capped = np.clip(c / cap, -sizes, sizes)
        found = search(capped)
        if found is None or room_to_gain(region, c, found.x)[capped != c / cap].any():
            continue
        if c @ found.x <= c @ end.x:
            x, dual, multipliers = resolve_faint_costs(region, search, capped, found)
            return PrimalDual(x, cap * dual, cap * multipliers)
    return end
