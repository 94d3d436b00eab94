"""The files in a folder, and which of them are corpora by themselves."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from nerlab.errors import Location, NerlabError

ABOUT = re.compile(r"(?i)(readme|licen[cs]e|notice)(\.\w+){0,2}")  # a file that describes the others
_COMPANION = re.compile(r"(?i)typesystem\.xml|.*\.(conf|properties)|dataset_(infos?|dict)\.json|state\.json|_SUCCESS")
_LABELS = re.compile(r"(?i)label|tag|ann|entit|标签|标注")


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """In the order of their names, with 2 before 10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path.as_posix()))


def _is_hidden(path: Path) -> bool:
    """A journal of nerlab's own is never input."""
    return any(part.startswith((".", "__MACOSX")) for part in path.parts) or path.suffix == ".partial"


def folder_files(folder: Path) -> list[Path]:
    """The files below a folder, but for hidden ones."""
    files = [path for path in folder.rglob("*") if path.is_file() and not _is_hidden(path.relative_to(folder))]
    if not files:
        raise NerlabError("there are no files in this folder. Give one that holds text.", Location(str(folder)))
    return in_natural_order(files)


def is_brat(folder: Path) -> bool:
    return any(path.with_suffix(".txt").is_file() for path in folder.rglob("*.ann"))


def content_files(folder: Path) -> list[Path]:
    """Without those that only describe the others."""
    return [
        path for path in folder_files(folder) if not (ABOUT.fullmatch(path.name) or _COMPANION.fullmatch(path.name))
    ]


def texts_and_labels(files: list[Path]) -> list[tuple[Path, Path]]:
    """Each text with the file of its labels, if the files come in such pairs of one name."""
    by_name = defaultdict(list)
    for path in files:
        by_name[path.name.partition(".")[0]].append(path)

    def is_labels(path: Path) -> tuple[bool, bool]:
        return path.suffix.lower() != ".txt", bool(_LABELS.search(f"{path.parent.name}/{path.name}"))

    pairs = [sorted(own, key=is_labels) for own in by_name.values() if len(own) == 2]
    pairs = [pair for pair in pairs if pair[0].suffix.lower() == ".txt" and is_labels(pair[0]) != is_labels(pair[1])]
    return [(text, labels) for text, labels in pairs] if 2 * len(pairs) > len(by_name) else []
