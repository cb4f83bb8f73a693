"""A point that obeys the limits of a program, or a proof that there is none."""

import numpy as np

from .._base.aliases import Array, Mask
from .._base.caching import cached_property
from .._base.matrices import column_peaks, identity, magnitudes, precise_residual, scaled, stack
from .._base.norms import norm_of
from .._inputs.constraints import Rows
from .._inputs.penalties import limited
from .._newton.scaling import ScaledMatrix, power_of_two
from .._result.errors import refuse_conflict
from .._tolerances import CONFLICT_RTOL, NOISE_RTOL
from .minimax import Minimax
from .optimum import Search
from .program import Program

FAINT = 1e-8  # of the largest slope


class Feasibility:
    """In the program's units. The `demand` is what x should do to the data, for the message."""

    def __init__(self, program: Program, demand: str) -> None:
        self.program, self.demand = program, demand

    @cached_property
    def limits(self) -> tuple[Array, Array, Rows]:
        """The bounds, and the rows that have a limit. Their `numbers` are kept."""
        n, (low, high) = self.program.n, self.program.domain()
        self.numbers = np.flatnonzero(np.isfinite(low[n:]) | np.isfinite(high[n:]))
        H = self.program.matrix.C[self.numbers]
        return low[:n], high[:n], Rows(H, low[n:][self.numbers], high[n:][self.numbers])

    def admits(self, x: Array) -> bool:
        """Whether an x within the bounds keeps the rows to rounding."""
        H, low, high = self.limits[2]
        values, rounding = H @ x, CONFLICT_RTOL * magnitudes(H, np.abs(x))
        return bool(np.all((low - rounding <= values) & (values <= high + rounding)))

    @cached_property
    def some_point(self) -> Array | None:
        """One that obeys the limits, if any was found. It raises InfeasibleError if there is none."""
        lb, ub, rows = self.limits
        if self.admits(origin := np.clip(0.0, lb, ub)):
            return np.asarray(origin)
        if (found := self.least_miss(np.ones(len(rows.lb), bool))) is None:
            return None
        x, y = found
        # A long chain of rows magnifies the rounding of its slopes. So the faint ones are named only
        # if the others do not conflict without them.
        strong, named = (np.abs(y) > part * norm_of(y, np.inf) for part in (FAINT, NOISE_RTOL))
        if (named & ~strong).any() and not self.admits(x) and (fewer := self.least_miss(strong)):
            self.refuse_if_proved(*fewer)
        self.refuse_if_proved(x, y)
        return x

    def least_miss(self, kept: Mask) -> tuple[Array, Array] | None:
        """The x within the bounds whose largest miss of the `kept` rows is least, and their slopes.

        The slopes at a vertex name a conflict with no part to spare. Uneven widths leave no tie
        between conflicts, so that the optimum is such a vertex.
        """
        lb, ub, rows = self.limits
        widths = np.random.default_rng(0).uniform(0.5, 1, len(rows.lb))
        minimax = Minimax(rows.H, widths, np.isfinite(np.c_[rows.lb, rows.ub]) & kept[:, None])
        matrix = ScaledMatrix(minimax.M, len(minimax.owner), 0)
        program = Program(matrix, minimax.penalties(lb, ub, rows.lb, rows.ub))
        if (point := Search(program).run()) is None:
            return None
        return program.model(point.u)[:-1], minimax.slopes((point.u * program.units)[program.n :])

    def refuse_if_proved(self, x: Array, y: Array) -> None:
        """By Farkas's lemma: no x within the bounds makes ``y @ H @ x`` as small as the limits need."""
        (lb, ub, (H, low, high)), program = self.limits, self.program
        rows = np.flatnonzero(np.abs(y) > NOISE_RTOL * np.abs(y).max(initial=0))
        H, y, limits = H[rows], y[rows], np.where(y > 0, high, low)[rows]
        pull, terms = y @ H, np.abs(y) @ abs(H)
        variables = np.flatnonzero(np.abs(pull) > 10 * NOISE_RTOL * terms.max(initial=0))
        at_bounds = np.array_equal(x[variables], np.where(pull > 0, lb, ub)[variables])
        shortfall = -float(y @ precise_residual(H, x, limits))
        if at_bounds and shortfall > CONFLICT_RTOL * (terms @ np.abs(x) + np.abs(y) @ np.abs(limits)):
            numbers, n_data = self.numbers[rows], program.matrix.n_data
            leverage = float(np.abs(y) @ (1 / program.image_units[program.n + numbers]))
            constraints = numbers[numbers >= n_data] - n_data
            data = numbers[numbers < n_data]
            refuse_conflict(
                constraints.tolist(),
                variables.tolist(),
                shortfall / leverage,
                data.tolist(),
                self.demand,
            )

    def nearest(self, x: Array) -> Array | None:
        """The projection of x on the limits, if it is found."""
        lb, ub, rows = self.limits
        if self.admits(x := np.clip(x, lb, ub)):
            return x
        n = len(x)
        sizes = power_of_two(column_peaks(rows.H))  # so that the rows see each variable alike
        matrix, x = ScaledMatrix(stack([scaled(identity(n), sizes, None), rows.H]), n, n), sizes * x
        program = Program(matrix, limited(lb, ub, rows, (n, -np.inf, x, np.inf, True)))
        point = Search(program).run()
        return None if point is None else program.model(point.u)
