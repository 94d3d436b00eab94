"""Parquet, with a document to a row. The first rows decide each column's type."""

import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from nerlab.corpus.arrow import arrow, entity_type
from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import dump
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.silver import FAILURE
from nerlab.errors import NerlabError

_ROWS = 32_768  # in a row group


def _type_of(values: list[Any]) -> Any:
    """A field whose values have no one type, or are all null, is text."""
    pa = arrow()
    try:
        kind = pa.array(values).type
    except (pa.ArrowException, OverflowError):
        return pa.string()
    return pa.string() if "null" in str(kind) or "struct<>" in str(kind) else kind


def _schema(records: list[dict[str, Any]], target: Target) -> Any:
    names = dict.fromkeys(name for record in records for name in record) or dict.fromkeys(["text", target.field])
    kinds = {name: _type_of([record.get(name) for record in records]) for name in names if name != target.field}
    return arrow().schema([*kinds.items(), (target.field, entity_type(target.notes))])


def _column(values: list[Any], field: Any) -> Any:
    pa = arrow()
    if field.type == pa.string():
        values = [value if value is None or isinstance(value, str) else dump(value) for value in values]
    try:
        return pa.array(values).cast(field.type) if pa.types.is_integer(field.type) else pa.array(values, field.type)
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        cause = f"the field {field.name!r} does not keep to its type, {field.type} ({str(error)[:100]})"
        raise NerlabError(f"{cause}. Mend it, or write JSONL.") from None


def _record(document: Document, target: Target) -> dict[str, Any]:
    record = target.record(document)
    return record | {target.field: None} if record.pop(FAILURE, None) else record


def write(documents: Iterable[Document], target: Target) -> Iterator[bytes]:
    records = (_record(document, target) for document in documents)
    group = list(islice(records, _ROWS))
    schema = _schema(group, target)
    sink = io.BytesIO()
    with arrow("parquet").ParquetWriter(sink, schema) as writer:
        while group:
            if lost := sum(not record.keys() <= {*schema.names} for record in group):
                target.diagnostics.add(
                    "documents with fields that the first ones lack, written without them", None, lost
                )
            columns = [_column([record.get(field.name) for record in group], field) for field in schema]
            writer.write_table(arrow().table(columns, schema=schema))
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
            group = list(islice(records, _ROWS))
    yield sink.getvalue()
