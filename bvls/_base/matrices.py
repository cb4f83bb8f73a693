"""The operations that the drivers need alike on dense arrays and on sparse ones stored by rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from . import vector_loops
from .aliases import Array, Indices, Mask, Matrix, Sparse
from .sparse_loops import precise_products, scaled_peaks


def is_dense(M: Matrix) -> bool:
    return isinstance(M, np.ndarray)


def parts_of(M: Sparse) -> tuple[NDArray[Any], NDArray[Any], Array]:
    """As the compiled loops take them."""
    return M.indptr, M.indices, M.data


def by_rows(M: Matrix) -> Sparse:
    return scipy.sparse.csr_array(M)


def identity(n: int) -> Sparse:
    return scipy.sparse.eye_array(n, format="csr")


def stack(blocks: Sequence[Matrix]) -> Matrix:
    """One above another. The result is sparse if any block is."""
    if all(map(is_dense, blocks)):
        return np.vstack(blocks)
    blocks = [by_rows(np.atleast_2d(block) if is_dense(block) else block) for block in blocks]
    return by_rows(scipy.sparse.vstack(blocks, "csr"))


def side_by_side(blocks: Sequence[Matrix]) -> Matrix:
    """The result is sparse if any block is."""
    if all(map(is_dense, blocks)):
        return np.hstack(blocks)
    return by_rows(scipy.sparse.hstack(list(map(by_rows, blocks)), "csr"))


def scaled(M: Sparse, row_factors: Array | None, column_factors: Array | None) -> Sparse:
    """It shares its indices with M."""
    entries = M.data if column_factors is None else M.data * column_factors[M.indices]
    if row_factors is not None:
        entries = entries * row_factors.repeat(np.diff(M.indptr))
    return scipy.sparse.csr_array((entries, M.indices, M.indptr), M.shape)


def peaks(
    M: Sparse, row_factors: Array | None = None, column_factors: Array | None = None
) -> tuple[Array, Array]:
    """The largest magnitude in each row, and in each column, of `scaled`."""
    factors = zip((row_factors, column_factors), M.shape, strict=True)
    return scaled_peaks(*parts_of(M), *(np.ones(n) if each is None else each for each, n in factors))


def column_peaks(M: Matrix) -> Array:
    if is_dense(M):
        return np.asarray(np.maximum(M.max(0, initial=0), -M.min(0, initial=0)))
    return peaks(M)[1] if M.format == "csr" else peaks(by_rows(M.T))[0]


def linked_parts(H: Matrix) -> Indices:
    """A label for each column and then for each row, shared by those that a chain of entries links."""
    (rows, columns), n, count = H.nonzero(), H.shape[1], sum(H.shape)
    graph = scipy.sparse.csr_array((np.ones(len(rows)), (columns, n + rows)), (count, count))
    return np.asarray(scipy.sparse.csgraph.connected_components(graph, False)[1])


def unreached(H: Matrix, seen: Mask) -> Mask:
    """The columns that no chain of rows links to one that is `seen`."""
    if seen.all() or not H.shape[0]:
        return ~seen
    parts = linked_parts(H)[: len(seen)]
    return ~np.isin(parts, parts[seen])


def magnitudes(M: Matrix, weights: Array) -> Array:
    """``abs(M) @ weights``"""
    return vector_loops.magnitudes(M, weights) if is_dense(M) else np.asarray(abs(M) @ weights)


def precise_residual(A: Matrix, x: Array, b: Array | float) -> Array:
    """``b - A @ x``, as if in twice the precision."""
    if is_dense(A):
        return vector_loops.precise_residual(A, x, b)
    m, n = A.shape
    u, offset = np.zeros((2, n + m))
    u[:n], offset[n:] = x, b
    return -precise_products(*parts_of(A), u, offset)[0][n:]
