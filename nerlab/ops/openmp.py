"""torch's OpenMP runtime.

GNU OpenMP waits for ever, in a forked process, for threads that only the parent has. So they are ended before a fork,
and each side starts its own when it next needs them. Where the runtime cannot do that, the child keeps to one thread.
"""

import ctypes
import os

import torch

runtime = ctypes.CDLL(torch._C.__file__)
_HARD = 2  # omp_pause_hard

if hasattr(os, "register_at_fork"):
    if hasattr(runtime, "omp_pause_resource_all"):
        os.register_at_fork(before=lambda: runtime.omp_pause_resource_all(_HARD))
    else:
        os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))
