"""The files in a folder, and which of them are corpora by themselves."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from nerlab.errors import Location, NerlabError, readable

ABOUT = re.compile(r"(?i)(readme|licen[cs]e|notice)(\.\w+){0,2}")  # a file that describes the others
_COMPANION = re.compile(r"(?i)typesystem\.xml|.*\.(conf|properties)|dataset_(infos?|dict)\.json|state\.json|_SUCCESS")
_LABELS = re.compile(r"(?i)label|tag|ann|entit|标签|标注")
_ROLE = re.compile(
    r"(?i)(?<=.)[-_ ](labels?|tags?|ann(otations?)?|entit(y|ies)|gold|text|raw|original|标签|标注|原文)$"
)
_PLAIN = (".txt", ".text", "")  # the suffixes of a text
_STRUCTURED = (".json", ".jsonl", ".xml")
_TWO_NUMBERS = re.compile(r"(?<![^\s,;|])\d+[\s,;|]+\d+(?![^\s,;|])")  # each a cell by itself
_HEADER = re.compile(r"[\w ]+([\t,;][\w ]+){2,}")
_START = 4096  # bytes by which a file is judged
_LINES = 5
BRAT_SUFFIXES = (".ann", ".a1")  # the second is that of the BioNLP shared tasks
BRAT_LINE = re.compile(r"([TERAMN#]\d+|\*)[\t ]")


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """In the order of their names, with 2 before 10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path.as_posix()))


def _is_hidden(path: Path) -> bool:
    """A journal of nerlab's own is never input."""
    return any(part.startswith((".", "__MACOSX")) or part.endswith(".partial") for part in path.parts)


def folder_files(folder: Path) -> list[Path]:
    """The files below a folder, but for hidden ones."""
    files = [path for path in folder.rglob("*") if path.is_file() and not _is_hidden(path.relative_to(folder))]
    if not files:
        raise NerlabError("there are no files in this folder. Give one that holds text.", Location(str(folder)))
    return in_natural_order(files)


def content_files(folder: Path) -> list[Path]:
    """Without those that only describe the others."""
    return [
        path for path in folder_files(folder) if not (ABOUT.fullmatch(path.name) or _COMPANION.fullmatch(path.name))
    ]


def document_name(path: Path) -> str:
    """What the files of one document share: 12 for 12.txt, 12.txt.ann and 12_labels.json."""
    return _ROLE.sub("", path.name.partition(".")[0])


def _start_of(path: Path) -> list[str]:
    """Its first lines that are not blank, whatever its encoding."""
    with readable(path), path.open("rb") as file:
        lines = file.read(_START).decode("utf-8-sig", "replace").replace("\0", "").splitlines()
    return [line for line in lines[:_LINES] if line.strip()]


def _holds_offsets(path: Path) -> bool:
    """Whether a file is JSON or XML, or has a span to a row under any header. An empty one has no spans."""
    lines = _start_of(path)
    if not lines or path.suffix.lower() in _STRUCTURED:
        return True
    rows = lines[1:] if _HEADER.fullmatch(lines[0]) and not _is_a_span(lines[0]) else lines[:1]
    return all(map(_is_a_span, rows))


def _is_a_span(line: str) -> bool:
    """Whether a line has two numbers as a start and an end stand: side by side, or in the cells of a table."""
    return bool(_TWO_NUMBERS.search(line)) or sum(cell.strip().isdecimal() for cell in re.split("[\t,;|]", line)) > 1


def _by_document(files: list[Path]) -> list[list[Path]]:
    """Files of one name belong together: within each folder if that pairs them, or else across folders."""
    named = defaultdict(list)
    for path in files:
        named[document_name(path)].append(path)
    groups = []
    for namesakes in named.values():
        by_folder = [list(together) for _, together in groupby(namesakes, lambda path: path.parent)]
        groups += by_folder if all(len(together) > 1 for together in by_folder) else [namesakes]
    return groups


def _text_and_labels(files: list[Path]) -> tuple[Path, Path] | None:
    """Of one document's files. Where the contents do not tell which is the text, the names do."""

    def is_labels(path: Path) -> tuple[bool, bool]:
        return path.suffix.lower() not in _PLAIN, bool(_LABELS.search(f"{path.parent.name}/{path.name}"))

    text, *others = sorted(files, key=lambda path: (is_labels(path), _holds_offsets(path)))
    labels = [path for path in others if _holds_offsets(path)]
    if text.suffix.lower() not in _PLAIN or len(labels) != 1:
        return None
    return None if is_labels(text) == is_labels(labels[0]) and _holds_offsets(text) else (text, labels[0])


def texts_and_labels(files: list[Path]) -> list[tuple[Path, Path]]:
    """Each text with the file of its labels, if most documents come in such pairs."""
    groups = _by_document(files)
    pairs = [pair for group in groups if len(group) > 1 and (pair := _text_and_labels(group))]
    return pairs if 2 * len(pairs) > len(groups) else []


def brat_texts(folder: Path) -> Iterator[tuple[Path, Path | None]]:
    """Each of brat's annotation files, with its text: the one beside it, or else the only one of that name."""
    annotations = sorted(path for suffix in BRAT_SUFFIXES for path in folder.rglob(f"*{suffix}"))
    elsewhere: dict[str, list[Path]] | None = None
    for path in annotations:
        if path.with_suffix(".txt").is_file():
            yield path, path.with_suffix(".txt")
            continue
        if elsewhere is None:
            elsewhere = defaultdict(list)
            for text in folder.rglob("*.txt"):
                elsewhere[text.stem].append(text)
        yield path, elsewhere[path.stem][0] if len(elsewhere[path.stem]) == 1 else None


def is_brat(folder: Path) -> bool:
    """YEDDA's files have the same suffix, and other lines."""
    return any(text and all(map(BRAT_LINE.match, _start_of(path)[:1])) for path, text in brat_texts(folder))
