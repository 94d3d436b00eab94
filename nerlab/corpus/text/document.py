"""The one shape that every corpus and every prediction has."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise
from operator import add
from typing import Any

from nerlab.corpus.text.markup import STYLE, highlighted
from nerlab.corpus.text.spans import (
    SPAN_FIELDS,
    SPAN_NOTES,
    Ambiguity,
    FusedWord,
    Offsets,
    Reading,
    Span,
    further_fields,
    span_record,
)
from nerlab.errors import Diagnostics, Location, NerlabError, excerpt

FAILURE = "tagging_error"  # the key in a document's `meta` under which a tagger says why it has no answer
SILENT = "silent_on"  # the key under which a document lists the labels that nobody looked for in it


_KINDS = {str: "text", list: "a list", dict: "an object", int: "a whole number"}
_NOTES: dict[str, Any] = {"fused_words": FusedWord, "ambiguities": Ambiguity}
OWN_FIELDS = ("token_offsets", "token_columns", "readings", *_NOTES)


@dataclass(slots=True)
class Document:
    """Untouched text with its spans, which may overlap.

    `tokens` are offsets, where the source had tokens; `columns` holds a value for each of them under names such as
    "pos"; and `meta` is whatever else the source said, which passes through. A tagger fills in `readings`,
    `fused_words` and `ambiguities` when it is asked to.

    Example:
        document = nerlab.Document("李明在北京", [nerlab.Span(0, 2, "PER"), nerlab.Span(3, 5, "LOC")])
        print(document.to_dict())
    """

    text: str
    entities: list[Span] = field(default_factory=list)
    tokens: list[Offsets] | None = None
    columns: dict[str, Sequence[str]] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    place: Location | None = field(default=None, compare=False, repr=False)
    readings: list[Reading] | None = field(default=None, compare=False, repr=False)
    fused_words: list[FusedWord] | None = field(default=None, compare=False, repr=False)
    ambiguities: list[Ambiguity] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for span in self.entities:
            span.text = self.text[span.start : span.end]

    @property
    def words(self) -> list[str]:
        """The text of each token."""
        return [self.text[start:end] for start, end in self.tokens or ()]

    @property
    def failure(self) -> str | None:
        """Why its entities are unknown, if a tagger failed on it and nobody has labelled it since. Otherwise None."""
        return None if self.entities else self.meta.get(FAILURE) or None

    @property
    def silent_on(self) -> list[str]:
        """The labels that nobody looked for in it."""
        labels = self.meta.get(SILENT)
        return [label for label in labels if isinstance(label, str)] if isinstance(labels, list) else []

    def place_of(self, span: Span) -> Location | None:
        """In a file with a token to a line, the line of the span's first token; in any other, the document's."""
        if not (self.place and self.place.line and self.place.by_token and self.tokens):
            return self.place
        return Location(
            self.place.file, self.place.line + bisect_right(self.tokens, span.start, key=lambda token: token[1])
        )

    def to_dict(self) -> dict[str, Any]:
        """Return it as a line of nerlab's JSONL holds it."""
        record: dict[str, Any] = {"text": self.text, "entities": [span_record(span) for span in self.entities]}
        if self.tokens is not None and (self.columns or len(self.tokens) != len(self.text)):
            record["token_offsets"] = list(map(list, self.tokens))
        if self.columns:
            record["token_columns"] = {name: list(values) for name, values in self.columns.items()}
        if self.readings is not None:
            record["readings"] = [
                {"probability": round(probability, 6), "entities": list(map(span_record, entities))}
                for probability, entities in self.readings
            ]
        for name in _NOTES:
            if (notes := getattr(self, name)) is not None:
                record[name] = [note._asdict() | {"text": self.text[note.start : note.end]} for note in notes]
        return record | {key: value for key, value in self.meta.items() if key not in record}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Document":
        """Return the document that a line of nerlab's JSONL holds."""
        try:
            return _from_fields(dict(record) if isinstance(record, dict) else record)
        except NerlabError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise NerlabError(f"this is not a document as to_dict gives one ({error!r}). Fix the record.") from None

    def _repr_html_(self) -> str:
        return f"<style>{STYLE}</style>{highlighted(self.text, self.entities)}"


