"""A column of strings in, and a column of entities out."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from nerlab.corpus.files.arrow import arrow, entity_type
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError

_ROWS = 8192  # that are tagged at a time, at most
_BYTES = 1 << 20  # likewise, unless one text alone is longer


class Entities(NamedTuple):
    """The entities of some texts, in the order of the texts."""

    places: np.ndarray  # [entities, 3]: the text's number, the start and the end
    labels: np.ndarray
    confidences: np.ndarray  # NaN where there is none
    failed: Sequence[int] = ()  # the texts that have no answer
    notes: Mapping[str, list[Any]] = {}  # further fields, with a value for each entity

    def in_order(self, chosen: np.ndarray) -> "Entities":
        """Those that an index or a mask picks, without their notes."""
        return Entities(self.places[chosen], self.labels[chosen], self.confidences[chosen], self.failed)

    def joined(self, other: "Entities") -> "Entities":
        arrays = (np.concatenate(pair) for pair in zip(self[:3], other[:3], strict=True))
        both = Entities(*arrays, [*self.failed, *other.failed])  # type: ignore[call-arg,arg-type]
        return both.in_order(np.argsort(both.places[:, 0], kind="stable"))

    def above(self, thresholds: Mapping[str, float]) -> "Entities":
        if not thresholds:
            return self
        return self.in_order(~(self.confidences < np.array([thresholds.get(label, 0) for label in self.labels])))


def from_documents(documents: Sequence[Document], rows: Sequence[int]) -> Entities:
    """`rows` numbers the documents."""
    spans = [(row, span) for row, document in zip(rows, documents, strict=True) for span in document.entities]
    return Entities(
        np.array([(row, span.start, span.end) for row, span in spans], np.int64).reshape(-1, 3),
        np.array([span.label for _, span in spans], object),
        np.array([np.nan if span.confidence is None else span.confidence for _, span in spans], np.float64),
        [row for row, document in zip(rows, documents, strict=True) if document.failure],
        {name: [getattr(span, name) for _, span in spans] for name in ("canonical", "source")},
    )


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
        raise NerlabError(f"expected a column of text ({str(error)[:100]}). Name another, or mend it.") from None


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


def as_column(found: Entities, texts: Sequence[str | None], notes: Sequence[str] = ()) -> Any:
    """A text that is null, or that has no answer, gets null."""
    pa = arrow()
    kind = entity_type(notes)
    rows, starts, ends = found.places.T
    words = [(texts[row] or "")[start:end] for row, start, end in found.places.tolist()]
    values = [
        starts,
        ends,
        found.labels,
        words,
        found.confidences.astype(np.float32),
        *(found.notes[name] for name in notes),
    ]
    fields = list(kind.value_type)
    arrays = [pa.array(own, field.type, from_pandas=True) for own, field in zip(values, fields, strict=True)]
    is_null = np.array([text is None for text in texts], bool)
    is_null[list(found.failed)] = True
    offsets = np.searchsorted(rows, np.arange(len(texts) + 1)).astype(np.int32)
    return pa.ListArray.from_arrays(
        offsets, pa.StructArray.from_arrays(arrays, fields=fields), kind, mask=pa.array(is_null)
    )
