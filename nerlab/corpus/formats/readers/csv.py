"""Token-per-row CSV, with commas or semicolons."""

from nerlab.corpus.document import Document
from nerlab.corpus.formats.readers.sheet import fits, read_sheet
from nerlab.corpus.source import Source


def sniff(source: Source) -> bool:
    return fits(source, ",") or fits(source, ";")


def read(source: Source) -> list[Document]:
    return read_sheet(source, ";" if fits(source, ";") else ",")
