"""Rows that are combinations of others, as the last total of a table's margins is."""

import numpy as np
from scipy.linalg import lapack

from .._base.aliases import Indices, Sparse

MOST_ROWS = 2000  # whose products are worth a dense factor
# Squared distances of a unit row from the span of others. Rows count as redundant only if none lies
# between these, since the products cannot tell a poor condition from an exact dependence.
DEPENDENT, INDEPENDENT = 1e-12, 1e-6
LAST_WEIGHT = 0.25  # of the last row, where that of the first is 1


def redundant_rows(rows: Sparse) -> Indices:
    """By Cholesky's method with pivoting, which is made to favour keeping the earlier rows.

    There are none if the rows are too many or in doubt.
    """
    if not 1 < rows.shape[0] <= MOST_ROWS:
        return np.empty(0, np.intp)
    products = (rows @ rows.T).toarray()
    norms = np.sqrt(np.where(products.diagonal(), products.diagonal(), 1))
    norms /= np.geomspace(1, LAST_WEIGHT, len(norms))
    factor, order, rank, _ = lapack.dpstrf(products / norms / norms[:, None], tol=DEPENDENT)
    is_clear = factor.diagonal()[:rank].min(initial=1) ** 2 > INDEPENDENT
    return np.asarray(order[rank if is_clear else len(order) :] - 1, np.intp)
