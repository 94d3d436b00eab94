"""The user's cache. It holds their text, so nobody else may read it. Any part of it may be deleted at any time."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from nerlab.errors import NerlabError
from nerlab.files import atomic_file

Kind = Literal["answers", "compiled", "labels", "outputs", "states", "unpacked", "vectors"]
_PRIVATE = 0o700


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "nerlab"


def private_folder(kind: Kind) -> Path:
    """Return the folder for one kind of entry, which only its owner can open."""
    folder = cache_folder() / kind
    with suppress(OSError):  # a read-only cache still serves what it holds
        folder.mkdir(_PRIVATE, parents=True, exist_ok=True)
        folder.chmod(_PRIVATE)
    return folder


def entry(kind: Kind, *key: object) -> Path:
    """Return the path of the entry for `key`, which is plain data."""
    return private_folder(kind) / hashlib.sha256(ascii(key).encode()).hexdigest()[:24]


def recall(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def remember(path: Path, content: bytes) -> None:
    """Store an entry. A cache that cannot be written only costs time, so that is no error."""
    with suppress(NerlabError), atomic_file(path) as file:
        file.write(content)
