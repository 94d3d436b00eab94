"""No file is lost: an output replaces only a file that the user named for it, or its own earlier version.

The cache remembers the checksum of each output that could be mistaken for a user's file, with what it was made from.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from nerlab import cache
from nerlab.errors import Location, NerlabError
from nerlab.files import sha256


def is_address(name: str | Path) -> bool:
    """Whether a name is one such as hdfs:///posts or s3://bucket, and not a path."""
    return bool(re.match(r"\w{2,}:/", str(name)))


def _record(output: Path, inputs: Iterable[Path]) -> Path:
    return cache.entry("outputs", str(output.resolve()), sorted(str(path.resolve()) for path in inputs))


def note_written(output: Path, inputs: Iterable[Path]) -> None:
    """Remember that the file `output` was made from `inputs`, so that the same command may replace it."""
    if output.is_file():
        cache.remember(_record(output, inputs), sha256(output).encode())


def is_own(output: Path, inputs: Iterable[Path]) -> bool:
    """Whether nerlab made the file `output` from `inputs`, and nobody has changed it since."""
    return cache.recall(_record(output, inputs)) == sha256(output).encode()


def folders_around(output: Path, inputs: Iterable[Path]) -> list[Path]:
    """Return the inputs that are folders with `output` inside."""
    parents = output.resolve().parents
    return [given for given in inputs if given.resolve() in parents]


def refuse_overwriting(output: Path, inputs: Sequence[Path]) -> None:
    """Raise NerlabError if `output` is an input, holds one, or is a file of an input folder."""
    if not (output.is_file() or output.is_dir()):
        return
    lost = [
        given
        for given in inputs
        if given.exists() and (output.samefile(given) or output.resolve() in given.resolve().parents)
    ]
    if output.is_file() and (folders := folders_around(output, inputs)) and not is_own(output, folders):
        lost += folders
    if lost:
        raise NerlabError(f"this would overwrite the input {lost[0]}. Choose another output.", Location(str(output)))


def refuse_losing(path: Path, content: bytes, inputs: Sequence[Path]) -> None:
    """Raise NerlabError if writing `content` would destroy a file that the user did not clearly name as the output."""
    if not path.is_file() or sha256(path) == hashlib.sha256(content).hexdigest() or is_own(path, inputs):
        return
    cause = "this file would be replaced, and it is not an earlier output of this command"
    raise NerlabError(f"{cause}. Name another output, or delete the file first.", Location(str(path)))
