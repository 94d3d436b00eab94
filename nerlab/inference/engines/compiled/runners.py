"""Choosing between the kernels and their twin. The twin starts at once, and the kernels are many times as fast."""

import os
import threading
from collections.abc import Callable
from types import ModuleType
from typing import TypeVar

from nerlab.inference.engines.compiled import twin

T = TypeVar("T")
SHORT_CALLS = 8  # a process has a short job until it has made so many calls,
SHORT_UNITS = 3000  # or has tagged so many units. The twin then has taken about as long as the kernels take to load


class Runners:
    """What this process has tagged, and which kernels it has loaded."""

    def __init__(self) -> None:
        self.calls = 0
        self.units = 0
        self._loaded: set[object] = set()
        self.loading = threading.RLock()

    def count(self, units: int) -> None:
        self.calls += 1
        self.units += units

    def expect_a_long_job(self) -> None:
        self.calls += SHORT_CALLS

    def run(self, work: Callable[[ModuleType], T], *kind: object) -> T:
        """Return `work(runner)`. The first work of each `kind` loads or compiles kernels, and so holds the lock."""
        if self.calls <= SHORT_CALLS and self.units <= SHORT_UNITS:
            return work(twin)
        if kind in self._loaded:
            return work(self._kernels)
        with self.loading:
            from nerlab.inference.engines.compiled import on_numba

            self._kernels = on_numba
            result = work(on_numba)
            self._loaded.add(kind)
        return result


RUNNERS = Runners()
if hasattr(os, "register_at_fork"):  # a child would inherit numba's locks, held by a thread that it does not have
    _lock = RUNNERS.loading
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)
