"""A sparse program from the caller's numbers to the caller's answer."""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._base.oversize import is_oversized_start
from .._inputs.penalties import Penalties
from .._newton.scaling import ScaledMatrix
from .._result.classes import Status
from .._result.iterate import Iterate
from .._tolerances import EPSILON, VAST_RATIO
from .feasibility import Feasibility
from .kkt import certify
from .optimum import Search
from .program import Program
from .vertex import to_vertex


def best_feasible(search: Search, feasibility: Feasibility, start: Array | None) -> Array:
    """Of the points at which the methods ended, each brought within the limits."""
    program, known = search.program, feasibility.some_point
    ends = (
        search.pivoting.last,
        search.interior.u,
        search.pivoting.best.u if search.pivoting.best else None,
        start,
    )
    points = [u[: program.n] for u in ends if u is not None]
    points = [x for x in points if norm_of(x, np.inf) <= VAST_RATIO * program.data_size]
    origin = np.clip(0.0, *feasibility.limits[:2])
    candidates = [x for x in [*map(feasibility.nearest, [*points, origin]), known] if x is not None]
    return min(candidates or [origin], key=program.cost)


def solve_program(
    matrix: ScaledMatrix,
    penalties: Penalties,
    start: Array | None = None,
    max_iter: int = 0,
    *,
    demand: str = "",
    vertex: bool = False,
) -> Iterate:
    """An optimum, or else the best feasible point found. It raises InfeasibleError if there is none.

    `demand` is what x should do to the data, for the message. `vertex` asks for a vertex even if many
    points are optimal.
    """
    with np.errstate(all="ignore"):
        program, n = Program(matrix, penalties), matrix.n
        feasibility = Feasibility(program, demand)
        search = Search(program, max_iter, lambda: feasibility.some_point)
        if start is not None:
            start = np.clip(start / program.units[:n], program.low[:n], program.high[:n])
            residual = (matrix.C @ start - program.centre[n:])[: matrix.n_data]
            if is_oversized_start(norm_of(start, np.inf), program.data_size, norm_of(residual, np.inf)):
                start = None
        if (point := search.run(start)) is None:
            u = np.append(best_feasible(search, feasibility, start), np.zeros(matrix.m))
            cut_short = search.n_iter >= max_iter > 0 or search.system.count >= search.pivoting.max_iter
            status, optimality = Status.ITERATION_LIMIT if cut_short else Status.STALLED, 1.0
        else:
            if vertex and point.u.any() and not search.at_vertex:
                point = to_vertex(point, search.system)
            u, status, optimality = point.u.copy(), certify(point), point.optimality
            forces = u[n + matrix.n_data :]  # refinement shrinks those that are zero, but never to zero
            forces[np.abs(forces) <= EPSILON**2 * point.slope_size] = 0
        x, y = program.model(u), u[n:] * program.units[n:]
        neg_gradient = matrix.image(u)[:n] * program.image_units[:n]
    if not np.isfinite(x).all():
        status = Status.OUT_OF_RANGE
    n_iter = min(search.n_iter, max_iter or search.n_iter)
    return Iterate(x, y, neg_gradient, status, optimality, n_iter, search.system.count, None)
