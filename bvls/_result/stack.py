"""Many solutions as one, whose fields gain axes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .classes import Result
from .solution import Solution

TYPES = dict.fromkeys(("active", "status", "n_iter", "n_refactor", "n_matvec"), "p") | {"interior": "?"}


def empty_stack(kind: type[Result], tail: tuple[int, ...], m: int, n: int, p: int) -> Solution:
    """Room for the fields of this kind, with last axes of shape `tail`. Each vector is contiguous."""
    lengths = dict.fromkeys(("x", "active", "multipliers"), (n,))
    lengths |= {"constraint_multipliers": (p,), "dual": (m,)}
    arrays: dict[str, Any] = {
        name: np.empty(lengths.get(name, ()) + tail, TYPES.get(name, float), "F")
        for name in kind.__match_args__
    }
    return Solution(**arrays)


def change_fields(kind: type[Result], stack: Solution, change: Callable[[Any], Any]) -> Solution:
    return Solution(**{name: change(getattr(stack, name)) for name in kind.__match_args__})


def empty_leading(kind: type[Result], shape: tuple[int, ...], *sizes: int) -> Solution:
    """An `empty_stack` with these axes first, in C order."""
    return change_fields(kind, empty_stack(kind, shape[::-1], *sizes), np.transpose)


def store(kind: type[Result], stack: Solution, index: tuple[int, ...], solution: Solution) -> None:
    for name in kind.__match_args__:
        getattr(stack, name)[(..., *index)] = getattr(solution, name)


def gather(
    kind: type[Result], found: dict[tuple[int, ...], Solution], tail: tuple[int, ...], *sizes: int
) -> Solution:
    """An `empty_stack` filled with these. With no `tail`, the only one."""
    if not tail:
        return found[()]
    stack = empty_stack(kind, tail, *sizes)
    for index, solution in found.items():
        store(kind, stack, index, solution)
    return stack
