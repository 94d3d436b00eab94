"""Writing files and folders so that a failure leaves the old ones whole."""

import glob
import hashlib
import os
import shutil
import sys
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from nerlab.errors import Location, NerlabError


def sha256(path: Path) -> str:
    """Of a file, or of the names and contents of the files in a folder."""
    if path.is_dir():
        listing = [(str(file.relative_to(path)), sha256(file)) for file in sorted(path.rglob("*")) if file.is_file()]
        return hashlib.sha256(ascii(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _partial_prefix(path: Path) -> str:
    return f".{path.name[:40]}.{zlib.crc32(os.fsencode(path.name)):08x}."


def _beside(path: Path) -> Path:
    return path.with_name(f"{_partial_prefix(path)}{uuid.uuid4().hex[:8]}.partial")


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def clear_leftovers(path: Path) -> None:
    """Delete what earlier writes of `path` left beside it when they were killed."""
    for leftover in path.parent.glob(f"{glob.escape(_partial_prefix(path))}*.partial"):
        remove(leftover)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = "Free some space, or choose a place that you can write to."
        raise NerlabError(f"cannot be written ({error.strerror or error}). {remedy}", Location(str(path))) from error


@contextmanager
def atomic_file(path: Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete. Only its owner can read a `private` one."""
    with explained(path):
        if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = _beside(target)
        try:
            partial.touch(0o600 if private else 0o666)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists() and not private:
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can, so that not even a kill finds neither in place."""
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = -100  # AT_FDCWD
    exchange = 2  # RENAME_EXCHANGE
    return rename is not None and rename(here, bytes(one), here, bytes(other), exchange) == 0


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `path` only once it is complete."""
    target = path.resolve()
    partial = _beside(target)
    old = _beside(target)
    with explained(path):
        partial.mkdir(parents=True)
        try:
            yield partial
            for file in filter(Path.is_file, partial.rglob("*")):
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
            if not _exchanged(partial, target):
                if target.exists():
                    target.rename(old)
                partial.rename(target)
            clear_leftovers(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            shutil.rmtree(partial, ignore_errors=True)
            shutil.rmtree(old, ignore_errors=True)
