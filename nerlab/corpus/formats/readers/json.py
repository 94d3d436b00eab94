"""JSON or JSONL of any shape. The names jsonl, doccano, cluener and tokens are shapes that it knows."""

from nerlab.corpus.files.json_text import is_json, records
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content
from nerlab.corpus.formats.records.located import locates_texts, with_texts
from nerlab.corpus.formats.records.shapes import Values

sniff = is_json


def read(source: Source, schema: Schema) -> Content:
    values = list(records(source))
    return Values(with_texts(source, values)) if locates_texts(source) else Values(values, may_be_own=True)
