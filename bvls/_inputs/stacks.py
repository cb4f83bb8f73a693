"""The arguments of a stack: problems along the leading axes, which broadcast.

The large ones stay where and as they are, and are converted a block of problems at a time.
"""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array, Mask
from .._result.classes import Result
from .._result.stacked import Stacked
from .arrays import (
    as_real,
    as_sparse,
    check_finite,
    check_size,
    label,
    refuse_first,
    refuse_operator,
    to_float,
)
from .constraints import as_rows, no_rows
from .containers import first_masked, first_true, is_sparse, mask_of, unwrap
from .labels import check_stack_agreement
from .options import as_choice, as_count

POLICIES = ("raise", "omit", "propagate")
RANGES = {
    "q": (0, 1, "from 0 to 1"),
    "radius": (math.ulp(0), np.inf, "positive"),
    **dict.fromkeys(("damping", "chi"), (0, np.inf, "zero or more")),
}
Box = tuple[slice, ...]


class Block(NamedTuple):
    """Some problems, in float64. An argument may be None, and has length 1 where it is shared."""

    A: Any
    b: Array
    sigma: Any
    lb: Array
    ub: Array
    start: Any
    option: Any  # one number for each problem, such as its quantile

    def problem(self, index: tuple[int, ...]) -> "Block":
        """One of them, with no leading axes."""

        def pick(values: Any) -> Any:
            if not isinstance(values, np.ndarray):
                return values
            return values[tuple(i % length for i, length in zip(index, values.shape, strict=False))]

        return Block(*map(pick, self))


class Argument(NamedTuple):
    """`core` counts the axes of one problem. `mask` is None, or has the shape of the values."""

    values: NDArray[Any]
    core: int
    mask: Mask | None = None

    @property
    def leading(self) -> tuple[int, ...]:
        return self.values.shape[: self.values.ndim - self.core]

    def apply(self, change: Any) -> "Argument":
        return Argument(
            change(self.values), self.core, None if self.mask is None else change(self.mask)
        )

    def compact(self, ndim: int) -> "Argument":
        """With `ndim` leading axes, each of length 1 if it only repeats the same memory."""
        padded = self.apply(lambda array: array[(None,) * (ndim - len(self.leading))])
        steps = padded.values.strides[:ndim] if self.mask is None else ()
        return padded.apply(lambda array: array[tuple(slice(None if step else 1) for step in steps)])

    def read(self, box: Box = ()) -> Array:
        """In a form that the kernels can read, with NaN for what is masked."""
        part = self
        if box and math.prod(self.leading) > 1:
            cuts = [
                cut if size > 1 else slice(None) for cut, size in zip(box, self.leading, strict=True)
            ]
            part = self.apply(lambda array: array[tuple(cuts)])
        values = part.values
        if values.dtype != np.float64 or not values.flags.aligned or any(s % 8 for s in values.strides):
            values = to_float(values, "a block of the stack")
        return values if part.mask is None else np.where(part.mask, np.nan, values)


def as_argument(
    value: Any, name: str, core: int, may_miss: bool, none: float | None = None
) -> Argument:
    """A masked entry is refused, unless it `may_miss` some."""
    value, mask = unwrap(value), None
    if may_miss and isinstance(value, (list, tuple)) and first_masked(value) is not None:
        value = [as_argument(item, name, 0, True, none).read() for item in value]
    elif may_miss and hasattr(value, "isna") and np.asarray(value).dtype == object:  # pandas' own NA
        value = np.where(value.isna(), np.nan, np.asarray(value))
    elif may_miss and hasattr(value, "__array__") and not is_sparse(value):
        value = np.asanyarray(value) if mask_of(value) is None else value  # as for netCDF's variables
        if (mask := mask_of(value)) is not None:
            value = np.asarray(value)
            mask = np.broadcast_to(mask, value.shape)
    return Argument(as_real(value, name, none), core, mask)


