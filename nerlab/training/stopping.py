"""Turning the signals that end a job into a request that training can honour between two steps."""

import shlex
import signal
import threading
from pathlib import Path
from typing import Any

from nerlab.errors import Interrupted

_NAMES = ("SIGINT", "SIGTERM", "SIGUSR1")  # Ctrl-C, pre-emption, and the warning that the sbatch script asks SLURM for


def stopped(number: int, folder: Path) -> Interrupted:
    """What a run says when a signal has stopped it."""
    again = f"To resume, run the same command with {shlex.quote(f'run_dir={folder}')}"
    return Interrupted(f"Stopped by {signal.Signals(number).name}, with the state saved. {again}", number)


class StopSignals:
    """A signal that the calling program handles itself, as submitit does, is left to it."""

    def __init__(self) -> None:
        self.received = 0
        self._before: dict[int, Any] = {}

    def _note(self, number: int, frame: Any) -> None:
        if number == self.received == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self.received = self.received or number

    def install(self) -> None:
        for number, handler in self._before.items():
            signal.signal(number, self._note if handler in (signal.SIG_DFL, signal.default_int_handler) else handler)

    def __enter__(self) -> "StopSignals":
        if threading.current_thread() is threading.main_thread():
            numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
            self._before = {number: handler for number in numbers if (handler := signal.getsignal(number)) is not None}
        self.install()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
