"""Which of a command's arguments are its outputs, and which are its inputs."""

import argparse
import glob
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nerlab.corpus.formats.readers.brat import partner
from nerlab.corpus.splits.locating import matches
from nerlab.errors import Location, NerlabError
from nerlab.outputs import folders_around, is_address, note_written, refuse_overwriting

OUTPUTS = ("output", "out", "report", "plot", "save_answers", "key")  # the arguments that name something to write
_NOT_PATHS = ("text", "to", "format")


def _outputs(options: argparse.Namespace) -> list[Path]:
    names = [getattr(options, name, None) for name in OUTPUTS]
    return [Path(name).expanduser() for name in names if name and str(name) != "-"]


def _paths_in(word: str) -> list[Path]:
    """Return the paths that an argument may name: as it stands, as a pattern, or after `rules:`, `hf:` or `KEY=`."""
    paths = [Path(name).expanduser() for name in (word, word.partition(":")[2], word.partition("=")[2]) if name]
    if glob.has_magic(word):
        with suppress(NerlabError):
            paths += matches([word])
    return paths


def inputs_of(options: argparse.Namespace) -> list[Path]:
    """Return each file or folder that any other argument names, with the other half of a pair of brat's files."""
    found = []
    for name, value in vars(options).items():
        for word in value if isinstance(value, list) else [value]:
            is_path = isinstance(word, Path) or (isinstance(word, str) and name not in _NOT_PATHS)
            if is_path and name not in OUTPUTS:
                with suppress(OSError, RuntimeError):  # it is too long for a path, or names no user's home
                    found += [path for path in _paths_in(str(word)) if path.exists()]
    return [file for path in found for file in (path, *partner(path))]


@contextmanager
def guarded(options: argparse.Namespace) -> Iterator[None]:
    """Around any command: refuse, before it does any work, an output that would destroy an input or another output."""
    outputs = [] if getattr(options, "spark", None) else _outputs(options)  # Spark writes only a new folder
    inputs = inputs_of(options) if outputs else []
    for number, output in enumerate(outputs):
        if is_address(output):
            raise NerlabError("only --spark can write to an address. Name a local file.", Location(str(output)))
        if output.resolve() in [other.resolve() for other in outputs[:number]]:
            raise NerlabError("this is named for two outputs. Give each its own file.", Location(str(output)))
        refuse_overwriting(output, inputs)
    yield
    for output in outputs:
        if folders := folders_around(output, inputs):
            note_written(output, folders)
