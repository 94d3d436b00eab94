"""Parquet, as Hugging Face datasets are published, with the names of numbered tags in the file's own metadata."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from nerlab.corpus.files.arrow import arrow
from nerlab.corpus.files.parquet import ParquetFiles, parquet_paths
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content
from nerlab.corpus.formats.records.shapes import Values
from nerlab.errors import Location


def sniff(source: Source) -> bool:
    return bool(parquet_paths(source.path))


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


def as_text(value: Any) -> str:
    """What JSON has no type for. Impala and older Hive store text as bytes."""
    if not isinstance(value, bytes):
        return str(value)
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.hex()


def _without_nanoseconds(column: Any) -> Any:
    """Python's times cannot hold those, so they become text at once."""
    return column.cast(arrow().string()) if getattr(column.type, "unit", None) == "ns" else column


def rows_of(source: Source) -> Iterator[tuple[dict[str, Any], Location]]:
    """As plain data, which any format can write again."""
    files = ParquetFiles(source.path, source.name)
    features = None
    if not source.options.tag_names:
        with suppress(KeyError, TypeError, json.JSONDecodeError):
            features = json.loads(files.schema.metadata[b"huggingface"])["info"]["features"]
    counts = Counter[str]()
    for name, batch in files.named_batches():
        plain = arrow().RecordBatch.from_arrays(list(map(_without_nanoseconds, batch.columns)), batch.schema.names)
        for row in json.loads(json.dumps(plain.to_pylist(), default=as_text)):
            counts[name] += 1
            yield _named(row, features), Location(name, counts[name])


def read(source: Source, schema: Schema) -> Content:
    return Values(list(rows_of(source)), may_be_own=True)
