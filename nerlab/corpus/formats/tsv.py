"""Token-per-row TSV. One with no sentence id and no quoting is simply a column file."""

from collections.abc import Iterable, Iterator

from nerlab.corpus.document import Document
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.sheet import all_quoted, has_ids, header_of, read_sheet, write_sheet
from nerlab.corpus.source import Source

SUFFIXES = (".tsv",)


def sniff(source: Source) -> bool:
    header = header_of(source, "\t")
    return (header is not None and has_ids(header[1])) or any(all_quoted(source, gap) for gap in "\t ")


def read(source: Source) -> list[Document]:
    return read_sheet(source, "\t" if "\t" in source.text or not all_quoted(source, " ") else " ")


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    return write_sheet(documents, target, "\t")
