"""Named tuples of arrays in a cache file, which every process that tags with the model maps into its memory."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np

from nerlab import cache
from nerlab.errors import NerlabError
from nerlab.files import atomic_file

T = TypeVar("T", bound=tuple[Any, ...])
_KEPT = 8  # files. The least recently used ones go
_ALIGNMENT = 64
_CHECK_BYTES = 4  # a CRC ends the file, since the kernels check no index
_WHOLE = zlib.crc32(bytes(_CHECK_BYTES))  # the CRC of any bytes that end in their own


def _dtype(value: Any) -> np.dtype:
    """Return the type of one record that holds a whole tuple, with each array at the start of a cache line."""
    if not isinstance(value, tuple):
        return np.dtype((np.asarray(value).dtype, np.shape(value)))
    formats = list(map(_dtype, value))
    bounds = np.cumsum([0, *(kind.itemsize + -kind.itemsize % _ALIGNMENT for kind in formats)]).tolist()
    fields: Any = {"formats": formats, "offsets": bounds[:-1], "itemsize": bounds[-1]}
    return np.dtype(fields | {"names": list(get_type_hints(type(value)))})


def _views(kind: Any, record: np.ndarray) -> Any:
    if kind is int:
        return int(record)
    if kind is np.ndarray:
        return np.asarray(record)
    return kind(*(_views(part, record[name]) for name, part in get_type_hints(kind).items()))


def _record(value: tuple[Any, ...]) -> np.ndarray:
    record = np.zeros((), _dtype(value))
    record[()] = value
    record.flags.writeable = False  # as a mapped one is, so that numba compiles for one type
    return record


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        for block in iter(partial(file.read, 1 << 20), b""):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _mapped(path: Path) -> np.ndarray | None:
    with suppress(OSError, ValueError, EOFError):
        if _checksum(path) == _WHOLE:
            with suppress(OSError):
                path.touch()
            return np.load(path, mmap_mode="r")
    return None


def _write(path: Path, record: np.ndarray) -> None:
    with suppress(NerlabError, OSError):  # a cache that cannot be written only costs time
        with atomic_file(path) as file:
            np.save(file, record)
            file.flush()
            file.write(_checksum(Path(file.name)).to_bytes(_CHECK_BYTES, "little"))
        for stale in sorted(path.parent.iterdir(), key=lambda entry: -entry.stat().st_mtime)[_KEPT:]:
            stale.unlink()


def shared(kind: type[T], make: Callable[[], T], *key: object) -> T:
    """Return what `make` gives, as read-only arrays. With a key they are mapped from the cache, and made only once."""
    if not key:
        return _views(kind, _record(make()))
    path = cache.entry("compiled", *key)
    if (record := _mapped(path)) is None:
        made = _record(make())
        _write(path, made)
        record = made if (mapped := _mapped(path)) is None else mapped
    return _views(kind, record)
