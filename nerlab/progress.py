"""Progress: a bar on a terminal, and elsewhere a line of the log now and then."""

import time
from collections.abc import Iterable, Iterator, Sized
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


def _logged(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    started = time.monotonic()
    due = started + QUIET
    for done, item in enumerate(items):
        if done and (now := time.monotonic()) > due:
            left = timedelta(seconds=round((now - started) * max(total - done, 0) / done))
            log.info(f"{description}: {min(done / total, 1):.0%}; about {left} left")
            due = now + QUIET
        yield item


def tracked(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """`total` is for items that have no length."""
    total = (len(items) if isinstance(items, Sized) else total) or 1
    if (progress := bar()).disable:
        yield from _logged(items, description, total)
        return
    with progress:
        yield from progress.track(items, total, description=description)
