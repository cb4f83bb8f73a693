"""Points on the trade-off curve from an exact solve of the stacked matrix."""

import math

import numpy as np

from .._base.aliases import Array, Matrix
from .._base.caching import cached_property
from .._base.matrices import column_peaks, magnitudes, stack
from .._base.norms import column_norms, norm_of
from .._inputs.arrays import check_size
from .._inputs.constraints import Rows
from .._inputs.fast_path import default_max_iter
from .._least_squares.compression import compress_data, compress_matrix
from .._least_squares.direct import solve_subproblem
from .._least_squares.refinement import resolve_residual, take_step
from .._result.classes import active_bounds
from .._result.solution import Solution
from .._tolerances import EPSILON, NOISE_RTOL, ROW_RTOL
from .stacked import DampedSequence
from .tikhonov import CurvePoint, TikhonovProblem, TikhonovSolver


def span_of(M: Array) -> Array:
    """An orthonormal basis of the columns. SciPy's would wake a second set of BLAS threads."""
    U, values, _ = np.linalg.svd(M, full_matrices=False)
    return np.asarray(U[:, values > max(M.shape) * EPSILON * values.max(initial=0)])


class DirectSolver(TikhonovSolver):
    """One warm solver for the stacked matrix. For many dampings, a tall A is compressed."""

    direct = True

    def __init__(self, tikhonov: TikhonovProblem, many: bool) -> None:
        super().__init__(tikhonov)
        self.compress = many and tikhonov.A.m > 2 * tikhonov.A.n
        self.max_iter = tikhonov.max_iter or default_max_iter(tikhonov.n + len(tikhonov.rows.lb))
        self.damping = math.nan  # of the last solve
        self.spectrum: tuple[bytes, Array, Array] | None = None

    @cached_property
    def factors(self) -> tuple[Array | None, Matrix, Matrix | None]:
        """Q, the rows that stand for A, and L. None stands for the identity."""
        A, L, n = self.tikhonov.A.dense, self.tikhonov.L, self.tikhonov.A.n
        check_size("A stacked on L", (3, min(A.shape) + (L.m if L else n), n))
        Q, R = compress_matrix(A) if self.compress else (None, A)
        return Q, R, L.dense if L else None

    def explicit_L(self) -> Matrix:
        """Its entries, even if it is the identity."""
        L = self.factors[2]
        return np.eye(self.tikhonov.n) if L is None else L

    @cached_property
    def solver(self) -> DampedSequence:
        _, R, L = self.factors
        return DampedSequence(R, L, *self.tikhonov.limits)

    @cached_property
    def peaks(self) -> tuple[float, float]:
        """The largest entries of A and of L."""
        _, R, L = self.factors
        return norm_of(column_peaks(R), np.inf), 1 if L is None else norm_of(column_peaks(L), np.inf)

    def check_range(self, damping: float) -> None:
        if not math.isfinite(max(self.peaks[0], float(damping) * self.peaks[1])):
            raise ValueError("damping times L, or A divided by sigma, overflows float64; change units")

    def solve_at(self, damping: float) -> CurvePoint:
        tikhonov, last = self.tikhonov, self.x
        lb, ub, rows = tikhonov.lb, tikhonov.ub, tikhonov.rows
        if damping == np.inf:
            return self.point(damping, self.smallest())
        Q, R, L = self.factors
        data = self.b if Q is None else compress_data(Q, self.b)
        if not damping and last is not None:  # a small step from the last keeps its small norm
            _, step = resolve_residual(R, data - R @ last, lb, ub, rows, last)
            x = take_step(last, step, lb, ub)
            before, after = (norm_of(tikhonov.A.sizes * each, 2) for each in (last, x))
            if step.success and before <= 2 * after:
                active = active_bounds(x, lb, ub, step.multipliers)[0]
                size = norm_of(data - R @ last, 2)
                optimality = step.optimality * min(1, size / (norm_of(data, 2) or 1))
                return self.point(0, step._replace(x=x, active=active, optimality=optimality))
        self.check_range(damping)
        zeros = np.zeros(tikhonov.n if L is None else L.shape[0])
        found = self.solve_stacked(damping, np.append(data, zeros))
        self.damping = damping
        return self.point(damping, found)

    def solve_stacked(self, damping: float, data: Array) -> Solution:
        start = self.x
        if damping != self.damping:
            self.solver.set_damping(damping)
            start = start if math.isnan(self.damping) else None  # the solver has its last solution
        return self.solver.solve(data, start, self.max_iter)

    def smallest(self) -> Solution:
        """Of the models with the least norm, the best fit."""
        tikhonov = self.tikhonov
        lb, ub, rows, L = tikhonov.lb, tikhonov.ub, tikhonov.rows, tikhonov.L
        if L is None and not len(rows.lb):
            return super().smallest()
        matrix = self.explicit_L()
        least = solve_subproblem(matrix, np.zeros(matrix.shape[0]), lb, ub, rows, None, self.max_iter)
        if L is None or not least.success:
            return least
        image = matrix @ least.x
        kept = Rows(stack([rows.H, matrix]), np.append(rows.lb, image), np.append(rows.ub, image))
        # Rows bring the rounding of any variable to any multiplier, even of one that L leaves alone.
        sizes = np.full(len(lb), L.sizes.max(initial=0)) if len(rows.lb) else L.sizes
        held = np.abs(least.multipliers) > NOISE_RTOL * sizes * norm_of(sizes * least.x, 2)
        limits = np.where(held, least.x, lb), np.where(held, least.x, ub)
        A = tikhonov.entries
        best = resolve_residual(A, self.b - A @ least.x, *limits, kept, least.x)[1]
        x = take_step(least.x, best, *limits)
        # A multiplier that was only rounding has not kept its limit.
        active, multipliers = active_bounds(x, lb, ub, least.multipliers)
        forces = least.constraint_multipliers
        slack = np.abs(rows.H @ x - np.where(forces > 0, rows.ub, rows.lb))
        rounding = ROW_RTOL * magnitudes(rows.H, np.full(len(x), norm_of(x, np.inf)))
        forces = np.where(slack <= rounding, forces, 0)
        return best._replace(x=x, active=active, multipliers=multipliers, constraint_multipliers=forces)

    def dof(self, point: CurvePoint) -> float:
        """From the generalised singular values of the directions that no active limit stops."""
        tikhonov, rows = self.tikhonov, self.tikhonov.rows
        free, held = np.ones(tikhonov.A.n, bool), rows.lb == rows.ub
        if point.solution is not None:
            free, held = point.result.active == 0, held | (point.result.constraint_multipliers != 0)
        key = free.tobytes() + held.tobytes()
        if self.spectrum is None or self.spectrum[0] != key:
            self.spectrum = key, *self.singular_values(free, rows.H[held])
        _, of_A, of_L = self.spectrum
        damped = point.damping * of_L
        kept = np.divide(damped, np.hypot(of_A, damped), out=np.zeros(len(of_A)), where=damped > 0)
        return float(tikhonov.counted.sum() - len(kept) + kept @ kept)

    def singular_values(self, free: np.ndarray, H: Array) -> tuple[Array, Array]:
        if self.tikhonov.L is None and not len(H):
            values = np.linalg.svdvals(self.tikhonov.A.dense[:, free])
            return values, np.ones(len(values))
        R, L = self.factors[1], self.explicit_L()
        stacked = np.vstack([R, self.scale * L])[:, free]
        sizes = column_norms(stacked) + ~stacked.any(axis=0)
        stacked /= sizes
        if len(H) and free.any():
            H = H[:, free] / sizes
            basis = span_of(H.T / (column_norms(H.T) + ~H.any(axis=1)))
            stacked = stacked @ np.linalg.qr(basis, "complete")[0][:, basis.shape[1] :]
        cosines = np.linalg.svdvals(span_of(stacked)[: len(R)]) if stacked.size else np.empty(0)
        return cosines, np.sqrt(np.maximum((1 - cosines) * (1 + cosines), 0)) / self.scale
