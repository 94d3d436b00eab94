"""Parquet, with a document to a row, and a column for every field that any document has."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.files.arrow import arrow, entity_type
from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.writers.spool import Spool, spooled
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError


def type_of(groups: Iterable[list[Any]]) -> Any:
    """Return the Arrow type that holds all these values. Those that have no one type, or are all null, are text."""
    pa = arrow()
    try:
        schemas = [pa.schema({"values": pa.array(values).type}) for values in groups]
        kind = pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (pa.ArrowException, OverflowError, UnicodeError):
        return pa.string()
    return pa.string() if "null" in str(kind) or "struct<>" in str(kind) else kind


def _spans_type(spool: Spool, target: Target) -> Any:
    """Return the usual type of a column of entities, with any further fields that the spans have."""

    def spans() -> Iterator[list[dict[str, Any]]]:
        return ([span for record in group for span in record[target.field] or ()] for group in spool)

    fields = {field.name: field.type for field in entity_type(target.notes).value_type}
    for name in dict.fromkeys(name for group in spans() for span in group for name in span):
        fields[name] = fields.get(name) or type_of([span.get(name) for span in group] for group in spans())
    return arrow().list_(arrow().struct(list(fields.items())))


def _schema(spool: Spool, target: Target) -> Any:
    kinds = {
        name: type_of([record.get(name) for record in group] for group in spool)
        for name in spool.names
        if name != target.field
    }
    return arrow().schema((kinds or {"text": arrow().string()}) | {target.field: _spans_type(spool, target)})


def column_of(values: list[Any], field: Any) -> Any:
    pa = arrow()
    if field.type == pa.string():
        values = [value if value is None or isinstance(value, str) else dump(value) for value in values]
    try:
        return pa.array(values, field.type)
    except (pa.ArrowException, OverflowError, UnicodeError) as error:
        cause = f"the field {field.name!r} does not keep to its type, {field.type} ({str(error)[:100]})"
        raise NerlabError(f"{cause}. Fix it, or write JSONL.") from None


def _record(document: Document, target: Target) -> dict[str, Any]:
    record = target.record(document)
    return record | {target.field: None} if document.failure else record


def write(documents: Iterable[Document], target: Target) -> Iterator[bytes]:
    sink = io.BytesIO()
    with spooled(_record(document, target) for document in documents) as spool:
        schema = _schema(spool, target)
        with arrow("parquet").ParquetWriter(sink, schema) as writer:
            for group in spool:
                columns = [column_of([record.get(field.name) for record in group], field) for field in schema]
                writer.write_table(arrow().table(columns, schema=schema))
                yield sink.getvalue()
                sink.seek(0)
                sink.truncate()
    yield sink.getvalue()
