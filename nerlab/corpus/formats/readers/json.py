"""JSON or JSONL of any shape. The names jsonl, doccano, cluener and tokens are shapes that it knows."""

from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import is_json, records
from nerlab.corpus.formats.records.documents import read_records
from nerlab.corpus.source import Source

sniff = is_json


def read(source: Source) -> list[Document]:
    return read_records(source, list(records(source)), may_be_own=True)
