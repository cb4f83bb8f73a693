"""What each public function does to a block of problems, and to one that its kernel leaves unsolved."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._inputs.constraints import Rows
from .._inputs.fast_path import default_max_iter
from .._inputs.matrix_problem import MatrixProblem
from .._inputs.stacks import Block, Stack
from .._least_squares.routes import solve_any
from .._regularization.choose_method import Regularizer
from .._regularization.searches import RULES, spectral_norm
from .._regularization.tikhonov import TikhonovProblem, read_L
from .._regularization.walk import DIRECT_DEPTH
from .._result.classes import Result
from .._result.solution import Solution
from .._result.stacked import StackFitResult, StackRegularizedResult, StackResult
from .._robust.api import fit_for, fit_quantile
from .._robust.fit import EVEN
from .duals import add_dual_vectors, times
from .engine import DampedEngine, FitEngine, LeastSquaresEngine

Kernel = Callable[[Block, Solution], None]

# Beyond these sizes the methods of `bvls.regularize` were measured to repay their time in Python. For a
# rule they compress a tall A, and with no limits and no L they have one projection for all dampings.
MOST_UNKNOWNS = 256
MOST_WORK = {"gcv": 3e6, "plain gcv": 4e5, "plain lcurve": 1e6}  # of (m + n) * n * (n + 20)


class Job:
    """`work` is foreseen for one problem, in nanoseconds. Unless it is `compiled`, each goes alone."""

    kind: type[Result] = StackResult

    def __init__(self, stack: Stack) -> None:
        m, n, p = stack.m, stack.n, len(stack.rows.lb)
        self.stack, self.compiled = stack, not stack.sparse
        self.work = 200 + (m + 10 * p) * n * (0.3 + min(m, n) / 80)
        self.sizes = m, n, stack.rows, stack.max_iter or default_max_iter(n + p)

    def kernel(self) -> Kernel:
        """For one thread. It fills in the results for a block."""
        raise NotImplementedError

    def alone(self, problem: Block) -> Solution:
        raise NotImplementedError

    def arguments(self, problem: Block) -> tuple[Any, Array, Array, Array, Array | None, Rows]:
        """A, b, lb, ub, sigma and the constraints, as a single call takes them."""
        sigma = None if problem.sigma is None else np.broadcast_to(problem.sigma, self.stack.m)
        return problem.A, problem.b, problem.lb, problem.ub, sigma, self.stack.rows

    def start_of(self, problem: Block) -> Array | None:
        known = problem.start is not None and np.isfinite(problem.start).all()
        return np.ascontiguousarray(problem.start) if known else None


class LeastSquares(Job):
    def kernel(self) -> Kernel:
        engine, ndim = LeastSquaresEngine(*self.sizes), len(self.stack.lengths)
        repeats = self.stack.run_length(2) > 1

        def solve(block: Block, found: Solution) -> None:
            count = max(math.prod(np.shape(part)[:ndim]) for part in (block.A, block.sigma))
            engine.solve(block, found, repeats and count == 1)

        return solve

    def alone(self, problem: Block) -> Solution:
        options = "auto", None, self.stack.max_iter or None, 1, False
        return solve_any(*self.arguments(problem), self.start_of(problem), *options)


class Fits(Job):
    """In the norm `p`; or at quantiles, if the stack has an option."""

    kind = StackFitResult

    def __init__(self, stack: Stack, p: float) -> None:
        super().__init__(stack)
        self.p, self.work = p, self.work * (2 if p == 2 else 15)

    def kernel(self) -> Kernel:
        stack = self.stack
        if self.p == 2:
            return partial(add_dual_vectors, LeastSquares(stack).kernel(), stack.rows)
        max_iter = stack.max_iter or default_max_iter(stack.m + stack.n + len(stack.rows.lb))
        return FitEngine(stack.m, stack.n, stack.rows, max_iter, self.p != 1).solve

    def alone(self, problem: Block) -> Solution:
        whole = MatrixProblem(
            *self.arguments(problem), self.stack.max_iter or None, sparse=self.stack.sparse
        )
        fit, b = fit_for(whole, self.p), whole.one_column()
        if (start := self.start_of(problem)) is not None:
            fit.restart(b, start, None, np.empty(0))
        return fit.solve(b, EVEN) if problem.option is None else fit_quantile(fit, b, problem.option)


class Damped(Job):
    """`selector` is a rule, or the name of the stack's option."""

    kind = StackRegularizedResult

    def __init__(self, stack: Stack, selector: str, L: Any) -> None:
        super().__init__(stack)
        self.selector, self.L = selector, read_L(L, stack.n)
        self.compiled &= self.is_small()
        self.entries = np.ascontiguousarray(self.L.dense) if self.L and self.compiled else None
        self.work *= 500 if selector in RULES else 10 if selector == "damping" else 50

    def is_small(self) -> bool:
        stack, m, n = self.stack, self.stack.m, self.stack.n
        bounded = any(np.isfinite(stack.given[name].read()).any() for name in ("lb", "ub"))
        form = "plain " * (not (bounded or self.L or len(stack.rows.lb))) + self.selector
        if n > MOST_UNKNOWNS or (self.L and self.L.large):
            return False
        return bool((m + n) * n * (n + 20) <= MOST_WORK.get(form, math.inf))

    def kernel(self) -> Kernel:
        engine = DampedEngine(*self.sizes, self.entries, self.selector, DIRECT_DEPTH)
        if self.selector not in RULES:
            return engine.solve
        of_L = 1.0 if self.entries is None else norms_of(self.entries)

        def solve(block: Block, found: Solution) -> None:
            of_A = norms_of(block.A, np.ones(1) if block.sigma is None else block.sigma)
            engine.solve(block._replace(option=of_A / of_L), found)

        return solve

    def alone(self, problem: Block) -> Solution:
        L = None if self.L is None else self.L.source
        value = math.nan if problem.option is None else float(problem.option)
        whole = TikhonovProblem(*self.arguments(problem), self.stack.max_iter or None, L)
        regularizer = Regularizer(whole, "auto", None, self.selector != "damping" or not value)
        return regularizer.solve(whole.column(()), self.selector, value)


def norms_of(A: Array, sigma: Array | float = 1.0) -> Array:
    """The `spectral_norm` of each weighted matrix. No thread of BLAS is woken."""
    return spectral_norm(
        lambda x: times(A, x) / sigma,
        lambda y: times(A.mT, y / sigma),
        A.shape[-1],
    )
