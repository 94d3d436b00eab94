"""Progress: a bar on a terminal, and elsewhere a line of the log now and then."""

import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from nerlab.errors import log

T = TypeVar("T")
QUIET = 30  # seconds between two lines of progress in a log


def bar(*, shown: bool = True) -> Progress:
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    hidden = not (shown and console.is_terminal)
    return Progress(
        *columns, console=console, transient=True, refresh_per_second=4, disable=hidden, redirect_stdout=False
    )


def _logged(items: Sequence[T], description: str) -> Iterator[T]:
    started = time.monotonic()
    due = started + QUIET
    for done, item in enumerate(items):
        if done and (now := time.monotonic()) > due:
            left = timedelta(seconds=round((now - started) * (len(items) - done) / done))
            log.info(f"{description}: {done / len(items):.0%}; about {left} left")
            due = now + QUIET
        yield item


def tracked(items: Sequence[T], description: str) -> Iterator[T]:
    if (progress := bar()).disable:
        yield from _logged(items, description)
        return
    with progress:
        yield from progress.track(items, description=description)
