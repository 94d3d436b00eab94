"""numba kernels on numpy arrays. Training calls them through `ops`, and tagging calls them with no torch."""
