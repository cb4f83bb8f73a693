"""One whole linear program: scale it, guess by an interior-point method, finish by the simplex."""
