"""The linear program behind robust fits and bounds on functionals. Begin at `solve`."""
