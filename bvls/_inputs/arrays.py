"""Turning what users pass into float64 arrays, or into errors that say what is wrong and where."""

import decimal
import math
import numbers
import os
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array, Mask
from .._result.classes import Result
from .containers import first_masked, first_true, is_operator, is_sparse, unwrap, widen

BLAS_LIMIT = 2**31 - 64  # SciPy's BLAS counts in 32 bits, and strides are padded
SCAN_ENTRIES = 2**20


def label(name: str, index: tuple[Any, ...]) -> str:
    """Such as ``A[2, 0]``."""
    return f"{name}[{', '.join(str(i) for i in index)}]" if index else name


def refuse_first(name: str, values: NDArray[Any], bad: Mask, demand: str) -> None:
    """Name the first entry that is bad, if any is."""
    if bad.any():
        index = first_true(bad)
        raise ValueError(f"{label(name, index)} is {values[index]}, but {name} must be {demand}")


def physical_memory() -> float:
    """In bytes, or infinity where the system does not say."""
    if not hasattr(os, "sysconf"):
        return math.inf
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def check_size(name: str, shape: tuple[int, ...]) -> None:
    """Refuse a dense float64 array of this shape if it cannot be worked on."""
    if max(shape, default=0) > BLAS_LIMIT:
        raise ValueError(f"{name} has shape {shape}, but BLAS cannot index more than {BLAS_LIMIT}")
    needed = 8 * math.prod(shape)
    if needed > 2**28 and needed > (memory := physical_memory()):
        raise MemoryError(
            f"{name} has shape {shape}: a dense copy needs {needed / 2**30:.0f} GiB, "
            f"and this machine has {memory / 2**30:.0f} GiB"
        )


def from_objects(array: NDArray[Any], name: str, none: float | None) -> Array:
    """Convert entry by entry, since NumPy would read text as numbers and None as NaN."""
    converted = np.empty(array.shape)
    for index, entry in np.ndenumerate(array):
        if entry is None and none is not None:
            converted[index] = none
        elif isinstance(entry, (numbers.Real, decimal.Decimal, np.bool_)):
            try:
                converted[index] = float(entry)
            except OverflowError:
                raise ValueError(f"{label(name, index)} is too large for float64") from None
        else:
            raise TypeError(f"{label(name, index)} must be a real number, not {entry!r:.60}")
    return converted


def refuse_masked(value: Any, name: str) -> None:
    if (index := first_masked(value)) is not None:
        raise ValueError(f"{label(name, index)} is masked")


def as_array(value: Any, name: str) -> NDArray[Any]:
    if is_sparse(value):
        check_size(name, value.shape)
        return np.asarray(widen(value).toarray())
    refuse_masked(value := unwrap(value), name)
    try:
        array = np.asanyarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array is not value:  # as from a variable in a netCDF file
        refuse_masked(array, name)
    return np.asarray(array)


def as_real(value: Any, name: str, none: float | None = None) -> NDArray[Any]:
    """An array of booleans, integers or floats, not yet copied or checked for NaN.

    `none` is the value that None stands for, if it is allowed.
    """
    array = value if type(value) is np.ndarray else as_array(value, name)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "c":
        where = label(name, first_true(array.imag != 0))
        advice = "; stack the real and imaginary parts as separate rows" if name in ("A", "b") else ""
        raise TypeError(f"{where} is complex{advice}")
    if array.dtype.kind in "OSUT":
        return from_objects(np.asarray(value, dtype=object), name, none)
    raise TypeError(f"{name} must hold real numbers, not {array.dtype}")


def to_float(array: NDArray[Any], name: str, order: Any = "K") -> Array:
    """An aligned, contiguous float64 array, copied only if this is not one."""
    if array.dtype == np.float64 and array.flags.aligned and array.flags.forc:
        return np.asarray(array, order=order)
    check_size(name, array.shape)
    with np.errstate(over="ignore"):
        return np.array(array, dtype=np.float64, order=order)


