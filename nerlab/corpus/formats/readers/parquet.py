"""Parquet, as Hugging Face datasets are published, with the names of numbered tags in the file's own metadata."""

import json
from contextlib import suppress
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.records.documents import read_records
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
    with suppress(KeyError, TypeError, ValueError):
        features = (
            None if source.options.tag_names else json.loads(table.schema.metadata[b"huggingface"])["info"]["features"]
        )
    rows = json.loads(
        json.dumps(table.to_pylist(), default=str)
    )  # dates and bytes become text, as they must to be written
    return [_named(row, features) for row in rows]


def read(source: Source) -> list[Document]:
    source.format = "parquet"
    return read_records(source, [(row, source.place(n)) for n, row in enumerate(rows_of(source), 1)], may_be_own=True)