def check_bounds(lb: Array, ub: Array, may_miss: bool) -> None:
    for name, values, impossible in ("lb", lb, np.inf), ("ub", ub, -np.inf):
        bad = (values == impossible) | (np.isnan(values) & (not may_miss))
        refuse_first(name, values, bad, f"a number, or {-impossible} or None for no bound")
    if (crossed := lb > ub).any():
        index = first_true(crossed)
        low, high = (tuple(np.mod(index[len(index) - v.ndim :], v.shape)) for v in (lb, ub))
        raise ValueError(
            f"{label('lb', low)} = {lb[low]} is above {label('ub', high)} = {ub[high]}"
            + f", at {label('', index)} of their broadcast" * (index not in (low, high))
        )


def broadcast(arguments: dict[str, Argument]) -> tuple[int, ...]:
    shape: tuple[int, ...] = ()
    for name, argument in arguments.items():
        try:
            shape = np.broadcast_shapes(shape, argument.leading)
        except ValueError:
            earlier = [other for other in arguments if arguments[other].leading]
            raise ValueError(
                f"{name} has shape {argument.values.shape}, whose leading axes {argument.leading} do "
                f"not broadcast with {shape}, those of {' and '.join(earlier[: earlier.index(name)])}"
            ) from None
    return shape


class Stack:
    """The checked arguments. NaN and bad errors in A, b and sigma are left for the kernels to find.

    `option` is at most one more argument, with a number for each problem. If the problems are to
    `stay_sparse`, so do the constraints and a sparse A. Blocks have their leading axes in the `order`
    of the work, and those have these `lengths`.
    """

    def __init__(
        self,
        A: Any,
        b: Any,
        lb: Any,
        ub: Any,
        sigma: Any,
        constraints: Any,
        start: Any,
        nan_policy: Any,
        max_iter: Any,
        stay_sparse: bool,
        L: Any = None,
        **option: Any,
    ) -> None:
        self.policy, self.sparse = as_choice(nan_policy, "nan_policy", POLICIES), stay_sparse
        self.max_iter, self.may_miss = as_count(max_iter, "max_iter"), self.policy != "raise"
        check_stack_agreement(A=A, b=b, sigma=sigma, lb=lb, ub=ub, start=start, L=L, **option)
        self.given: dict[str, Argument] = {}
        self.read_matrix(A)
        self.read_vectors("b", b, self.m)
        if sigma is not None:
            self.read_vectors("sigma", sigma, self.m)
        self.read_vectors("lb", lb, self.n, -np.inf)
        self.read_vectors("ub", ub, self.n, np.inf)
        if start is not None:
            self.read_start(start)
        for name, value in option.items():
            self.read_option(name, value)
        self.shape = broadcast(self.given)
        check_bounds(self.given["lb"].read(), self.given["ub"].read(), self.may_miss)
        self.rows = as_rows(constraints, self.n, stay_sparse) or no_rows(self.n, stay_sparse)
        self.arrange(next(iter(option), None))

    def read_matrix(self, A: Any) -> None:
        refuse_operator(A, "A")
        self.sparse_A = as_sparse(A, "A") if self.sparse and is_sparse(A) else None
        if self.sparse_A is None:
            self.given["A"] = as_argument(A, "A", 2, self.may_miss)
        shape = (self.given["A"].values if self.sparse_A is None else self.sparse_A).shape
        if len(shape) < 2:
            raise ValueError(f"A must have shape (..., m, n), not {shape}")
        self.m, self.n = shape[-2:]
        check_size("A", shape[-2:] if self.sparse_A is None else (max(shape),))

    def read_vectors(self, name: str, value: Any, length: int, none: float | None = None) -> None:
        """Errors and bounds may also be one number for a whole problem."""
        argument = as_argument(value, name, 1, self.may_miss, none)
        shape, exact = argument.values.shape, name in ("b", "start")
        if shape[-1:] not in ([(length,)] if exact else [(length,), (1,), ()]):
            hint = "; the problems lie along the leading axes" * (length in shape)
            raise ValueError(f"{name} must have shape (..., {length}) to match A, not {shape}{hint}")
        self.given[name] = argument._replace(core=min(len(shape), 1))

    def read_start(self, start: Any) -> None:
        """A problem whose start is NaN starts cold. An earlier result has that where it failed."""
        x = start
        if isinstance(start, Result):
            x = start.x if isinstance(start, Stacked) else np.moveaxis(start.x, 0, -1)
        self.read_vectors("start", x, self.n)
        if x is start and not self.may_miss:
            check_finite(self.given["start"].values, "start")

    def read_option(self, name: str, value: Any) -> None:
        values = as_argument(value, name, 0, self.may_miss).read()
        least, most, demand = RANGES[name]
        good = ((least <= values) & (values <= most)) | (np.isnan(values) & self.may_miss)
        refuse_first(name, values, ~good, demand)
        self.given[name] = Argument(values, 0)

    def arrange(self, option: str | None) -> None:
        """Put first the axes along which the matrix changes, and last those of the option alone."""
        ndim, parts = max(len(self.shape), 1), {}
        for name, argument in self.given.items():
            if name != option and not argument.core:
                argument = argument.apply(lambda array: array[None])._replace(core=1)
            parts["option" if name == option else name] = argument.compact(ndim)
        changes = [{name for name in parts if parts[name].leading[axis] > 1} for axis in range(ndim)]
        ranks = [
            0 if "A" in names else 1 if "sigma" in names else 2 if names - {"option"} else 3
            for names in changes
        ]
        self.order = sorted(range(ndim), key=ranks.__getitem__)
        self.lengths = tuple((self.shape or (1,))[axis] for axis in self.order)
        self.ranks = sorted(ranks)
        self.parts = {name: part.apply(self.reorder) for name, part in parts.items()}
        for name, part in self.parts.items():
            if math.prod(part.leading) == 1:
                self.parts[name] = Argument(part.read(), part.core)

    def reorder(self, array: NDArray[Any]) -> NDArray[Any]:
        return array.transpose(*self.order, *range(len(self.order), array.ndim))

    def run_length(self, rank: int) -> int:
        """How many problems in a row share A, for rank 1; and sigma, for 2; and all but the option."""
        return math.prod(
            size for size, each in zip(self.lengths, self.ranks, strict=True) if each >= rank
        )

    def block(self, box: Box) -> Block:
        parts: dict[str, Any] = dict.fromkeys(Block._fields) | {"A": self.sparse_A}
        block = Block(**parts | {name: part.read(box) for name, part in self.parts.items()})
        return omit_missing(block) if self.policy == "omit" else block

    def refuse_data(self) -> NoReturn:
        """Explain why a kernel could not use a problem."""
        for name in "A", "b":
            if name in self.given:
                check_finite(self.given[name].values, name, "; nan_policy says what else to do")
        if "sigma" in self.given:
            sigma = self.given["sigma"].values
            refuse_first("sigma", sigma, ~(sigma > 0), "positive")
        raise ValueError("A or b, divided by sigma if given, overflows float64; change units")


def omit_missing(block: Block) -> Block:
    """Give an infinite error to each datum that has NaN in its row of A, b or sigma."""
    A, b, sigma = block[:3]
    missing = np.isnan(b)
    if missing.any():
        b = np.where(missing, 0, b)
    if isinstance(A, np.ndarray) and (in_A := np.isnan(A)).any():
        A, missing = np.where(in_A, 0, A), missing | in_A.any(axis=-1)
    if sigma is not None:
        missing = missing | np.isnan(sigma)
    if not missing.any():
        return block
    return block._replace(A=A, b=b, sigma=np.where(missing, np.inf, 1 if sigma is None else sigma))
