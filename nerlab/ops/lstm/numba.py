"""On a CPU: the numba kernels as functions of tensors."""

from functools import partial

from nerlab.ops.kernels import recurrence
from nerlab.ops.lstm import kernels

forward, backward = partial(recurrence.forward, kernels), partial(recurrence.backward, kernels)
