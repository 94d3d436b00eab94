"""A table on disk that only grows, with a run of rows for each sentence. Processes may share it."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from filelock import FileLock

from nerlab.files import explained
from nerlab.lexicon.matching import Units

_ENTRY = np.dtype([("key", "<u8"), ("first", "<i8")])
_NUMBER = np.dtype("<f2")


def _key(units: Units) -> int:
    text = units if isinstance(units, str) else ascii(tuple(units))
    return int.from_bytes(hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest())


def _append(path: Path, data: bytes, size: int) -> int:
    """Write after the file's last whole item of `size` bytes, and return the number of those."""
    with path.open("ab") as file:
        count = file.tell() // size
        file.truncate(count * size)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return count


class RowStore:
    """Rows are written before their entries in the index, so a kill at any moment leaves it sound."""

    def __init__(self, folder: Path, width: int) -> None:
        self.width = width
        self._rows = folder / "rows"
        self._index = folder / "index"
        self._lock = folder / "lock"

    def add(self, sentences: Sequence[Units], rows: np.ndarray) -> None:
        """`rows` [units, width] are those of each sentence in turn."""
        lengths = np.array([len(units) for units in sentences])
        entries = np.empty(len(sentences), _ENTRY)
        entries["key"] = [_key(units) for units in sentences]
        with explained(self._rows), FileLock(self._lock):
            before = _append(self._rows, rows.astype(_NUMBER).tobytes(), self.width * _NUMBER.itemsize)
            entries["first"] = before + lengths.cumsum() - lengths
            _append(self._index, entries.tobytes(), _ENTRY.itemsize)

    def first_rows(self, sentences: Sequence[Units]) -> np.ndarray:
        """Where each sentence's rows begin, or −1 if it has none."""
        data = self._index.read_bytes() if self._index.exists() else b""
        entries = np.frombuffer(data, _ENTRY, len(data) // _ENTRY.itemsize)
        known = dict(entries[::-1].tolist())  # the earliest entry holds for ever
        return np.array([known.get(_key(units), -1) for units in sentences], np.int64)

    def table(self) -> np.ndarray:
        """[rows, width], which is read from the disk as it is used."""
        count = self._rows.stat().st_size // (self.width * _NUMBER.itemsize)
        return np.asarray(np.memmap(self._rows, _NUMBER, "r", shape=(count, self.width)))
