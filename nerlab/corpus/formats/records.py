"""What the JSON formats share: finding the records, checking their fields, and making sense of their offsets."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from nerlab.corpus.document import Document, Span
from nerlab.corpus.source import Source, excerpt
from nerlab.errors import NerlabError, Place

MAX_NESTING = 100
_GAP = re.compile(r"[ \t\n,]*")
_OPENING = re.compile(r"\s*(\{\s*[\"'}]|\[\s*[{\]])")
_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"|([\[{])|([\]}])')
_ENCODER, _DECODER = json.JSONEncoder(ensure_ascii=False), json.JSONDecoder()
_KINDS = {str: "text", list: "a list", dict: "an object", int: "a whole number"}


def is_json(source: Source) -> bool:
    return bool(_OPENING.match(source.text))


def parse(text: str, start: int, place: Place) -> tuple[Any, int]:
    """The JSON value that starts at an offset, and the offset after it. `place` is where it starts."""
    try:
        value, end = _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        line = (place.line or 1) + text.count("\n", start, error.pos - 1)
        raise NerlabError(f"this is not valid JSON ({error.msg}). Mend the record.", Place(place.file, line)) from None
    except ValueError as error:
        raise NerlabError(f"this is not usable JSON ({str(error)[:60]}). Mend the record.", place) from None
    except RecursionError:
        value, end = None, len(text)
    if text.count("[", start, end) + text.count("{", start, end) > MAX_NESTING:
        steps = (bool(match[1]) - bool(match[2]) for match in _BRACKETS.finditer(text, start, end))
        if any(depth > MAX_NESTING for depth in accumulate(steps)):
            raise NerlabError(f"JSON may nest up to {MAX_NESTING} levels. Flatten this record.", place)
    return value, end


def records(source: Source) -> Iterator[tuple[dict[str, Any], Place]]:
    """The objects of a file that has one to a line, one list of them, or just one."""
    text = source.text
    at = len(text) - len(text.lstrip())
    in_list = text.startswith("[", at)
    at, line, counted = at + in_list, 1, 0
    while (at := _GAP.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, at), at
        if in_list and text[at] == "]":
            at, in_list = at + 1, False
            continue
        value, at = parse(text, at, source.place(line))
        if not isinstance(value, dict):
            raise source.error(f"expected a JSON object, but found {excerpt(value)}. Mend the record.", line)
        yield value, source.place(line)
    if in_list:
        raise source.error("the list is never closed, so the file may be cut short. Export it again.", line)


def any_record(source: Source, test: Callable[[dict[str, Any]], object]) -> bool:
    """Whether this is JSON, and one of its first records passes the test."""
    return is_json(source) and any(test(record) for _, (record, _) in zip(range(200), records(source), strict=False))


def take(record: Any, key: str, kind: type, place: Place, default: Any = ...) -> Any:
    """Remove a field from a record, and check its type. What is left at the end is the document's metadata."""
    if not isinstance(record, dict):
        raise NerlabError(f'expected an object with "{key}", but found {excerpt(record)}. Mend the record.', place)
    value = record.pop(key, None)
    if value is None and default is not ...:
        return default
    if not isinstance(value, kind):
        found = "is missing" if value is None else f"is {excerpt(value)}"
        raise NerlabError(f'"{key}" should be {_KINDS[kind]}, but {found}. Mend the record.', place)
    return value


def dump(record: dict[str, Any], meta: dict[str, Any] | None = None) -> str:
    """One line of JSON, in which nothing that some reader takes for a line break stands bare."""
    if meta:
        record = record | {key: value for key, value in meta.items() if key not in record}
    line = _ENCODER.encode(record)
    return line.replace("\u2028", "\\u2028").replace("\u2029", "\\u2029").replace("\x85", "\\u0085")


class Claim(NamedTuple):
    """A span as a file gives it, before its offsets are checked."""

    start: Any
    end: Any
    label: Any
    surface: Any = None
    confidence: Any = None
    line: int | None = None  # if it has one of its own


def _offset(value: Any, place: Place) -> int:
    if isinstance(value, str) and value.isdecimal() and len(value) < 12:
        return int(value)
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise NerlabError(f"an offset should be a whole number, but is {excerpt(value)}. Mend the span.", place)


def _readings(text: str, pairs: list[tuple[int, int]]) -> Iterator[tuple[str | None, list[tuple[int, int]]]]:
    """The ways in which tools count offsets."""
    yield None, pairs
    yield "an inclusive end", [(start, end + 1) for start, end in pairs]
    yield "an end that is one too large", [(start, end - 1) for start, end in pairs]
    yield "from 1, or from a byte-order mark", [(start - 1, end - 1) for start, end in pairs]
    index = {unit: n for n, unit in enumerate(accumulate((1 + (c > "\uffff") for c in text), initial=0))}
    yield "UTF-16 units", [(index.get(start, -1), index.get(end, -1)) for start, end in pairs]
    yield "UTF-16 units and an inclusive end", [(index.get(start, -1), index.get(end + 1, -1)) for start, end in pairs]
    kept = [n for n in range(len(text) + 1) if not text.startswith("\n", n) or not text.endswith("\r", 0, n)]
    index = dict(enumerate(kept))
    yield "CRLF as one character", [(index.get(start, -1), index.get(end, -1)) for start, end in pairs]


def document_of(source: Source, text: str, claims: Sequence[Claim], place: Place, **rest: Any) -> Document:
    """Offsets are read in whichever way makes every surface text match."""
    pairs = [(_offset(claim.start, place), _offset(claim.end, place)) for claim in claims]
    for claim in claims:
        if type(claim.label) not in (str, int) or not str(claim.label).strip():
            raise NerlabError(f"a label should be text, but is {excerpt(claim.label)}. Mend the span.", place)

    def misfits(offsets: list[tuple[int, int]]) -> list[int]:
        return [
            n
            for n, (claim, (start, end)) in enumerate(zip(claims, offsets, strict=True))
            if not 0 <= start < end <= len(text) or claim.surface not in (None, text[start:end])
        ]

    for counting, offsets in _readings(text, pairs):
        if not misfits(offsets):
            if counting:
                source.tally.add(f"documents whose offsets were recognised as counting {counting}", place)
            scores = [c.confidence if type(c.confidence) in (int, float) else None for c in claims]
            spans = [Span(*at, str(c.label).strip(), "", p) for at, c, p in zip(offsets, claims, scores, strict=True)]
            return Document(text, sorted(spans, key=lambda span: span.key), place=place, **rest)
        if all(claim.surface is None for claim in claims):
            break
    wrong = misfits(pairs)[0]
    (start, end), surface = pairs[wrong], claims[wrong].surface
    place = Place(place.file, claims[wrong].line or place.line)
    cause = f"is empty or lies outside the text of {len(text)} characters"
    if 0 <= start < end <= len(text):
        cause = f"holds {excerpt(text[start:end])}, not {excerpt(surface)}"
    raise NerlabError(f"the span {start}–{end} {cause}. Mend its offsets.", place)
