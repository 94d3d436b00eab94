"""Token-per-row CSV, with commas or semicolons."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.sheet import fits, read_sheet, write_sheet
from nerlab.corpus.source import Source

SUFFIXES = (".csv",)


def sniff(source: Source) -> bool:
    return fits(source, ",") or fits(source, ";")


def read(source: Source) -> list[Document]:
    return read_sheet(source, ";" if fits(source, ";") else ",")


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield "\ufeff"  # without it, Excel takes UTF-8 for the local code page
    yield from write_sheet(documents, target, ",")
