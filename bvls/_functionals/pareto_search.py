"""Stark and Parker's search for the level of c.x at which the least misfit reaches chi.

Each solve gives a point on the convex Pareto curve of the least c.x against the misfit. Its tangent is
a lower bound, and a chord between two points is a model. The curve has finitely many pieces, on each of
which the step is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.matrices import magnitudes, stack
from .._base.norms import BARELY_SEEN, norm_of
from .._base.vector_loops import dot, dot_magnitudes
from .._inputs.penalties import limited
from .._least_squares.refinement import resolve_dual
from .._linear_program.solve import program_for
from .._result.classes import Status
from .._robust.fit import Fit, Slopes
from .._tolerances import DRIVER_RTOL, EPSILON, LOST_DIGITS_RTOL, ROW_RTOL, SOLVE_RTOL, SUM_RTOL
from .feasible_region import FeasibleRegion, PrimalDual
from .recession import Bordered, Recession

MAX_SOLVES = 200
GROWTH = 8  # of the distance from the best fit, when the curve gives no hint
MOST_GROWTH = 100  # and when it does
RESOLVED = 1e3  # times its rounding, is a rise in the misfit that can be told from none
DEAR = 1e3  # the first price is this many usual multipliers, and each rise multiplies it by this
HEAVY = 100  # a last residual this many times chi would drown the others
LIGHT = 10  # and one this many times less than the misfit limits the digits of a proof


class ParetoPoint(NamedTuple):
    """`multiplier` is the misfit that one unit less of c.x costs, and `dual` has unit norm."""

    x: Array
    value: float
    misfit: float
    multiplier: float
    dual: Array
    multipliers: Array
    size: float  # of the terms of the misfit

    def tangent(self, chi: float) -> float:
        return self.value - (chi - self.misfit) / self.multiplier if self.multiplier > 0 else -math.inf


class ParetoSearch:
    """Subclasses say how to solve at a level, and which level to try next."""

    def __init__(self, region: FeasibleRegion) -> None:
        problem, self.region = region.problem, region
        H, self.limits = problem.rows.H, limited(*problem.limits)
        self.program = program_for(H, problem.sizes, self.limits.kinked, 0) if H.shape[0] else None
        # A sparse program learns that it has no end only when all its methods have failed.
        self.rays = Recession(problem.with_matrix(problem.A[:0])) if problem.sparse else None
        self.no_proof = region.unproved()
        self.stride = region.chi  # from the best fit to the last end, in units of the data

    def prior(self, c: Array) -> tuple[float, PrimalDual]:
        """The least c.x if the data are ignored."""
        problem, region = self.region.problem, self.region
        if self.program is None:
            x = region.best.x.copy()
            np.copyto(x, problem.lb, where=c > 0)
            np.copyto(x, problem.ub, where=c < 0)
            return float((c * x).sum()), PrimalDual(x, *self.no_proof[1:])
        if self.rays is not None and self.rays.bounded_form(c) is None:
            return -math.inf, self.no_proof
        self.limits.centre[: problem.n] = c
        point = self.program.solve(self.limits, region.problem.iteration_limit, False)
        end = PrimalDual(point.x, np.zeros(problem.m), point.y)
        return float(c @ point.x) if point.status == Status.OPTIMAL else -math.inf, end

    def lowest(self, c: Array) -> PrimalDual | None:
        region, chi = self.region, max(self.region.chi, self.region.least)
        self.floor, prior = self.prior(c)
        self.floor_rounding = 0.0
        if self.floor > -math.inf and len(prior.multipliers):
            row_terms = magnitudes(region.problem.rows.H, np.abs(prior.x))
            self.floor_rounding = SUM_RTOL * float(np.abs(prior.multipliers) @ row_terms)
        if self.floor > -math.inf and norm_of(region.problem.A @ prior.x - region.b, region.p) <= chi:
            return prior
        if chi == math.inf:
            return None
        x, y, w = self.no_proof
        self.origin = ParetoPoint(x, float(dot(c, x)), region.least, 0, y, w, region.best_size)
        self.outside: ParetoPoint | None = None
        self.inside, self.points = self.origin, [self.origin]
        unit = self.prepare(c)
        level, tightest, bound = self.origin.value - self.stride / unit, self.origin, -math.inf
        for _ in range(MAX_SOLVES):
            if self.is_on_floor(c) or not math.isfinite(level):
                break
            if (found := self.solve_at(c, level)) is None:
                break
            self.points = [*self.points[-2:], found]
            # Nearer than this, only the far tails of c keep a pulled model from the prior bound.
            self.floor_rounding = max(self.floor_rounding, EPSILON * (chi - region.least) / unit)
            rounding = SUM_RTOL * found.size
            if found.tangent(chi + rounding) > bound:
                tightest, bound = found, found.tangent(chi + rounding)
            if found.misfit > chi + rounding:
                self.outside = found
            else:
                self.inside = found
            resolved = found.multiplier > 0 or RESOLVED * rounding < chi - region.least
            if abs(found.misfit - chi) <= rounding and resolved:
                # The misfit rises no faster than the level falls, so a shorter stride cannot reach chi.
                self.stride = max((self.origin.value - level) * unit, chi - region.least)
                tightest = found
                break
            if level == (level := self.next_level(chi)):
                break
        if self.is_on_floor(c):
            return prior._replace(x=self.inside.x)
        if self.floor > bound:
            return prior._replace(x=self.chord(chi))
        return PrimalDual(self.chord(chi), *self.scaled_dual(c, tightest))

    def is_on_floor(self, c: Array) -> bool:
        """Whether a model that fits reaches the prior bound."""
        terms = dot_magnitudes(c, self.inside.x) + (self.origin.value - self.inside.value)
        return bool(self.inside.value <= self.floor + self.floor_rounding + ROW_RTOL * terms)

    def chord(self, chi: float) -> Array:
        inside, outside, problem = self.inside, self.outside, self.region.problem
        if outside is None or chi - inside.misfit <= SUM_RTOL * inside.size:
            return inside.x
        part = (chi - inside.misfit) / (outside.misfit - inside.misfit)
        return np.clip(inside.x + part * (outside.x - inside.x), problem.lb, problem.ub)

    def scaled_dual(self, c: Array, point: ParetoPoint) -> tuple[Array, Array]:
        multiplier = point.multiplier if point.multiplier > 0 else math.inf
        return point.dual / multiplier, point.multipliers / multiplier

    def farther(self, level: float, proposal: float) -> float:
        """From a level that still fits."""
        distance = max(self.origin.value - level, DRIVER_RTOL * abs(level))
        if -math.inf < proposal < level:
            return max(proposal, self.origin.value - MOST_GROWTH * distance)
        return self.origin.value - GROWTH * distance

    def prepare(self, c: Array) -> float:
        """Returns a rough count of units of the misfit to one of c.x."""
        raise NotImplementedError

    def solve_at(self, c: Array, level: float) -> ParetoPoint | None:
        raise NotImplementedError

    def next_level(self, chi: float) -> float:
        raise NotImplementedError


class L1Search(ParetoSearch):
    """The 1-norm. A point is the best fit with a `price` on each unit by which c.x exceeds the level.

    Whatever the price, the result is on the curve, and the steps are Newton's. A constraint would leave
    no room at the prior bound, where its multiplier is as vast as some entry of c is tiny.
    """

    def __init__(self, region: FeasibleRegion, method: str) -> None:
        super().__init__(region)
        self.method, self.x, self.data = method, region.best.x, np.append(region.b, 0)

    def prepare(self, c: Array) -> float:
        problem = self.region.problem
        bordered = problem.with_matrix(np.vstack([problem.A, c]))
        bordered.sizes, bordered.weights = problem.sizes, None  # its rows are already weighted
        self.fit, self.data[-1] = Fit(bordered, 1, self.method), self.origin.value
        self.fit.restart(self.data, self.x, None, np.empty(0))
        self.stride = self.stride or self.region.size(self.x) or 1
        self.unit = problem.m / norm_of(c / problem.sizes, np.inf) if c.any() else 1
        self.price = DEAR * self.unit
        return self.unit

    def solve_at(self, c: Array, level: float) -> ParetoPoint | None:
        region, ones = self.region, np.ones(len(self.region.b))
        self.level = self.data[-1] = max(level, self.floor)
        found = self.fit.solve(self.data, Slopes(np.append(ones, 0), np.append(ones, self.price)))
        if not found.success:
            return None
        self.x, dual, multiplier = found.x, found.dual[:-1], -found.dual[-1]
        value, misfit = float(c @ found.x), norm_of(region.problem.A @ found.x - region.b, 1)
        self.fell_short = multiplier == self.price
        if self.fell_short and misfit < region.chi and DEAR * self.price <= self.unit / ROW_RTOL:
            self.price *= DEAR
        multiplier *= multiplier > DRIVER_RTOL * self.unit  # or a flat stretch would pass for its end
        size = region.size(found.x)
        return ParetoPoint(found.x, value, misfit, multiplier, dual, found.constraint_multipliers, size)

    def next_level(self, chi: float) -> float:
        tangent = self.inside.tangent(chi)
        if self.outside is not None:
            return max(self.outside.tangent(chi), tangent)
        return tangent if self.fell_short else self.farther(self.level, tangent)


class L2Search(ParetoSearch):
    """The 2-norm. A solve fits ``weight * c.x`` to ``weight * level`` as one more datum.

    Whatever the weight, the result is on the curve. On each active set the residual is linear in the
    level, so two points there give the level that reaches chi as the root of a quadratic.
    """

    def __init__(self, region: FeasibleRegion) -> None:
        super().__init__(region)
        problem = region.problem
        self.bordered = Bordered(problem, *problem.limits)
        self.data = np.append(region.b, 0)
        self.start: Array | None = region.best.x
        # A variable whose bounds keep it from affecting the data must not set the weight for the rest.
        least_effect = BARELY_SEEN * region.chi / math.sqrt(problem.m + 1)
        self.sizes = np.fmax(problem.typical_sizes, least_effect / (problem.ub - problem.lb))

    def prepare(self, c: Array) -> float:
        self.set_weight(c, self.bordered.natural_weight(c, self.sizes))
        self.heaviest = self.weight / EPSILON**2
        self.points[0] = self.origin._replace(dual=self.region.best.dual)
        return self.weight

    def set_weight(self, c: Array, weight: float) -> None:
        self.weight = weight
        self.bordered.solver.set_last_row(weight * c)

    def level_of(self, point: ParetoPoint) -> float:
        return point.value - (point.multiplier / self.weight) * (point.misfit / self.weight)

    def solve_at(self, c: Array, level: float) -> ParetoPoint | None:
        region, self.level, self.data[-1] = self.region, level, self.weight * level
        if not math.isfinite(self.data[-1]):
            return None
        found = self.bordered.solver.solve(self.data, self.start, region.problem.iteration_limit)
        self.start = None if found.success else region.best.x
        if not found.success:
            return None
        value, residual = float(dot(c, found.x)), region.b - region.problem.A @ found.x
        misfit, last = norm_of(residual, 2), self.weight * (value - level)
        unit, size = misfit or math.inf, region.size(found.x)
        resolved = min(last, misfit) > SOLVE_RTOL * size
        multiplier = self.weight * (last / unit) if resolved else 0
        if last > HEAVY * max(misfit, region.chi) and value > self.floor:
            growth = min(last / max(misfit, region.chi), 1e8)
            self.set_weight(c, min(growth * self.weight, self.heaviest))
        duals = residual / unit, found.constraint_multipliers / unit
        return ParetoPoint(found.x, value, misfit, multiplier, *duals, size)

    def secant(self, chi: float) -> float:
        before, last = self.points[-2:]
        level, step = self.level_of(last), self.level_of(last) - self.level_of(before)
        ratio = last.misfit / chi
        change = ratio * last.dual - before.misfit / chi * before.dual
        square, slope = float(dot(change, change)), ratio * float(dot(change, last.dual))
        discriminant = slope * slope + square * (1 - ratio) * (1 + ratio)
        if not (discriminant >= 0 and math.sqrt(square) * chi > self.region.rounding):
            return math.nan
        return level + step * (math.copysign(math.sqrt(discriminant), -step) - slope) / square

    def next_level(self, chi: float) -> float:
        level, high = self.secant(chi), self.level_of(self.inside)
        if self.outside is None:  # with no multiplier, a point does not show how hard it was pulled
            return self.farther(high if self.inside.multiplier else self.level, level)
        low, errors = self.level_of(self.outside), [abs(point.misfit - chi) for point in self.points]
        if not low < level < high:
            level = self.level_of(self.outside._replace(value=self.outside.tangent(chi), misfit=chi))
        gaining = len(errors) < 3 or 2 * errors[2] < max(errors[:2])
        return level if gaining and low < level < high else low / 2 + high / 2

    def scaled_dual(self, c: Array, point: ParetoPoint) -> tuple[Array, Array]:
        """A residual that is small beside its terms has too few digits for a proof."""
        problem, last = self.region.problem, point.multiplier / self.weight * point.misfit
        few_digits = LOST_DIGITS_RTOL * (point.size + self.region.origin_size)
        if point.dual.any() and (len(problem.rows.lb) or min(point.misfit, LIGHT * last) < few_digits):
            G = stack([problem.A, self.weight * c])
            residual = np.append(point.misfit * point.dual, -last)
            residual, step = resolve_dual(G, residual, *problem.limits, point.x, point.multipliers)
            if step.success and residual[-1] < 0:
                unit, dual, multipliers = -residual[-1], residual[:-1], step.constraint_multipliers
                return dual / unit / self.weight, multipliers / unit / self.weight
        return super().scaled_dual(c, point)
