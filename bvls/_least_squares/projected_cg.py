"""Bounded least squares from products alone, by conjugate gradients along the projected path.

The directions are Polak and Ribiere's, on the variables that the gradient does not hold at a bound.
While no bound is met they are those of CGLS. They keep their memory when the active set changes, and
each step may change any number of bounds.

That memory spoils their conjugacy. So once the steps outnumber the unknowns, the directions restart on
each new face, and leave it only when little is left to gain there, as in Dostal's proportioning.
"""

import numpy as np

from .._base.aliases import Array, Mask
from .._base.norms import norm_of
from .._base.oversize import is_oversized_start
from .._base.threads import check_cancelled
from .._base.vector_loops import dot
from .._result.classes import Status
from .._result.solution import Solution
from .kkt import MeasuredPoint, StoppingRule, System
from .patience import Patience

DESCENT = 0.01  # the least slope of a direction, relative to that of the gradient
ARMIJO = 0.1  # the least part of its first-order gain that a bent step must keep
PROPORTION = 3  # times the gradient within a face, is a gradient that is worth leaving it for
MAX_HALVINGS = 60
MAX_RESTARTS = 4  # after the recurrence has converged and the measured gradient has not


class ProjectedCG(MeasuredPoint):
    n_iter = 0
    patience: Patience | None = None

    def step(self, direction: Array, slope: float) -> bool:
        image = self.image(direction)
        length = slope / (dot(image, image))
        for _ in range(MAX_HALVINGS if np.isfinite(length) else 0):
            z = straight = self.z + length * direction
            if self.bounded:
                z = np.minimum(np.maximum(straight, self.low), self.high)
            change = length * image
            if z is not straight and (bend := z - straight).any():
                # The bend has few entries, so its product is cheap; but it must not cancel the step.
                slight = dot(bend, bend) <= dot(move := z - self.z, move)
                change = change + self.image(bend) if slight else self.image(move)
                gain = slight * length * slope + dot(self.neg_gradient, bend if slight else move)
                if not 0 < dot(change, change) <= 2 * (1 - ARMIJO) * gain:
                    length /= 2
                    continue
            self.z, self.residual = z, self.residual - change
            return True
        return False

    def proportioned(self, held: Mask) -> Array:
        """The steepest direction, or only its part within the face."""
        within, leaving = self.steepest * ~held, self.steepest * held
        return within if dot(leaving, leaving) <= PROPORTION**2 * dot(within, within) else self.steepest

    def iterate(self, max_iter: int) -> None:
        """Until the recurrence says that it has converged, or nothing more can be gained."""
        direction = last = self.steepest
        before, face = 0.0, np.empty(0, bool)
        while self.n_iter < max_iter and not self.has_converged(gaining=self.worst < 0.9 * before):
            check_cancelled()
            if self.patience and not self.patience.lasts(self.n_iter, self.shortfall):
                return
            steepest, kept = self.steepest, direction
            if self.bounded:
                face, last_face = self.floor | self.ceiling, face
                kept = direction * ~face
                if self.n_iter >= len(face):
                    steepest, kept = self.proportioned(face), kept * np.array_equal(face, last_face)
            square = dot(steepest, steepest)
            beta = max(0.0, float((square - dot(steepest, last)) / dot(last, last)))
            direction = steepest + beta * kept
            if (slope := dot(direction, steepest)) < DESCENT * square:
                direction, slope = steepest, square
            if not self.step(direction, float(slope)):
                return
            self.n_iter, last, before = self.n_iter + 1, steepest, self.worst
            self.find_gradient()

    def run(self, max_iter: int) -> Status:
        status = self.certify(False)
        for _ in range(MAX_RESTARTS):
            if status is not Status.STALLED or self.is_cut_short(max_iter):
                break
            self.iterate(max_iter)
            self.measure()
            status = self.certify(settled=not self.is_cut_short(max_iter))
        if status is Status.STALLED and self.is_cut_short(max_iter):
            return Status.ITERATION_LIMIT
        return status

    def is_cut_short(self, max_iter: int) -> bool:
        return self.n_iter >= max_iter or bool(self.patience and self.patience.ran_out)


def projected_cg(
    system: System,
    rule: StoppingRule,
    start: Array | None,
    max_iter: int,
    patience: Patience | None = None,
) -> Solution:
    with np.errstate(all="ignore"):
        # One that is oversized however well it fits might overflow a product. With no data, any is.
        if start is not None and is_oversized_start(system.size_of(start), system.size_of(0.0), 0):
            start = None
        point = ProjectedCG(system, rule, start)
        if is_oversized_start(point.size(), 1, norm_of(point.residual, 2)):
            point = ProjectedCG(system, rule, None)
        point.patience = patience
        return point.solution(point.run(max_iter), point.n_iter)
