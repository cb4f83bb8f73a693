"""Searches along a trade-off curve for a damping."""
