"""How nerlab tells its user that something is wrong."""

import difflib
import logging
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple


class Location(NamedTuple):
    """A file, and a line in it counted from 1."""

    file: str
    line: int | None = None
    by_token: bool = False  # whether the document that starts here has a token on each line
    is_row: bool = False  # whether it is a row of a sheet, whose cells are in its `meta`
    is_prose: bool = False  # whether it is a line of text or a paragraph, and not a record
    sheet: str | None = None  # in a workbook that has several
    task: str | None = None  # its id in a labelling tool's export, which may have only one line

    def __str__(self) -> str:
        place = self.file if self.sheet is None else f"{self.file}[{self.sheet}]"
        if self.line is not None:
            place += f":{self.line}"
        return place if self.task is None else f"{place} (task {self.task})"


class NerlabError(ValueError):
    """A mistake that the user can fix. The message gives the place, the cause and the remedy.

    It is a `ValueError`.

    Example:
        try:
            nerlab.load("runs/absent")
        except nerlab.NerlabError as error:
            print(error)
    """

    status = 1  # the command's exit status
    shared = False  # whether every process of a job has this same error

    def __init__(self, message: str, place: Location | None = None) -> None:
        super().__init__(f"{place}: {message}" if place else message)


class NoData(NerlabError):
    """A run's data is absent, or cannot be read."""


class Unlabelled(NerlabError):
    """A file that was read for its labels has none, and may be raw text."""


class NotText(NerlabError):
    """A file is a picture, a PDF or the like, from which nerlab reads no text."""


class Unavailable(NerlabError):
    """A server that a tagger depends on has failed. Whoever sent the text has made no mistake."""


class Interrupted(NerlabError):
    """A signal stopped training, and the state was saved."""

    shared = True

    def __init__(self, message: str, signal: int = 2) -> None:
        super().__init__(message)
        self.signal = signal
        self.status = 128 + signal


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among `choices`."""
    choices = list(choices)
    close = difflib.get_close_matches(wrong, choices, n=1, cutoff=0.7)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."


def require(module: str, extra: str) -> ModuleType:
    """Import a library that comes with one of nerlab's extras."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        command = f'`pip install ".[{extra}]"` in a checkout of nerlab, or `pip install {module}`'
        raise NerlabError(f"this needs {error.name}, from the extra nerlab[{extra}]. Run {command}.") from None


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise NerlabError(f"there is no such file. Check the path, from {Path.cwd()}.", Location(str(path))) from None
    except OSError as error:
        raise NerlabError(f"cannot be read ({error.strerror}). Give a readable file.", Location(str(path))) from None


def printable(text: str) -> str:
    """Users' text with the characters that would command a terminal spelt out."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


class _StandardError(logging.Handler):
    """Writes to whatever `sys.stderr` is at the time, since progress bars and notebooks replace it."""

    def emit(self, record: logging.LogRecord) -> None:
        print("warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage()), file=sys.stderr)


log = logging.getLogger("nerlab")
log.setLevel(logging.INFO)
log.addHandler(_StandardError())
log.propagate = False


@dataclass
class Diagnostics:
    """Things repaired or left out, counted by kind, so that each kind makes one warning."""

    found: dict[str, tuple[int, Location | None]] = field(default_factory=dict)
    unfit_as_gold: NerlabError | None = None  # the first reason why nothing may be scored on what was read

    def add(self, what: str, place: Location | None, count: int = 1) -> None:
        total, first = self.found.get(what, (0, place))
        self.found[what] = (total + count, first)

    def lose(self, what: str, place: Location | None, count: int = 1) -> None:
        """Count spans that are left out although their text is kept. A score on that text would be too high."""
        self.add(f"{what}, left out", place, count)
        error = NerlabError(f"there are {what}, and a score without them would be too high. Fix or delete them.", place)
        self.unfit_as_gold = self.unfit_as_gold or error

    def include(self, other: "Diagnostics") -> None:
        self.unfit_as_gold = self.unfit_as_gold or other.unfit_as_gold
        for what, (count, first) in other.found.items():
            self.add(what, first, count)

    def note(self, what: str, place: Location) -> None:
        """Something about a whole file, which has no count."""
        self.add(f"{place}: {what}", None, 0)

    def warn(self) -> None:
        for what, (count, first) in self.found.items():
            log.warning(what + (f": {count:,}" if count else "") + (f", first at {first}" if first else ""))


def excerpt(value: object, size: int = 40) -> str:
    shown = repr(value)
    return shown if len(shown) <= size else shown[:size] + "…"
