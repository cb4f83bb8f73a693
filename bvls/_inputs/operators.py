"""Dense arrays, sparse arrays and operators, seen through their products."""

import math
import traceback
from typing import Any

import numpy as np

from .._base.aliases import Array, Sparse
from .._base.caching import cached_property
from .._base.matrices import by_rows, parts_of
from .._base.norms import column_norms, norm_of
from .._base.vector_loops import combine_columns
from .._tolerances import ADJOINT_RTOL, EPSILON, HESSIAN_RTOL, ROW_RTOL
from .arrays import as_matrix, as_real, as_sparse, check_finite, check_size, to_float
from .containers import is_operator, is_sparse
from .sparsity import DENSE_ENTRIES
from .weights import as_weights, weigh_sparse

DENSE_PRODUCTS = 1024  # the most in which an operator may be made dense
PROBES = 12  # products that estimate the norms of an operator's columns
ALIKE = 3  # norms within this factor of their median are not told apart
WRAPPERS = "numpy.", "scipy.", "pylops.", __name__


def is_from_wrapper(error: Exception) -> bool:
    """Whether it never passed through the caller's own code, whose errors must reach them unchanged."""
    frames = traceback.walk_tb(error.__traceback__)
    return all(frame.f_globals.get("__name__", "").startswith(WRAPPERS) for frame, _ in frames)


def is_single(product: Array) -> bool:
    """Whether some of the product of a random vector has been rounded to float32."""
    with np.errstate(all="ignore"):
        return bool(np.any((product == product.astype(np.float32)) & (product != 0)))


def is_large(A: Any) -> bool:
    """Whether this is a sparse array or an operator that should not be made dense."""
    if is_operator(A):
        return bool(math.prod(map(int, A.shape)) > DENSE_ENTRIES or min(A.shape) > DENSE_PRODUCTS)
    return is_sparse(A) and math.prod(A.shape) > DENSE_ENTRIES


def equalize(sizes: Array) -> Array:
    """Scaling columns that are alike would scatter eigenvalues that are clustered."""
    median = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return np.where((sizes > ALIKE * median) | ((sizes > 0) & (ALIKE * sizes < median)), sizes, median)


