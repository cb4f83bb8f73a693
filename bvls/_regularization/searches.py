"""The ways to find a damping on a solver's curve: for a target, by a rule, or all along it."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.aliases import Array, Product
from .._base.norms import vector_norms
from .engine import apply_rule, excess_of, scan, search
from .tikhonov import CurvePoint, TikhonovSolver
from .walk import PATH_DEPTH, Target, Walk

RULES = ("gcv", "lcurve")
POWER_STEPS = 8


def spectral_norm(forward: Product, adjoint: Product, n: int) -> Array:
    """An estimate by the power method, or 1 for zero. The products may give a stack of vectors."""
    v = np.random.default_rng(0).standard_normal(n)
    for product in (forward, adjoint) * POWER_STEPS:
        v = product(v)
        lengths = vector_norms(v)
        lengths = np.where(lengths > 0, lengths, 1)
        v = v / lengths[..., None]
    return lengths


def scale_of(solver: TikhonovSolver) -> float:
    A, L = (
        1 if M is None else float(spectral_norm(M.forward, M.adjoint, M.n))
        for M in (solver.tikhonov.A, solver.tikhonov.L)
    )
    return A / L


def scan_dampings(solver: TikhonovSolver) -> Iterator[CurvePoint]:
    return scan(Walk(solver, depth=PATH_DEPTH), scale_of(solver))


def choose(solver: TikhonovSolver, rule: str) -> CurvePoint:
    return apply_rule(Walk(solver), rule, scale_of(solver))


def meet_target(solver: TikhonovSolver, target: Target, guess: CurvePoint | None) -> CurvePoint:
    """On the caller's own problem, perhaps from the answer to a projected one."""
    if guess is not None and guess.damping == 0 and solver.direct and not target.is_radius:
        guess = None  # its small gradient proves neither the least misfit nor the least norm
    if guess is not None and guess.damping in (0, math.inf):
        if guess.status or excess_of(target, guess) * (1 if guess.damping == 0 else -1) >= 0:
            return guess
        guess = None
    if guess is not None and not excess_of(target, guess):
        return guess
    return search(Walk(solver, guess or solver.solve_at(solver.first_damping())), target, solver.scale)
