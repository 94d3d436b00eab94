"""JSON or JSONL of any shape. The names jsonl, doccano, cluener and tokens are shapes that it knows."""

from nerlab.corpus.document import Document
from nerlab.corpus.formats.records import is_json, records
from nerlab.corpus.formats.shapes import read_records
from nerlab.corpus.source import Source

sniff = is_json


def read(source: Source) -> list[Document]:
    return read_records(source, list(records(source)))