class Operator:
    """A linear map, weighted by `sigma`. It checks and counts its products."""

    def __init__(self, A: Any, name: str = "A", sigma: Any = None) -> None:
        self.source, self.name, self.large = A, name, is_large(A)
        self.matrix: Any = None
        if is_sparse(A):
            self.matrix = as_sparse(A, name)
        elif not is_operator(A):
            self.matrix = as_matrix(A, name)
            check_finite(self.matrix, name)
        self.m, self.n = map(int, (A if self.matrix is None else self.matrix).shape)
        check_size(name, (max(self.m, self.n),))
        self.weights = as_weights(sigma, self.m)
        self.counts = [0, 0]
        self.trusted, self.single = self.matrix is not None, False

    @property
    def n_matvec(self) -> int:
        return max(self.counts)

    @property
    def epsilon(self) -> float:
        """The relative rounding of a product."""
        self.check_adjoint()
        return float(np.finfo(np.float32).eps) if self.single else EPSILON

    def call(self, method: str, v: Array, length: int) -> Array:
        """The caller's code gets a copy, and keeps what it returns."""
        try:
            returned = getattr(self.source, method)(v.copy())
        except (NotImplementedError, AttributeError) as error:
            declined = isinstance(error, NotImplementedError) and self.counts[True] == 1
            if method == "matvec" or not (declined or is_from_wrapper(error)):
                raise
            raise TypeError(f"{self.name} needs an adjoint; give the operator an rmatvec") from error
        except ValueError as error:
            if type(error) is not ValueError or not is_from_wrapper(error):
                raise
            wanted = f"a vector of length {len(v)} to one of length {length}"
            raise ValueError(f"{self.name}.{method} failed to take {wanted}: {error}") from error
        name = f"{self.name}.{method}(v)"
        product = as_real(returned, name)
        if product.shape not in ((length,), (length, 1)):
            raise ValueError(f"{name} must have shape ({length},), not {product.shape}")
        product = np.array(product.reshape(length), np.float64)
        if not np.isfinite(product).all() and np.isfinite(v).all():
            check_finite(product, name)
        return product

    def product(self, v: Array, transposed: bool) -> Array:
        """Without the weights."""
        self.counts[transposed] += 1
        if (matrix := self.matrix) is None:
            return self.call("rmatvec", v, self.n) if transposed else self.call("matvec", v, self.m)
        if isinstance(matrix, np.ndarray):
            return v @ matrix if transposed else matrix @ v
        if transposed:
            return np.asarray(self.transpose @ v)
        return combine_columns(*parts_of(self.transpose), np.ascontiguousarray(v), self.m)

    @cached_property
    def transpose(self) -> Sparse:
        """Of a sparse matrix, by rows. A product with the matrix then skips the zeros of a vector."""
        return by_rows(self.matrix.T)

    def forward(self, x: Array) -> Array:
        image = self.product(x, False)
        return image if self.weights is None else self.weights.apply(image[:, None])[:, 0]

    def adjoint(self, y: Array) -> Array:
        self.check_adjoint()
        return self.product(y if self.weights is None else self.weights.apply_transposed(y), True)

    def check_adjoint(self, symmetric: bool = False) -> None:
        """The dot test, once. For normal x and y, each side is about as large as a product's norm."""
        if self.trusted:
            return
        x, y = np.split(np.random.default_rng(0).standard_normal(self.n + self.m), [self.n])
        image, back, self.trusted = self.product(x, False), self.product(y, not symmetric), True
        mismatch, size = abs(image @ y - back @ x), norm_of(image, 2) + norm_of(back, 2)
        # The dtype alone does not say: a float32 matrix gives products in float64.
        single = getattr(self.source, "dtype", None) == np.float32 or is_single(np.append(image, back))
        self.single = single and bool(mismatch > ROW_RTOL * size)
        if mismatch > ADJOINT_RTOL * size:
            fault = f".rmatvec is not the adjoint of {self.name}.matvec"
            raise ValueError(self.name + (" must be symmetric" if symmetric else fault))

    def check_symmetric(self) -> None:
        M, name = self.matrix, self.name
        if M is None:
            self.check_adjoint(symmetric=True)
        elif self.n and (lopsided := abs(M - M.T)).max() > HESSIAN_RTOL * abs(M).max():
            i, j = divmod(int(lopsided.argmax()), self.n)
            raise ValueError(
                f"{name}[{i}, {j}] differs from {name}[{j}, {i}], but {name} must be symmetric"
            )

    @cached_property
    def dense(self) -> Array:
        """The weighted entries. An operator gives them a row or a column at a time."""
        check_size(self.name, (self.m, self.n))
        if self.matrix is None:
            wide = self.m < self.n
            lines = np.empty((self.m, self.n) if wide else (self.n, self.m))
            for i in range(len(lines)):
                lines[i] = (self.adjoint if wide else self.forward)(np.eye(1, len(lines), i)[0])
            return lines if wide else lines.T
        entries = to_float(as_real(self.matrix, self.name), self.name)
        return entries if self.weights is None else self.weights.apply(entries)

    @property
    def has_sparse_form(self) -> bool:
        """Whether the weighted entries take no more memory than was given."""
        return self.matrix is not None and (self.weights is None or self.weights.errors is not None)

    @cached_property
    def sparse(self) -> Sparse:
        """The weighted entries, stored by rows."""
        if self.has_sparse_form:
            return weigh_sparse(self.weights, by_rows(self.matrix), self.name)
        return by_rows(self.dense)

    @cached_property
    def sizes(self) -> Array:
        """The norms of the weighted columns, or estimates of them."""
        if self.matrix is not None and self.weights is None:
            return column_norms(self.matrix)
        if is_sparse(self.matrix) and self.weights is not None and self.weights.errors is not None:
            return column_norms(self.matrix.multiply(1 / self.weights.errors[:, None]).tocsc())
        if isinstance(self.matrix, np.ndarray):
            return column_norms(self.dense)
        rng, total = np.random.default_rng(0), np.zeros(self.n)
        for _ in range(PROBES):
            total = np.hypot(total, self.adjoint(rng.standard_normal(self.m)))
        return equalize(total / math.sqrt(PROBES)) * (total > 0)
