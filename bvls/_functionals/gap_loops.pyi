from .._base.aliases import Array

def gaps_at_bounds(
    x: Array,
    z: Array,
    z_terms: Array,
    lb: Array,
    ub: Array,
    largest: Array,
    units: Array,
    magnitude: Array,
) -> Array: ...
