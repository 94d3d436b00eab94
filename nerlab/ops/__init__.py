"""Functions of tensors: the CRF and the recurrences, each with a back end for each kind of hardware."""

from nerlab.ops import openmp  # noqa: F401 (whoever runs an operation must survive a fork)
