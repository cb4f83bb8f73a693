"""From a point inside the optimal face of a linear program to one of its vertices."""

import numpy as np

from .._base.norms import norm_of
from .._inputs.penalties import Penalties
from .._newton.scaling import ScaledMatrix
from .._newton.system import NewtonSystem
from .active_set import Pivoting
from .face import Face
from .kkt import Measured
from .optimum import Search
from .program import Guess, Program

FLAT = 1e-7  # of a direction's length: a change in the held rows, or in one variable, that is none
POLISH = 4  # factorisations that may remove the rounding of the move


def loose_variables(system: NewtonSystem, face: Face, rng: np.random.Generator) -> np.ndarray:
    """Those that can move within the face. A push moves them far more than the others."""
    n, push = face.program.n, np.zeros(face.program.size)
    system.factor(face.stiffness())
    push[:n] = rng.standard_normal(n)
    for _ in range(2):
        push[:n] = system.solve(push)[0][:n]
        push /= norm_of(push, np.inf) or 1
    flat = norm_of(face.program.matrix.image(push)[n:] * ~face.still[n:], np.inf) <= FLAT
    return np.flatnonzero(flat & (np.abs(push[:n]) > FLAT))


def to_vertex(point: Measured, system: NewtonSystem) -> Measured:
    """The least of a random cost over the face is at a vertex. If none is found, the point stays."""
    face, program, rng = point.face, point.face.program, np.random.default_rng(0)
    if not len(loose := loose_variables(system, face, rng)):
        return point
    n, C, x = program.n, program.matrix.C[:, loose], point.u[: program.n]
    rows = np.flatnonzero(np.diff(C.indptr))
    part, values = np.append(loose, n + rows), np.append(x, point.image[n:])
    # The step is the unknown, and the cost draws each value towards a limit.
    ranged, (least, most) = np.append(np.ones(n, bool), face.still[n:])[part], face.ranges()
    low = np.where(ranged, np.minimum(least - values, 0)[part], 0)
    high = np.where(ranged, np.maximum(most - values, 0)[part], 0)
    towards = np.where(low > -np.inf, 1, -1.0 * (high < np.inf))
    penalties = Penalties(low, towards * rng.uniform(1, 2, len(part)), high, np.zeros(len(part), bool))
    inner = Program(ScaledMatrix(C[rows], len(rows), 0), penalties)
    if (found := Search(inner).run()) is None:
        return point
    u = point.u.copy()
    sides = face.sides.copy()
    pivoting = Pivoting(program, system, system.count + POLISH)
    u[loose] += inner.model(found.u)
    sides[part] += found.face.sides * (ranged & (low < high))
    return pivoting.best if pivoting.finish(Guess(u, sides)) and pivoting.best else point
