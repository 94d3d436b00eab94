"""The kinds of table. Each is known by the package of its class, so none is imported until it is met."""

import uuid
from typing import Any, Protocol

from nerlab.corpus.files.arrow import arrow
from nerlab.errors import NerlabError, suggest

_KINDS = {  # a package, and its classes that are tables
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch"),
    "datasets": ("Dataset",),
    "pyspark": ("DataFrame",),
}
_ROWS = 50_000  # of a Dataset, which may be larger than memory, that are read at a time


class Tag(Protocol):
    """From a column of strings to a column of entities."""

    def __call__(self, texts: Any) -> Any: ...


def kind_of(table: Any) -> str | None:
    for kind in type(table).__mro__:
        if kind.__name__ in _KINDS.get(package := kind.__module__.partition(".")[0], ()):
            return package
    return None


def is_table(value: Any) -> bool:
    return kind_of(value) is not None


def column_names(table: Any) -> list[Any]:
    if hasattr(table, "collect_schema"):
        return table.collect_schema().names()
    return list(table.columns if kind_of(table) in ("pandas", "pyspark") else table.column_names)


def check_columns(names: list[Any], column: str, output: str, overwrite: bool, remedy: str) -> None:
    """`remedy` says how to name another output."""
    if column not in names:
        raise NerlabError(f"there is no column {column!r}. {suggest(str(column), map(str, names))}")
    if names.count(column) > 1:
        raise NerlabError(f"there are {names.count(column)} columns called {column!r}. Rename all but one.")
    if output in names and not overwrite:
        raise NerlabError(f"there is a column {output!r} already. {remedy}")


def _pandas(table: Any, tag: Tag, column: str, output: str) -> Any:
    import pandas

    tagged = table.copy(deep=False)
    tagged[output] = pandas.Series(tag(table[column]).to_pylist(), table.index, object).to_numpy()
    return tagged


def _polars(table: Any, tag: Tag, column: str, output: str) -> Any:
    import polars

    def entities(texts: Any) -> Any:
        return polars.Series(output, tag(texts))

    if isinstance(table, polars.DataFrame):
        return table.with_columns(entities(table[column]))
    kind = entities([]).dtype
    return table.with_columns(polars.col(column).map_batches(entities, kind, is_elementwise=True).alias(output))


def with_entities(table: Any, tag: Tag, column: str, output: str) -> Any:
    """An Arrow table or a batch, with one more column."""
    entities = tag(table.column(column))
    if output in table.column_names:
        return table.set_column(table.column_names.index(output), output, entities)
    return table.append_column(output, entities)


def _dataset(table: Any, tag: Tag, column: str, output: str) -> Any:
    texts = table.select_columns([column]).with_format("arrow")
    parts = [tag(batch.column(column)) for batch in texts.iter(_ROWS)] or [tag([])]
    entities = arrow().chunked_array([chunk for part in parts for chunk in getattr(part, "chunks", [part])])
    kept = table.remove_columns(output) if output in table.column_names else table
    return kept.add_column(output, entities, new_fingerprint=uuid.uuid4().hex)


ADD_COLUMN = {"pandas": _pandas, "polars": _polars, "pyarrow": with_entities, "datasets": _dataset}
