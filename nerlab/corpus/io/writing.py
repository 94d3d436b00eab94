"""The one way in which documents are written, in any format."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from nerlab.corpus.files.archives import member_names
from nerlab.corpus.formats import FORMATS, SHEETS, WRITERS, suffix_formats, writer
from nerlab.corpus.formats.writers import brat
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.raw_text import suffix_of
from nerlab.corpus.text.document import Document, known
from nerlab.errors import Location, NerlabError, suggest
from nerlab.files import atomic_file, atomic_folder
from nerlab.outputs import refuse_losing


def output_format(path: Path | None, chosen: str | None) -> str:
    """`path` is None for standard output."""
    if chosen is not None:
        if chosen not in WRITERS:
            raise NerlabError(f"cannot write the format {chosen!r}. {suggest(chosen, WRITERS)}")
        return chosen
    if path is None:
        return "jsonl"
    if names := suffix_formats(path):
        return names[0]
    raise NerlabError(f"the suffix names no format. Add --to with one of: {', '.join(WRITERS)}.", Location(str(path)))


def sheet_aware(source: Path, output: Path | None, name: str, chosen: str | None, target: Target) -> str:
    """The format for what came from `source`: a sheet that is written as CSV or TSV keeps a document to a row."""
    if output is not None and output.suffix.lower() == ".tsv":
        target.separator = "\t"
    if name not in ("csv", "tsv") or chosen is not None:
        return name
    return "rows" if any(suffix_of(Path(member)) in SHEETS for member in member_names(source)) else name


def _encoded(text: str | bytes) -> bytes:
    if isinstance(text, bytes):
        return text
    return text.encode(errors="backslashreplace")  # half a surrogate pair, which JSON allows, stays an escape


def _is_pair(path: Path, name: str) -> bool:
    return name == "brat" and path.suffix.lower() == ".ann"


def check_output(path: Path, name: str) -> None:
    """Raise NerlabError if the format `name` cannot be written at `path`. Commands ask before they do any work."""
    if name == "brat" and not _is_pair(path, name):
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise NerlabError("brat output needs a new folder, or a file that ends in .ann.", Location(str(path)))
    elif path.is_dir():
        raise NerlabError("cannot be written, since it is a folder. Name a file.", Location(str(path)))


def _writable(documents: Iterable[Document], name: str, target: Target) -> Iterable[Document]:
    """A text whose entities are unknown keeps its row where a field can say so, and is otherwise left out."""
    return documents if FORMATS[name].has_fields else known(documents, target.diagnostics)


def rendered(documents: Iterable[Document], name: str, target: Target) -> Iterator[bytes]:
    """Yield the bytes of one file in the format `name`."""
    return map(_encoded, writer(name)(_writable(documents, name, target), target))


def _write_pair(documents: Iterable[Document], path: Path, target: Target) -> None:
    """The user named only the .ann file, so a text that has none beside it is somebody else's."""
    text_path = path.with_suffix(".txt")
    text, annotations = map(_encoded, brat.pair(documents, target))
    if not path.exists():
        refuse_losing(text_path, text, [path])
    with atomic_file(text_path) as text_file, atomic_file(path) as file:
        text_file.write(text)
        file.write(annotations)


def _write_folder(documents: Iterable[Document], path: Path, target: Target) -> None:
    with atomic_folder(path) as folder:
        for name, text in brat.folder(documents, target):
            (folder / name).write_bytes(_encoded(text))


def _print(documents: Iterable[Document], name: str, target: Target) -> None:
    if name == "brat":
        raise NerlabError("brat is a pair of files. Give an output folder, or a file that ends in .ann.")
    if name in ("docbin", "xlsx", "parquet"):
        raise NerlabError(f"{name} is not text. Name an output file.")
    sys.stdout.writelines(writer(name)(_writable(documents, name, target), target))  # type: ignore[arg-type]


def write_documents(documents: Iterable[Document], path: Path | None, name: str, target: Target) -> None:
    """Write atomically in the format `name`, or print if `path` is None. The caller reports `target.diagnostics`."""
    if path is None:
        return _print(documents, name, target)
    check_output(path, name)
    if name == "brat":
        write = _write_pair if _is_pair(path, name) else _write_folder
        return write(_writable(documents, name, target), path, target)
    with atomic_file(path) as file:
        file.writelines(rendered(documents, name, target))
