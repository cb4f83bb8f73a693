"""Fits in the 1 and infinity norms as linear programs, from the data to the certificate."""
