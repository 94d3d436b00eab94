"""Running kernels on torch's own threads.

Between operations torch's OpenMP threads spin, so a second pool would fight them for the cores. Borrowing them avoids
that, and makes `torch.set_num_threads` govern the kernels too.
"""

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

import torch

from nerlab.ops.openmp import runtime

_busy = ContextVar("busy", default=False)  # in a thread that has a part already
_Body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_openmp_parallel = getattr(runtime, "GOMP_parallel", None)
if _openmp_parallel:
    _openmp_parallel.argtypes = [_Body, ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint]
    _openmp_parallel.restype = None


def available_threads() -> int:
    return 1 if _busy.get() else torch.get_num_threads()


def in_parallel(work: Callable[[int], object], parts: int) -> None:
    """Call `work(0)` to `work(parts - 1)`, which should spend their time in a kernel, on as many threads as allowed."""
    threads = 1 if parts == 1 else available_threads()
    waiting = iter(range(parts))
    errors = []
    if threads == 1:
        for part in waiting:
            work(part)
        return

    def body(_: object) -> None:
        token = _busy.set(True)
        try:
            for part in waiting:
                work(part)
        except BaseException as error:  # an exception cannot cross the C call
            errors.append(error)
            list(waiting)  # so that the other threads stop too
        _busy.reset(token)

    if _openmp_parallel:
        _openmp_parallel(_Body(body), None, threads, 0)  # the whole team: OpenMP ends the threads that one leaves out
    else:
        with ThreadPoolExecutor(threads) as pool:
            pool.map(body, range(min(threads, parts)))
    if errors:
        raise errors[0]
