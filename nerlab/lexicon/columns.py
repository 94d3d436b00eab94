"""A saved lexicon's columns, each held as one text. Lists of its million strings would slow a tagger's start."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def text_of(codes: np.ndarray) -> str:
    return codes.astype(np.uint32, copy=False).tobytes().decode("utf-32-le", "surrogatepass")


class Column(Sequence[str]):
    """Strings laid end to end in a text, with a line feed at each of `ends`."""

    def __init__(self, text: str, ends: np.ndarray) -> None:
        self.text = text
        self.ends = ends

    @classmethod
    def of_lines(cls, text: str) -> "Column":
        return cls(text, np.flatnonzero(code_points(text) == ord("\n")))

    @classmethod
    def of(cls, strings: Sequence[str]) -> "Column":
        if isinstance(strings, Column):
            return strings
        lengths = np.fromiter(map(len, strings), np.int64, len(strings))
        return cls("\n".join([*strings, ""]), (lengths + 1).cumsum() - 1)

    @property
    def starts(self) -> np.ndarray:
        return np.concatenate([[0], self.ends + 1])[:-1]

    def take(self, indices: np.ndarray) -> list[str]:
        starts = np.where(indices > 0, self.ends[indices - 1] + 1, 0)
        return [self.text[start:end] for start, end in zip(starts.tolist(), self.ends[indices].tolist(), strict=True)]

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        start = self.ends[index - 1] + 1 if index else 0
        return self.text[start : self.ends[index]]

    def __iter__(self) -> Iterator[str]:
        lines = self.text.split("\n")[:-1]
        return iter(lines if len(lines) == len(self) else self.take(np.arange(len(self))))

    def __len__(self) -> int:
        return len(self.ends)


def take(strings: Sequence[str], indices: np.ndarray) -> list[str]:
    if isinstance(strings, Column):
        return strings.take(indices)
    return list(map(strings.__getitem__, indices.tolist()))


def split_columns(table: bytes, count: int) -> list[str]:
    """The text of each column of a table in UTF-8, with tabs between its cells."""
    data = np.frombuffer(table.replace(b"\t", b"\n") + b"\n" * bool(table), np.uint8)
    sizes = np.diff(np.flatnonzero(data == ord("\n")), prepend=-1)
    columns = np.tile(np.arange(count, dtype=np.uint8), len(sizes) // count)
    column_of_byte = np.repeat(columns, sizes)
    return [data[column_of_byte == column].tobytes().decode() for column in range(count)]
