"""The small neural models, compiled to flat arrays. They tag on our numba kernels or on numpy, with no torch."""
