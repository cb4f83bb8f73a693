"""Rows that are combinations of others, as the last total of a table's margins is."""

import numpy as np
from scipy.linalg import lapack

from .._base.aliases import Indices, Sparse

MOST_ROWS = 2000  # whose products are worth a dense factor
# Squared distances of a unit row from the span of others. Rows count as redundant only if none lies
# between these, since the products cannot tell a poor condition from an exact dependence.
DEPENDENT, INDEPENDENT = 1e-12, 1e-6


def redundant_rows(rows: Sparse) -> Indices:
    """By Cholesky's method with pivoting. There are none if the rows are too many or in doubt."""
    if not 1 < rows.shape[0] <= MOST_ROWS:
        return np.empty(0, np.intp)
    products = (rows @ rows.T).toarray()
    norms = np.sqrt(np.where(products.diagonal(), products.diagonal(), 1))
    factor, order, rank, _ = lapack.dpstrf(products / norms / norms[:, None], tol=DEPENDENT)
    is_clear = factor.diagonal()[:rank].min(initial=1) ** 2 > INDEPENDENT
    return np.asarray(order[rank if is_clear else len(order) :] - 1, np.intp)
