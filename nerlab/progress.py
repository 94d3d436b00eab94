"""Progress bars, which appear only on a terminal."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

T = TypeVar("T")


def bar(*, shown: bool = True) -> Progress:
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    hidden = not (shown and console.is_terminal)
    return Progress(
        *columns, console=console, transient=True, refresh_per_second=4, disable=hidden, redirect_stdout=False
    )


def tracked(items: Sequence[T], description: str) -> Iterator[T]:
    if (progress := bar()).disable:
        yield from items
        return
    with progress:
        yield from progress.track(items, description=description)
