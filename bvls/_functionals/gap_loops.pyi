import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array

def largest_products(x: Array, sizes: Array) -> Array: ...
def sum_over_variables(
    c: Array,
    x: Array,
    pull: Array,
    lb: Array,
    ub: Array,
    sizes: Array,
    detached: NDArray[np.uint8],
    columns: Array,
    duals: Array,
    largest: Array,
) -> Array: ...
