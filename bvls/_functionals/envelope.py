"""Both ends of every functional, each by the method that suits its norm."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.caching import cached_property
from .._base.threads import count_threads, run_all
from .._inputs.arrays import check_size
from .._inputs.matrix_problem import MatrixProblem
from .dear_variables import is_graded, resolve_faint_costs
from .feasible_region import FeasibleRegion, PrimalDual
from .gap_loops import largest_products
from .interval import Interval
from .kkt import Proof, is_proved, prove
from .linear_programs import L1Program, LinfProgram, OptimalFaceProgram, Polytope
from .pareto_search import L1Search, L2Search, ParetoSearch
from .recession import Recession

BLOCK = 32  # functionals, of which each starts from the last; it must not depend on the threads
OVERHEAD = 20_000  # entries of A, below which Python's share of the work leaves threads no gain
FEW_DATA = 60  # beyond the number of unknowns, for which the 1-norm gives each a slack variable


class Minimizer:
    """Finds the least c.x over a feasible region, for one c after another."""

    def __init__(self, region: FeasibleRegion, method: str) -> None:
        self.region, self.method, self.recession = region, method, Recession(region.problem)
        self.graded = is_graded(region)

    @cached_property
    def search(self) -> Polytope | ParetoSearch:
        region, method = self.region, self.method
        if region.p == np.inf or (region.flat and region.least <= region.rounding):
            return LinfProgram(region, method)
        if region.p == 2:
            return OptimalFaceProgram(region, method) if region.flat else L2Search(region)
        few = region.problem.sparse or region.problem.m <= region.problem.n + FEW_DATA
        return L1Program(region, method) if few else L1Search(region, method)

    def lowest(self, c: Array) -> PrimalDual | None:
        bounded = self.recession.bounded_form(c)
        if bounded is None or (end := self.search.lowest(bounded)) is None:
            return None
        if not self.graded:
            return end
        return resolve_faint_costs(self.region, self.search.lowest, bounded, end)


def lowest(minimizers: list[Minimizer], c: Array) -> PrimalDual | None:
    """From the first relaxation whose answer is proved, and stands in the whole feasible region."""
    whole = minimizers[-1]
    for minimizer in minimizers[:-1]:
        end = minimizer.lowest(c)
        if end is not None and whole.region.admits(end.x, minimizer.region):
            proof = prove(whole.region, c[None], PrimalDual(*(part[None] for part in end)))
            if is_proved(proof, proof.scale).all():
                return end
    return whole.lowest(c)


class Envelope:
    """The ends found so far. Axes are: lower or upper, column of b, row of c."""

    def __init__(self, problem: MatrixProblem, c: Array, columns: int, method: str) -> None:
        self.problem, self.c, self.method = problem, c, method
        shape, lengths = (2, columns, len(c)), (problem.n, problem.m, len(problem.rows.lb))
        check_size("the result", (*shape, sum(lengths)))
        self.ends = PrimalDual(*(np.zeros((*shape, length)) for length in lengths))
        self.endless = np.zeros(shape, bool)
        terms, rounding, scale = np.ones((3, *shape))
        self.proofs = Proof(np.full(shape, np.inf), terms, rounding, scale, self.endless.copy())

    def trace(self, region: FeasibleRegion, side: int, column: int, first: int) -> Iterator[int]:
        """One side of one block of functionals, with a pause after each."""
        problem, place = self.problem, (side, column, slice(first, first + BLOCK))
        ends, endless = PrimalDual(*(part[place] for part in self.ends)), self.endless[place]
        c, seen = -self.c[place[2]] if side else self.c[place[2]], 1.0 * ~problem.idle
        if region.empty:  # the best fit stopped short of chi, so there is no model to start from
            ends.x[:] = np.nan
            yield len(c)
            return
        with np.errstate(all="ignore"):
            # Powers of two bring each functional to the scale of the data.
            largest = largest_products(c, seen / problem.typical_sizes)
            units = np.ldexp(1.0, np.frexp(largest)[1])[:, None]
            rows = c * seen
            rows /= units
            centred = region.centred()
            minimizers = [Minimizer(relaxed, self.method) for relaxed in centred.relaxations()]
        for i, row in enumerate(rows):
            with np.errstate(all="ignore"):
                end = lowest(minimizers, row)
            endless[i] = end is None
            ends.x[i], ends.dual[i], ends.multipliers[i] = end or region.unproved()
            yield 1
        with np.errstate(all="ignore"):
            if centred is not region:
                ends.x[:] = region.from_steps(ends.x)
            ends.dual[:] *= units
            ends.multipliers[:] *= units
            for j in np.flatnonzero(problem.idle):
                ends.x[c[:, j] > 0, j], ends.x[c[:, j] < 0, j] = problem.lb[j], problem.ub[j]
                endless |= np.isinf(ends.x[:, j])
            ends.x[endless], ends.dual[endless], ends.multipliers[endless] = region.unproved()
            proof = prove(region, c, ends)
            if not proof.feasible.all():
                ends.x[~proof.feasible] = region.best.x
                proof = prove(region, c, ends)
        proof.gap[endless] = 0
        for whole, part in zip(self.proofs, proof, strict=True):
            whole[place] = part

    def interval(self, shape: tuple[int, ...]) -> Interval:
        def shaped(array: NDArray[Any]) -> Any:
            moved = np.moveaxis(array, 2, 0) if array.ndim > 2 else array
            moved = moved.reshape(moved.shape[:-2] + shape)
            return moved if moved.ndim else moved.item()

        values = np.where(self.endless, [[[-np.inf]], [[np.inf]]], np.vecdot(self.c, self.ends.x))
        size = np.vecdot(np.abs(self.c), np.abs(self.ends.x)).max(axis=0)
        gap = self.proofs.gap.max(axis=0)
        gap = np.where(gap == 0, 0, gap / np.where(size > 0, size, self.proofs.scale.max(axis=0)))
        success = (self.endless | is_proved(self.proofs, size)).all(axis=0)
        # Where the ends meet, rounding must not cross them.
        values[1] = np.maximum(values[0], values[1])
        sides = [side for part in (values, *self.ends) for side in part]
        return Interval(*(shaped(np.asarray(part)) for part in (*sides, gap, success)))


def find_envelope(
    problem: MatrixProblem,
    c: Array,
    regions: list[FeasibleRegion],
    method: str,
    workers: int | None,
    report: Callable[[int], object],
) -> Envelope:
    """Both ends of each row of c over each region. `report` is told how many pairs have been found."""
    envelope, (m, n) = Envelope(problem, c, len(regions), method), problem.A.shape
    tasks = [
        envelope.trace(region, side, column, first)
        for column, region in enumerate(regions)
        for first in range(0, len(c), BLOCK)
        for side in (0, 1)
    ]
    work = len(regions) * len(c) * min(m, n) * (m * n - OVERHEAD)
    run_all(tasks, count_threads(workers, work, len(tasks)), lambda ends: report(ends // 2))
    return envelope
