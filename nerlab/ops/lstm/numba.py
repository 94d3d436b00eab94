"""On a CPU: the numba kernels as functions of tensors."""

from functools import partial

from nerlab.kernels import lstm as kernels
from nerlab.ops import numba_recurrence as recurrence

forward = partial(recurrence.forward, kernels)
backward = partial(recurrence.backward, kernels)
