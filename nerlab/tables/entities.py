"""A column of strings in, and a column of entities out."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from nerlab.corpus.files.arrow import arrow, entity_type
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError

_ROWS = 8192  # that are tagged at a time, at most
_BYTES = 1 << 20  # likewise, unless one text alone is longer


def _as_array(texts: Any) -> Any:
    """A column of Python's objects may have a number among its texts, as pandas reads one from a sheet."""
    pa = arrow()
    if isinstance(texts, pa.Array | pa.ChunkedArray):
        return texts
    if hasattr(texts, "to_arrow"):
        return texts.to_arrow()
    try:
        return pa.array(texts, from_pandas=True)
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        return pa.array([str(text) if _is_number(text) else text for text in texts], from_pandas=True)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not math.isnan(value)


def strings(texts: Any) -> Any:
    """An Arrow array, or a chunked one, of large strings. Bytes are taken as UTF-8."""
    pa = arrow()
    if isinstance(texts, str | Mapping | pa.Table | pa.RecordBatch) or hasattr(texts, "columns"):
        raise NerlabError("predict_arrow takes one column of strings. For a whole table, use predict_table.")
    try:
        texts = _as_array(texts)
        if texts.null_count == len(texts):
            return pa.nulls(len(texts), pa.large_string())
        kind = texts.type.value_type if pa.types.is_dictionary(texts.type) else texts.type
        if not re.match(r"\w*(string|binary)", str(kind)):
            raise NerlabError(f"expected a column of text, but this one holds {kind}. Name another, or cast it.")
        if pa.types.is_dictionary(texts.type):  # Arrow cannot take rows of string views
            texts = texts.cast(pa.dictionary(texts.type.index_type, pa.large_string()))
        return texts.cast(pa.large_string())
    except (pa.ArrowException, UnicodeError) as error:
        raise NerlabError(f"expected a column of text ({str(error)[:100]}). Name another, or fix it.") from None


def pieces(column: Any) -> Iterator[list[str | None]]:
    """A column of `strings`, a little at a time."""
    for first in range(0, len(column), _ROWS):
        part = column.slice(first, _ROWS)
        ends = arrow("compute").binary_length(part).fill_null(0).to_numpy().cumsum()
        start = 0
        while start < len(part):
            stop = max(start + 1, int(np.searchsorted(ends, (ends[start - 1] if start else 0) + _BYTES, "right")))
            yield part.slice(start, stop - start).to_pylist()
            start = stop


def as_column(documents: Sequence[Document], texts: Sequence[str | None], notes: Sequence[str] = ()) -> Any:
    """Return the tagged documents' entities. A text that is null, or that has no answer, gets null."""
    pa = arrow()
    kind = entity_type(notes)
    fields = list(kind.value_type)
    spans = [span for document in documents for span in document.entities]
    arrays = [pa.array(map(attrgetter(field.name), spans), field.type, size=len(spans)) for field in fields]
    is_null = [text is None or bool(document.failure) for text, document in zip(texts, documents, strict=True)]
    offsets = np.cumsum([0, *(len(document.entities) for document in documents)], dtype=np.int32)
    values = pa.StructArray.from_arrays(arrays, fields=fields)
    return pa.ListArray.from_arrays(offsets, values, kind, mask=pa.array(is_null, pa.bool_()))
