"""The arrays of other packages, recognised by their attributes so that none need be imported."""

import sys
from typing import Any

import numpy as np

from .._base.aliases import Mask

PLAIN = frozenset({np.ndarray, np.float64, float, int, bool, type(None)})  # no mask, labels or unit


def first_true(mask: Mask) -> tuple[Any, ...]:
    """The index of the first true entry, or of the first entry if there is none."""
    return np.unravel_index(np.argmax(mask), mask.shape) if mask.size else ()


def is_sparse(value: object) -> bool:
    """Whether this is a SciPy sparse array, without importing ``scipy.sparse`` to find out."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def is_operator(A: object) -> bool:
    """SciPy's LinearOperator and PyLops's both pass."""
    return hasattr(A, "matvec") and hasattr(A, "shape")


def is_xarray(value: object) -> bool:
    return hasattr(type(value), "dims") and hasattr(type(value), "indexes")


def widen(A: Any) -> Any:
    """A sparse array with entries in float64. SciPy's own conversions first add up any duplicates in
    the type that they have, where they may overflow."""
    if A.dtype != np.float64 and A.dtype.kind in "biuf" and A.format in ("coo", "csr", "csc", "bsr"):
        A = A.copy()
        A.data = A.data.astype(np.float64)
    return A


def unwrap(value: Any) -> Any:
    """What xarray or Dask holds, since each would drop its mask on the way to NumPy."""
    value = value.data if is_xarray(value) else value
    return value.compute() if hasattr(value, "chunks") and hasattr(value, "compute") else value


def mask_of(value: Any) -> Mask | None:
    """That of a masked array of any package, if it masks anything."""
    mask = getattr(value, "mask", None)
    is_mask = isinstance(mask, (np.ndarray, np.bool_, bool)) and np.asarray(mask).dtype.kind in "biu"
    return np.asarray(mask, bool) if is_mask and np.asarray(mask).any() else None


def first_masked(value: Any) -> tuple[Any, ...] | None:
    """The index of the first masked entry, in a masked array of any package or in a list of them."""
    if isinstance(value, (list, tuple)):
        for i, item in enumerate(() if PLAIN.issuperset(map(type, value)) else value):
            if (index := first_masked(unwrap(item))) is not None:
                return i, *index
        return None
    return None if (mask := mask_of(value)) is None else first_true(mask)
