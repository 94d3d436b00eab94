"""Parquet, as Hugging Face datasets are published, with the names of numbered tags in the file's own metadata."""

import json
from contextlib import suppress
from typing import Any

from nerlab.corpus.formats.content import Content
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.schema import Schema
from nerlab.corpus.source import Source
from nerlab.errors import require


def sniff(source: Source) -> bool:
    return source.start(4) == b"PAR1"


def _named(value: Any, feature: Any) -> Any:
    """With names in place of the numbers of each ClassLabel, at any depth."""
    if isinstance(feature, list) and feature:
        feature = {"feature": feature[0]}
    if not isinstance(feature, dict):
        return value
    if isinstance(names := feature.get("names"), list) and type(value) is int:
        return names[value] if 0 <= value < len(names) else "?"
    if isinstance(value, list):
        return [_named(one, feature.get("feature", feature)) for one in value]
    inner = feature.get("feature", feature)
    return {key: _named(one, inner.get(key)) for key, one in value.items()} if isinstance(value, dict) else value


def rows_of(source: Source) -> list[dict[str, Any]]:
    arrow = require("pyarrow", "parquet")
    features = None
    try:
        table = require("pyarrow.parquet", "parquet").read_table(source.path)
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise source.error(f"this parquet file is damaged ({str(error)[:100]}). Copy it again.") from None
    if not source.options.tag_names:
        with suppress(KeyError, TypeError, ValueError):
            features = json.loads(table.schema.metadata[b"huggingface"])["info"]["features"]
    rows = json.loads(json.dumps(table.to_pylist(), default=str))  # dates and bytes become text, to be written again
    return [_named(row, features) for row in rows]


def read(source: Source, schema: Schema) -> Content:
    rows = [(row, source.place(number)) for number, row in enumerate(rows_of(source), 1)]
    return Values(rows, may_be_own=True)
