"""Progress: a bar on a terminal, and elsewhere a line of the log now and then."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

QUIET = 30  # seconds between two lines of progress in a log


def tracked(items: Iterable[Any] | None, description: str, total: int | None = None, *, shown: bool = True) -> Any:
    """Return a tqdm over the items. `total` is for those that have no length. With no items, call its `update`."""
    if sys.stderr.isatty():
        return tqdm(items, description, total, leave=False, delay=0.5, disable=not shown)
    line = "{desc}: {n_fmt} of {total_fmt}; about {remaining} left\n"
    return tqdm(items, description, total, False, delay=QUIET, mininterval=QUIET, miniters=1, bar_format=line)
