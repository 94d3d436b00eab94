"""The names of numbered tags, from a file beside the corpus."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from nerlab.corpus.files.source import Source

_FILES = (
    "label.json",
    "labels.json",
    "label2id.json",
    "id2label.json",
    "tag2id.json",
    "id2tag.json",
    "labels.txt",
    "label.txt",
    "tags.txt",
)
_LARGEST = 100_000  # bytes


def _in_order(given: Any) -> list[str]:
    """From a list, or from a mapping either way round."""
    if isinstance(given, list):
        return given
    by_number = (
        {int(key): name for key, name in given.items()}
        if all(map(str.isdecimal, given))
        else {number: name for name, number in given.items()}
    )
    return [by_number[number] for number in range(len(by_number))]


def _names_in(path: Path) -> tuple[str, ...]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        if path.name.lower() in _FILES and path.stat().st_size < _LARGEST:
            text = path.read_text("utf-8-sig")
            names = _in_order(json.loads(text)) if path.suffix == ".json" else text.split()
            if "O" in names and len(set(names)) == len(names) and all(re.fullmatch(r"\D\S*", name) for name in names):
                return tuple(names)
    return ()


def is_tag_names(path: Path) -> bool:
    return bool(_names_in(path))


def names_beside(source: Source) -> tuple[str, ...]:
    for name in _FILES:
        if names := _names_in(source.path.parent / name):
            source.note(f"the names of its numbered tags were taken from {name}.")
            return names
    return ()
