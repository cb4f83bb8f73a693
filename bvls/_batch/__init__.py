"""Stacks of problems in one call. `bvls.batch` holds the public functions."""
