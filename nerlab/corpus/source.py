"""A file being read: its text, the user's options for it, and what had to be repaired."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from nerlab.corpus.encodings import decode
from nerlab.errors import NerlabError, Place, Tally, log

MAX_LINE = 100_000_000  # characters
FIELD_OPTIONS = ("text_field", "spans_field", "label_field", "offsets")
_CHUNK = 1 << 20


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a choice to be made from the content. Columns count from 1, or from the right if negative."""

    format: str | None = None
    encoding: str | None = None
    spaces: bool | None = None
    token_column: int | None = None
    tag_column: int | None = None
    strict: bool = False
    tag_names: tuple[str, ...] = ()  # for tags that are given as numbers
    config_group: str | None = None  # set when the options came from Hydra rather than from flags
    text_field: str | None = None
    spans_field: str | None = None
    label_field: str | None = None  # inside a span
    offsets: str | None = None
    predicted: bool = False  # whether the file is a model's output, which may well hold no entities

    def spell(self, name: str, value: str) -> str:
        """An option as this user would type it."""
        if self.config_group:
            return f"{self.config_group}.{name}={value}"
        return f"--{'from' if name == 'format' else name.replace('_', '-')} {value}"


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise NerlabError(f"there is no such file. Check the path, from {Path.cwd()}.", Place(str(path))) from None
    except OSError as error:
        raise NerlabError(f"cannot be read ({error.strerror}). Give a readable file.", Place(str(path))) from None


@dataclass
class Source:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    tally: Tally = field(default_factory=Tally)
    format: str = ""  # where a reader knows a more particular name than its own
    used: list[str] = field(default_factory=list)  # the fields or columns that were read, for the summary
    unused: list[ReadOptions] = field(default_factory=list)  # how to read each other set of labels in the file
    consulted: set[str] = field(default_factory=set)

    def option(self, name: str) -> Any:
        """An option that is set but never consulted gets a warning."""
        self.consulted.add(name)
        return getattr(self.options, name)

    def passed_over(self, what: str, name: str, value: Any) -> None:
        """A column or a field that looks like labels, and the option that would read it."""
        self.unused.append(replace(self.options, **{name: value}))
        self.tally.note(f"{what} was not read. {self.options.spell(name, str(value))} reads it instead.", self.place())

    def beside(self, path: Path) -> "Source":
        """Another file that belongs with this one."""
        return replace(self, path=path)

    def start(self, size: int) -> bytes:
        """The first bytes of a regular file."""
        if not self.path.is_file():
            return b""
        with readable(self.path), self.path.open("rb") as file:
            return file.read(size)

    @cached_property
    def raw_text(self) -> str:
        option = self.options.spell("encoding", "NAME")
        with readable(self.path):
            data = self.path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            try:
                data = gzip.decompress(data)
            except (OSError, EOFError, zlib.error):
                raise self.error("this archive is truncated or damaged. Copy it again.") from None
        text, guessed = decode(data, str(self.path), self.options.encoding, option)
        if guessed:
            log.info(f"{self.path}: not UTF-8; guessed {guessed} ({option} overrides)")
        return text

    @cached_property
    def text(self) -> str:
        """With every line break as a line feed. No other character ends a line."""
        return re.sub("\r+\n|\r", "\n", self.raw_text) if "\r" in self.raw_text else self.raw_text

    def lines(self) -> Iterator[tuple[int, str]]:
        text, start, number = self.text, 0, 1
        while start < len(text):
            stop = text.find("\n", start + _CHUNK)
            stop = len(text) - text.endswith("\n") if stop < 0 else stop
            lines = text[start:stop].split("\n")
            if len(lines[-1]) > MAX_LINE:
                raise self.error(f"a line may have up to {MAX_LINE:,} characters. Split it.", number + len(lines) - 1)
            yield from enumerate(lines, number)
            start, number = stop + 1, number + len(lines)

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not blank, from which the format and the layout are judged."""
        return list(islice((line for _, line in self.lines() if line.strip(" \t")), 2000))

    def place(self, line: int | None = None) -> Place:
        return Place(self.name, line)

    @cached_property
    def name(self) -> str:
        return str(self.path)

    def error(self, message: str, line: int | None = None) -> NerlabError:
        return NerlabError(message, self.place(line))


def excerpt(value: object, size: int = 40) -> str:
    shown = repr(value)
    return shown if len(shown) <= size else shown[:size] + "…"
