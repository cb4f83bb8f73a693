"""The test for success in a sparse program. Its scaled numbers have the digits of the caller's own.

The slopes of squared residuals are unknowns of their own. They must match the residuals to the rounding
of ``A @ x``, and balance to their own much smaller rounding. So x is exact for a matrix and data that
are changed only by rounding, which a small gradient alone does not show if A is ill conditioned.
"""

import numpy as np

from .._base.aliases import Array
from .._base.caching import cached_property
from .._base.matrices import parts_of
from .._base.norms import norm_of
from .._base.sparse_loops import precise_products
from .._base.vector_loops import dot
from .._result.classes import Status
from .._tolerances import DOT_RTOL, DRIVER_RTOL, VAST_DOUBT_RTOL, VAST_MISS_RTOL, VAST_RATIO
from .face import Face

FINE = 1e-4  # the part of its inherited rounding that refinement aims to leave, away from the data


class Measured:
    """Unknowns on a face, with their image in twice the precision and the `terms` of its rounding.

    Beside its own terms, an image may inherit the rounding of the largest value that the data see, or
    of the largest pull that the objective exerts. The data may barely see a variable, so a constraint
    inherits no more than the constrained variables could bring in the caller's own units.
    """

    def __init__(self, face: Face, u: Array) -> None:
        program, matrix, n = face.program, face.program.matrix, face.program.n
        self.face, self.u = face, u
        self.image, terms = precise_products(*parts_of(matrix.C), u, face.target)
        priced = u[program.priced] * matrix.row_peaks[program.priced - n]
        pulls = face.target[:n], u[program.squares], priced
        self.slope_size = max(norm_of(each, np.inf) for each in pulls)
        self.slope_sum = sum(norm_of(each, 1) for each in pulls)
        seen = norm_of(matrix.seen * u[:n], np.inf)
        self.value_size = max(program.least_size, min(seen, VAST_RATIO * program.data_size))
        # An error in a variable's slope moves the bound on the objective by that times its value.
        demanded = program.data_size + abs(dot(program.centre[:n], u[:n])) / (self.slope_sum or 1)
        self.leverage = demanded / max(seen, demanded)
        self.own_terms = np.add(terms, np.abs(face.target), out=terms)
        self.terms = self.terms_with(FINE)
        self.misses, self.excesses = face.misses(u, self.image), face.excesses(u, self.image)
        self.worst_miss = norm_of(self.misses / self.terms, np.inf)

    def terms_with(self, part: float) -> Array:
        """A constraint row, or a variable that no datum sees, inherits only this `part`."""
        program, matrix, n = self.face.program, self.face.program.matrix, self.face.program.n
        terms = np.append(np.where(matrix.seen, matrix.seen, part), matrix.row_peaks)
        of_variables, of_data, of_limits = np.split(terms, [n, n + matrix.n_data])
        of_variables *= self.slope_size
        of_data *= self.value_size
        if len(of_limits):
            largest = norm_of(self.u[:n] / matrix.column_units * matrix.constrained, np.inf)
            size = min(self.value_size, norm_of(self.u[:n], np.inf))
            np.fmin(of_limits * (part * size), matrix.given_peaks * largest, out=of_limits)
        terms += self.own_terms
        # Vast unknowns excuse no more than a fixed doubt.
        doubt, residual = VAST_DOUBT_RTOL / DRIVER_RTOL, self.slope_size * bool(matrix.n_squares)
        np.minimum(of_variables, doubt * self.slope_sum * self.leverage, out=of_variables)
        np.minimum(of_data, doubt * (program.data_size + residual), out=of_data)
        np.minimum(of_limits, VAST_MISS_RTOL / DRIVER_RTOL * program.data_size, out=of_limits)
        return np.maximum(terms, 1e-300, out=terms)

    def beyond(self, tolerance: float) -> Array:
        """The excesses that are more than this part of their rounding's size."""
        excesses, (some,) = self.excesses.copy(), np.nonzero(self.excesses)
        of_unknowns = np.where(some < self.face.program.n, self.value_size, self.slope_size)
        sizes = np.where(self.face.still[some], self.terms[some], of_unknowns)
        excesses[some[np.abs(excesses[some]) <= tolerance * sizes]] = 0
        return excesses

    def within_ranges(self) -> "Measured":
        """With each unknown brought into its range."""
        inside = not (self.excesses * ~self.face.still).any()
        return self if inside else Measured(self.face, self.face.clip(self.u))

    def worst_failure(self, terms: Array) -> float:
        """Of any condition. The unknowns must be within range."""
        worst = norm_of((self.misses + self.excesses) / terms, np.inf)
        return worst if worst >= 0 else np.inf

    @cached_property
    def rank(self) -> tuple[float, float]:
        """The optimality unless that passes, and then the failure of the finer aim. Less is better."""
        return max(self.optimality, DRIVER_RTOL), self.worst_failure(self.terms)

    @cached_property
    def optimality(self) -> float:
        return self.worst_failure(self.terms_with(DOT_RTOL / DRIVER_RTOL))


def certify(point: Measured) -> Status:
    return Status.OPTIMAL if point.optimality <= DRIVER_RTOL else Status.STALLED