def check_finite(array: NDArray[Any], name: str, advice: str = "") -> None:
    """Name the first NaN or infinity, reading a large array a piece at a time."""
    step = max(1, SCAN_ENTRIES // max(1, math.prod(array.shape[1:])))
    for top in range(0, len(array), step):
        finite = np.isfinite(array[top : top + step])
        if not finite.all():
            row, *others = first_true(~finite)
            index = (top + row, *others)
            raise ValueError(
                f"{label(name, index)} is {array[index]}, but {name} must be finite{advice}"
            )


def refuse_not_finite(array: NDArray[Any], name: str) -> NoReturn:
    """Explain why a weighted float64 copy of this array is not finite."""
    check_finite(array, name)
    raise ValueError(f"{name}, divided by sigma if given, overflows float64; change units")


def refuse_operator(value: Any, name: str) -> None:
    if is_operator(value):
        raise TypeError(f"{name} is an operator, but this function needs its entries; give an array")


def as_matrix(value: Any, name: str = "A") -> Array:
    """In C or Fortran order, not yet checked for NaN."""
    refuse_operator(value, name)
    array = as_real(value, name)
    if array.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {array.shape}")
    check_size(name, (max(array.shape),))
    return to_float(array, name)


def as_sparse(A: Any, name: str) -> Any:
    """A checked copy in float64. It is stored by rows, unless it was by columns."""
    from scipy import sparse  # noqa: PLC0415

    if A.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {A.dtype}")
    if A.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, but has shape {A.shape}")
    check_size(name, (max(A.shape),))
    if hasattr(A, "indptr"):  # the products trust the indices
        type(A)((A.data, A.indices, A.indptr), A.shape).check_format()
    matrix = (sparse.csc_array if A.format == "csc" else sparse.csr_array)(
        widen(A), dtype=np.float64, copy=A.format in ("csc", "csr")
    )
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        bad = matrix.tocsr().tocoo()
        (k,) = first_true(~np.isfinite(bad.data))
        raise ValueError(
            f"{name}[{bad.row[k]}, {bad.col[k]}] is {bad.data[k]}, but {name} must be finite"
        )
    return matrix


def check_data_shape(b: Any, m: int) -> None:
    if b.ndim not in (1, 2) or len(b) != m:
        raise ValueError(f"b must have shape ({m},) or ({m}, k) to match A, not {b.shape}")


def as_data(value: Any, m: int) -> NDArray[Any]:
    """``b``: a float64 vector, or a matrix that stays where and as it is."""
    check_data_shape(array := as_real(value, "b"), m)
    return to_float(array, "b") if array.ndim == 1 else array


def as_vector(value: Any, name: str, n: int) -> Array:
    """A finite vector with an entry for each column of ``A``."""
    array = as_real(value, name)
    if array.shape != (n,):
        raise ValueError(f"{name} must have shape ({n},) to match A, not {array.shape}")
    array = to_float(array, name)
    check_finite(array, name)
    return array


def as_functionals(c: NDArray[Any], n: int) -> Array:
    """``c``, with one functional in each row."""
    if c.ndim not in (1, 2) or c.shape[-1] != n:
        raise ValueError(f"c must have shape ({n},) or (k, {n}) to match A, not {c.shape}")
    check_finite(c := to_float(c, "c", "C"), "c")
    return np.atleast_2d(c)


def as_starts(start: Any, n: int, tail: tuple[int, ...]) -> NDArray[Any]:
    """A vector in float64; or one for each problem, left where and as they are."""
    starts = as_real(start.x if isinstance(start, Result) else start, "start")
    if starts.ndim == 1 or not tail:
        return as_vector(starts, "start", n)
    if starts.shape != (n, *tail):
        raise ValueError(f"start must have shape ({n},) or {(n, *tail)}, not {starts.shape}")
    check_finite(starts, "start")
    return starts


def as_entries(value: Any, name: str, n: int) -> Array:
    """A scalar or a vector of n entries, not yet checked for NaN."""
    array = as_real(value, name)
    if array.shape not in ((), (n,)):
        raise ValueError(f"{name} must be a scalar or have shape ({n},), not {array.shape}")
    return to_float(array, name)


def as_bound(value: Any, name: str, n: int, absent: float) -> Array:
    """One side of the bounds, as a vector. SciPy's classes hold a scalar as a vector of one entry."""
    array = as_real(value, name, none=absent)
    return np.full(n, as_entries(array[0] if array.shape == (1,) else array, name, n))


def refuse_bounds(lb: float, ub: float, j: int) -> NoReturn:
    """Explain why no value of variable `j` lies between its bounds."""
    for name, value, impossible in (("lb", lb, math.inf), ("ub", ub, -math.inf)):
        if math.isnan(value) or value == impossible:
            raise ValueError(f"{name}[{j}] is {value}; use {-impossible} or None for no bound")
    raise ValueError(f"lb[{j}] = {lb} is above ub[{j}] = {ub}")


def check_nonnegative(array: NDArray[Any], name: str) -> None:
    """Name the first entry that is negative or NaN."""
    refuse_first(name, array, ~(array >= 0), "zero or more")
