"""Writing documents in any format: atomically, and never over an input."""

import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from nerlab.corpus.archives import member_names
from nerlab.corpus.document import Document
from nerlab.corpus.formats import SHEETS, WRITERS, suffix_formats, writer
from nerlab.corpus.formats.readers.brat import partner
from nerlab.corpus.formats.writers import brat
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.texts import suffix_of
from nerlab.errors import Location, NerlabError, suggest
from nerlab.files import atomic_file, atomic_folder, refuse_overwriting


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


def check_output(path: Path, name: str, inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that would replace an input or a folder."""
    is_pair = name == "brat" and path.suffix.lower() == ".ann"
    for written in (path, path.with_suffix(".txt")) if is_pair else (path,):
        refuse_overwriting(written, [file for given in inputs for file in (given, *partner(given))])
    if name == "brat" and not is_pair:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise NerlabError("brat output needs a new folder, or a file that ends in .ann.", Location(str(path)))
    elif path.is_dir():
        raise NerlabError("cannot be written, since it is a folder. Name a file.", Location(str(path)))


def _write_brat(documents: Iterable[Document], path: Path, target: Target) -> None:
    if path.suffix.lower() == ".ann":
        with ExitStack() as stack:
            for part, text in zip((path.with_suffix(".txt"), path), brat.pair(documents, target), strict=True):
                stack.enter_context(atomic_file(part)).write(_encoded(text))
        return
    with atomic_folder(path) as folder:
        for name, text in brat.folder(documents, target):
            (folder / name).write_bytes(_encoded(text))


def write_documents(
    documents: Iterable[Document], path: Path | None, name: str, target: Target, inputs: Iterable[Path] = ()
) -> None:
    """The caller reports the target's `diagnostics`."""
    if path is None:
        if name == "brat":
            raise NerlabError("brat is a pair of files. Give an output folder, or a file that ends in .ann.")
        if name in ("docbin", "xlsx", "parquet"):
            raise NerlabError(f"{name} is not text. Name an output file.")
        sys.stdout.writelines(writer(name)(documents, target))  # type: ignore[arg-type]
        return
    check_output(path, name, list(inputs))
    if name == "brat":
        _write_brat(documents, path, target)
        return
    with atomic_file(path) as file:
        file.writelines(map(_encoded, writer(name)(documents, target)))
