"""The point between two neighbours on the trade-off curve."""

import numpy as np
from numpy.testing import assert_array_equal

from bvls._regularization.engine import mixture
from bvls._result.solution import Solution


def test_a_bound_that_one_end_misses_by_rounding_keeps_its_force():
    """A row that depends on the bound bears the force at the other end."""
    near, rest = 1 - 4 * np.finfo(float).eps, (0, 0, 0, 0)
    on = Solution(np.array([1, 0.5]), 1, np.array([1, 0]), np.array([8.0, 0]), np.zeros(1), *rest)
    off = Solution(np.array([near, 0.5]), 1, np.zeros(2, int), np.zeros(2), np.array([8.0]), *rest)
    for found in mixture(on, off, 0.5), mixture(off, on, 0.5):
        assert_array_equal(found.x, [1, 0.5])
        assert_array_equal(found.active, [1, 0])
        assert found.multipliers[0] + found.constraint_multipliers[0] == 8


def test_a_fixed_variable_is_on_the_side_that_its_mixed_force_presses():
    low, high = (
        Solution(np.ones(1), 1, np.array([side]), np.array([4.0 * side]), np.empty(0), 0, 0, 0, 0)
        for side in (-1, 1)
    )
    for part, side in (0.25, -1), (0.75, 1):
        found = mixture(low, high, part)
        assert (found.active[0], found.multipliers[0]) == (side, 2 * side)
