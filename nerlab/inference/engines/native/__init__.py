"""Tagging with the small neural models on numpy and our numba kernels, with no torch."""
