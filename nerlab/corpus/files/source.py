"""A file being read: its text, the user's options for it, and what had to be repaired."""

import csv
import io
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from nerlab.corpus.files.archives import gunzipped, is_workbook
from nerlab.corpus.files.encodings import Decoder
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.workbooks import as_csv, workbook_sheets
from nerlab.errors import Diagnostics, Location, NerlabError, readable

MAX_LINE = 100_000_000  # characters
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Source:
    path: Path
    options: Schema = field(default_factory=Schema)  # as much as the user gave
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    shown_as: str | None = None  # its name in messages, if it was unpacked from an archive
    sheet: str | None = None  # its name, if it is one of a workbook's several sheets
    cells: list[list[Any]] | None = None  # its rows, if it is a sheet of a workbook

    def sheets(self) -> list["Source"]:
        """Return a source for each sheet of a workbook that holds anything; or for any other file, itself."""
        if self.cells is not None or not is_workbook(self.path):
            return [self]
        found = workbook_sheets(self.path) or {"": []}
        return [replace(self, sheet=name if len(found) > 1 else None, cells=rows) for name, rows in found.items()]

    def beside(self, path: Path) -> "Source":
        """Another file that belongs with this one."""
        if self.shown_as is None:
            return replace(self, path=path)
        root, name = (self.path, Path(self.name)) if self.path.is_dir() else (self.path.parent, Path(self.name).parent)
        return replace(self, path=path, shown_as=(name / path.relative_to(root)).as_posix())

    def start(self, size: int) -> bytes:
        """The first bytes of a regular file."""
        if not self.path.is_file():
            return b""
        with readable(self.path), self.path.open("rb") as file:
            return file.read(size)

    @cached_property
    def _decoded(self) -> tuple[str, str | None]:
        option = self.options.spell("encoding", "NAME")
        if is_workbook(self.path):
            return "".join(as_csv(sheet.cells or []) for sheet in self.sheets()), None
        with readable(self.path):
            data = self.path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = gunzipped(data, self.path)
        decoder = Decoder(self.name, self.options.encoding, option)
        return decoder.decode(data).removeprefix("\ufeff"), decoder.guessed

    @property
    def raw_text(self) -> str:
        return self._decoded[0]

    @property
    def encoding(self) -> str | None:
        """That which was given or guessed, or None for UTF-8 and for a file that declares its own."""
        return self.options.encoding or self._decoded[1]

    @cached_property
    def text(self) -> str:
        """With every line break as a line feed. No other character ends a line."""
        return re.sub("\r+\n|\r", "\n", self.raw_text) if "\r" in self.raw_text else self.raw_text

    def lines(self) -> Iterator[tuple[int, str]]:
        text = self.text
        start = 0
        number = 1
        while start < len(text):
            stop = text.find("\n", start + _CHUNK)
            stop = len(text) - text.endswith("\n") if stop < 0 else stop
            lines = text[start:stop].split("\n")
            if len(lines[-1]) > MAX_LINE:
                raise self.error(f"a line may have up to {MAX_LINE:,} characters. Split it.", number + len(lines) - 1)
            yield from enumerate(lines, number)
            start = stop + 1
            number = number + len(lines)

    def line(self, number: int) -> str:
        found = next(islice(self.lines(), number - 1, None), None)
        if found is None:
            raise self.error(f"there is no line {number}. Fix the schema.")
        return found[1]

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not blank, from which the format and the layout are judged."""
        return list(islice((line for _, line in self.lines() if line.strip(" \t")), 2000))

    def place(self, line: int | None = None) -> Location:
        row = bisect_right(self._row_starts, line) if line and self._row_starts else line
        return Location(self.name, row, sheet=self.sheet)

    @cached_property
    def _row_starts(self) -> list[int]:
        """For a workbook, the line of its text at which each row starts, since a cell may hold line breaks."""
        if not is_workbook(self.path):
            return []
        rows = csv.reader(io.StringIO(self.raw_text, newline=""))
        return [1, *(rows.line_num + 1 for _ in rows)]

    @cached_property
    def name(self) -> str:
        return self.shown_as or str(self.path)

    def note(self, what: str) -> None:
        """Warn of something about the whole file."""
        self.diagnostics.note(what, self.place())

    def error(self, message: str, line: int | None = None) -> NerlabError:
        return NerlabError(message, self.place(line))
