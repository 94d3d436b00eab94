"""Token-per-row TSV. One with no sentence id and no quoting is simply a column file."""

from nerlab.corpus.document import Document
from nerlab.corpus.formats.readers.sheet import all_quoted, has_ids, header_of, read_sheet
from nerlab.corpus.source import Source


def sniff(source: Source) -> bool:
    header = header_of(source, "\t")
    return (header is not None and has_ids(header[1])) or any(all_quoted(source, gap) for gap in "\t ")


def read(source: Source) -> list[Document]:
    return read_sheet(source, "\t" if "\t" in source.text or not all_quoted(source, " ") else " ")
