# cython: wraparound=False, cdivision=True
"""The complementary pairs of an interior-point method, one for each finite limit.

A pair has two positive numbers: the `gap` from the boxed number to the limit, and the `force` by which
the other number is pushed off its centre. Pairs whose gap is one of values come before the `split`, and
those whose gap is one of slopes after it.
Values take the `primal` length of a step, and slopes the `dual` one.
"""

cimport cython

from .._kernel.base.arena cimport Index

import numpy as np

# A pair whose gap and force vanish together loses half of each at a step. Such a limit is not held,
# since among dependent limits its force would be all error.
cdef double TIE = 0.1


@cython.final
cdef class Pairs:
    """Each has the quantity that is its `owner`, and a `sign` that is 1 for a high limit."""

    cdef readonly Index count, split
    cdef readonly object owner, sign, limit, gap, force
    cdef const Index[::1] owners
    cdef const double[::1] signs, limits
    cdef double[::1] gaps, forces, ratios, gap_errors, gap_steps, force_steps

    def __init__(self, program):
        limits = np.array([program.low, program.high])
        paired = np.isfinite(limits) & ~program.pinned
        of_values, of_slopes = np.nonzero(paired & ~program.kinked), np.nonzero(paired & program.kinked)
        is_high, self.owner = map(np.append, of_values, of_slopes)
        self.count, self.split = len(self.owner), len(of_values[0])
        self.sign, self.limit = 2.0 * is_high - 1, limits[is_high, self.owner]
        self.owners, self.signs, self.limits = self.owner, self.sign, self.limit
        self.gaps, self.forces = self.gap, self.force = np.zeros((2, self.count))
        self.ratios, self.gap_errors, self.gap_steps, self.force_steps = np.zeros((4, self.count))

    def linearise(self, const double[::1] boxed, double[::1] stiffness, double[::1] balance):
        """Add to each owner's stiffness, and to its balance of forces."""
        cdef Index k, i
        with nogil:
            for k in range(self.count):
                i = self.owners[k]
                self.ratios[k] = self.forces[k] / self.gaps[k]
                self.gap_errors[k] = self.signs[k] * (self.limits[k] - boxed[i]) - self.gaps[k]
                self.gap_steps[k] = self.force_steps[k] = 0
                stiffness[i] += self.ratios[k]
                balance[i] += self.signs[k] * self.forces[k]

    def aim(self, double product, double part, double trust, double[::1] rhs):
        """Begin a step towards this `product` that removes this `part` of each gap's error.

        It allows for the second-order term of the last step, times `trust`, and adds its own terms
        to `rhs`.
        """
        cdef Index k
        cdef double wanted
        with nogil:
            for k in range(self.count):
                wanted = (product - trust * self.gap_steps[k] * self.force_steps[k]) / self.gaps[k]
                self.gap_steps[k] = part * self.gap_errors[k]
                self.force_steps[k] = wanted - self.forces[k] - self.ratios[k] * self.gap_steps[k]
                rhs[self.owners[k]] += self.signs[k] * self.force_steps[k]

    cdef (double, double) follow_some(
        self, const double[::1] step, Index first, Index end
    ) noexcept nogil:
        """The fastest relative fall of a gap, and of a force."""
        cdef double closing, of_gap = 0, of_force = 0
        cdef Index k
        for k in range(first, end):
            closing = self.signs[k] * step[self.owners[k]]
            self.gap_steps[k] -= closing
            self.force_steps[k] += self.ratios[k] * closing
            if -self.gap_steps[k] > of_gap * self.gaps[k]:
                of_gap = -self.gap_steps[k] / self.gaps[k]
            if -self.force_steps[k] > of_force * self.forces[k]:
                of_force = -self.force_steps[k] / self.forces[k]
        return of_gap, of_force

    def follow(self, const double[::1] step):
        """End the step, given that of the boxed numbers. It returns the lengths that reach a zero."""
        cdef (double, double) before, after
        with nogil:
            before = self.follow_some(step, 0, self.split)
            after = self.follow_some(step, self.split, self.count)
        return 1 / max(before[0], after[1], 1e-300), 1 / max(before[1], after[0], 1e-300)

    def total_after(self, double primal, double dual, bint move):
        """The sum of the products after the step, which is taken only if they should `move`."""
        cdef double gap, force, total = 0
        cdef Index k
        with nogil:
            for k in range(self.count):
                gap = self.gaps[k] + (primal if k < self.split else dual) * self.gap_steps[k]
                force = self.forces[k] + (dual if k < self.split else primal) * self.force_steps[k]
                total += gap * force
                if move:
                    self.gaps[k], self.forces[k] = gap, force
        return total

    def sides(self, Index size):
        """Tapia's indicator: a limit holds if the step takes a clearly greater part of its gap."""
        result = np.zeros(size, np.int8)
        cdef signed char[::1] sides = result
        cdef Index k
        cdef bint holds
        for k in range(self.count):
            holds = self.gap_steps[k] * self.ratios[k] < self.force_steps[k] - TIE * self.forces[k]
            sides[self.owners[k]] += holds * <int>self.signs[k]
        return result