def take(record: Any, key: str, kind: type, place: Location | None, default: Any = ...) -> Any:
    """Remove a field from a record, and check its type. What is left at the end is the document's metadata."""
    if not isinstance(record, dict):
        raise NerlabError(f'expected an object with "{key}", but found {excerpt(record)}. Fix the record.', place)
    value = record.pop(key, None)
    if value is None and default is not ...:
        return default
    if not isinstance(value, kind):
        found = "is missing" if value is None else f"is {excerpt(value)}"
        raise NerlabError(f'"{key}" should be {_KINDS[kind]}, but {found}. Fix the record.', place)
    return value


def tokens_of(record: dict[str, Any], text: str, place: Location | None) -> tuple[list[Offsets] | None, dict[str, Any]]:
    """A document's `tokens` and `columns`."""
    tokens = take(record, "token_offsets", list, place, None)
    columns = take(record, "token_columns", dict, place, {})
    paired = all(isinstance(p, list) and list(map(type, p)) == [int, int] and p[0] < p[1] for p in tokens or ())
    if not paired or any(a[1] > b[0] for a, b in pairwise([(0, 0), *(tokens or ()), (len(text), 0)])):
        raise NerlabError('"token_offsets" should be [start, end] pairs, in order and within the text.', place)
    if any(not isinstance(v, list) or list(map(type, v)) != [str] * len(tokens or ()) for v in columns.values()):
        raise NerlabError('each of "token_columns" should be a list with a string for each of "token_offsets".', place)
    return tokens and [(start, end) for start, end in tokens], columns


def _span_in(text: str, entity: dict[str, Any]) -> Span:
    start, end, label = (take(dict(entity), key, kind, None) for key, kind in SPAN_FIELDS.items())
    if not 0 <= start < end <= len(text) or entity.get("text") not in (None, text[start:end]):
        raise NerlabError(f"the span {start}–{end} does not fit the text. Fix its offsets.")
    notes = {name: entity.get(name) for name in ("confidence", *SPAN_NOTES)}
    return Span(start, end, label, text[start:end], **notes, meta=further_fields(entity))


def _from_fields(record: dict[str, Any]) -> Document:
    """The fields that are left in `record` become the document's `meta`."""
    text = take(record, "text", str, None)
    span = partial(_span_in, text)
    document = Document(text, list(map(span, take(record, "entities", list, None, []))), *tokens_of(record, text, None))
    if isinstance(record.get("readings"), list):  # a sheet's column of that name is only text
        readings = record.pop("readings")
        document.readings = [Reading(one["probability"], list(map(span, one["entities"]))) for one in readings]
    for name, kind in _NOTES.items():
        if isinstance(record.get(name), list):
            setattr(document, name, [kind(*(note[key] for key in kind._fields)) for note in record.pop(name)])
    document.meta = record
    return document


def known(documents: Iterable[Document], diagnostics: Diagnostics) -> Iterator[Document]:
    """Yield the documents whose entities are known. The others are counted, and must never pass for having none."""
    for document in documents:
        if document.failure:
            diagnostics.add("texts on which the tagger failed, left out", document.place)
        else:
            yield document


_SHARED = [(start, start + 1) for start in range(1024)]  # millions of one-character tokens need not each have a tuple


def join_tokens(words: Sequence[str], spaced: bool) -> tuple[str, list[Offsets]]:
    text = (" " if spaced else "").join(words)
    if not spaced and len(text) == len(words) <= len(_SHARED):
        return text, _SHARED[: len(text)]
    sizes = list(map(len, words))
    starts = list(accumulate(map(int(spaced).__add__, sizes), initial=0))
    return text, list(zip(starts, map(add, starts, sizes), strict=False))


def from_tokens(words: Sequence[str], spans: Iterable[tuple[int, int, str]], spaced: bool, **rest: Any) -> Document:
    """A document from its tokens, and spans counted in tokens."""
    text, tokens = join_tokens(words, spaced)
    return Document(text, [Span(tokens[a][0], tokens[b - 1][1], label) for a, b, label in spans], tokens, **rest)
