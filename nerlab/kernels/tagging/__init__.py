"""Tagging with a compiled model. Only `layout` can be imported without numba."""
