"""A field of spans as *items*, each a mapping from paths to plain values; and items as spans, under a schema."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.formats.offsets.conventions import RawSpan
from nerlab.corpus.formats.offsets.names import MAY_START
from nerlab.corpus.text.latin_words import occurrences
from nerlab.corpus.text.spans import further_fields

Item = dict[str, Any]
Report = Callable[[str, Item | None], None]  # takes what is amiss, and the item if that was left out
SLOT = "slot"  # the path of a span's text, where that is all that stands under its label
DISCONTINUOUS = "discontinuous spans, read from their first character to their last"
_PARTS = ("label", "start", "end", "length", "surface")
_PAIR = re.compile(r"[\[(]?(\d{1,9}) ?[-;,: ] ?(\d{1,9})[\])]?")
_NUMBER = re.compile(r"-?\d{1,11}")
SURFACE = re.compile(r"(^|[._])(text|surface|mention|word|span)$")


def whole(value: Any) -> int | None:
    if type(value) is int:
        return value
    if (type(value) is float and value.is_integer()) or (type(value) is str and _NUMBER.fullmatch(value)):
        return int(value)
    return None


def _combinations(value: dict[str, Any] | list[Any], path: str) -> list[Item]:
    """Return an item for each way to take one choice from every member, and about a thousand at most."""
    items: list[Item] = [{}]
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        choices = _leaves(inner, f"{path}.{key}".lstrip("."))
        items = [item | choice for item in items for choice in choices[: max(1, 1000 // len(items))]]
    return items


def _leaves(value: Any, path: str) -> list[Item]:
    """One item, or one for each choice where the value holds several labels or several places."""
    if isinstance(value, list) and value and all(whole(n) is not None for n in value):
        ends = {f"{path}.first": value[0], f"{path}.last": value[-1]}
        return [ends | {f"{path}.indices": tuple(map(int, value))}]
    kinds = {type(one) for one in value} if isinstance(value, list) else None
    if path and kinds in (set(), {str}, {list}, {dict}):
        return [item for one in value for item in _leaves(one, path)] or [{}]
    if isinstance(value, dict | list):
        return _combinations(value, path)
    if isinstance(value, str) and (pair := _PAIR.fullmatch(value)):
        return [{path: value, f"{path}.first": pair[1], f"{path}.last": pair[2]}]
    return [{path or "item": value}]


def indices_path(start: str) -> str:
    """The path of the whole list whose first number is the start."""
    return f"{start.removesuffix('first')}indices"


def _is_group(element: Any) -> bool:
    """A list of spans, as one sentence of several has, rather than one span that is a list."""
    return isinstance(element, list) and all(isinstance(one, dict | list) for one in element)


def _are_slots(value: dict[str, Any]) -> bool:
    """An object with the text of one span under each label, rather than one span."""
    return all(type(one) is str for one in value.values()) and not any(map(SURFACE.search, value))


def _is_by_column(value: dict[str, Any]) -> bool:
    """As in {"start": [0, 5], "end": [2, 7], "label": ["PER", "LOC"]}."""
    columns = list(value.values())
    if not all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
        return False
    is_plain = not any(isinstance(cell, dict | list) for column in columns for cell in column)
    return is_plain and any(map(MAY_START.search, value))


def _items_under_keys(value: dict[str, Any], depth: int) -> Iterator[Item]:
    for key, inner in value.items():
        is_one_pair = isinstance(inner, list) and list(map(type, inner)) == [int, int]
        for item in items_of([inner] if is_one_pair else inner, depth + 1):
            yield {f"key{depth}": key} | item


def items_of(value: Any, depth: int = 0) -> Iterator[Item]:
    """The spans of a list, or of lists that are grouped under keys, which become "key0" and "key1"."""
    if isinstance(value, list):
        for element in value:
            yield from items_of(element, depth) if _is_group(element) else _leaves(element, "")
    elif not isinstance(value, dict) or not value:
        return
    elif _is_by_column(value):
        yield from (dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True))
    elif not any(isinstance(inner, str | int | float) for inner in value.values()):
        yield from _items_under_keys(value, depth)
    elif not depth and _are_slots(value):
        yield from ({"key0": label, SLOT: surface} for label, surface in value.items())
    else:
        yield from _leaves(value, "")


def _confidence(item: Item) -> float | None:
    confidence = item.get("confidence", item.get("score"))
    return confidence if type(confidence) in (int, float) else None


@dataclass(frozen=True)
class SpanPaths:
    """The path of each part of a span, or "" for one that is not given. With no `start`, its text alone places it."""

    label: str
    start: str = ""
    end: str = ""
    length: str = ""
    surface: str = ""

    @classmethod
    def of(cls, schema: Schema) -> "SpanPaths":
        return cls(*(getattr(schema, f"{part}_field") or "" for part in _PARTS))

    def for_schema(self) -> dict[str, str | None]:
        return {f"{part}_field": getattr(self, part) or None for part in _PARTS}

    @cached_property
    def _are_keys(self) -> bool:
        """Whether each span may be an object that has these as its own keys."""
        paths = self.label, self.start, self.end, self.surface
        return bool(self.end) and not any("." in path or path.startswith("key") for path in paths)

    def _plain_spans(self, value: Any) -> list[RawSpan] | None:
        """The quick way, for a list of flat objects in which nothing is amiss."""
        found = []
        try:
            for item in value:
                start = item[self.start]
                end = item[self.end]
                label = item[self.label].strip()
                surface = item.get(self.surface or None)
                if not (type(start) is type(end) is int and label and (surface is None or type(surface) is str)):
                    return None
                parts = start, end, label, surface, _confidence(item), None, None, self._further(item)
                found.append(tuple.__new__(RawSpan, parts))  # which skips a call in Python
        except (KeyError, TypeError, AttributeError):
            return None
        return found

    def _further(self, item: Item) -> Item | None:
        """Return a span's other fields, where it is an object with its offsets and its label as its own keys."""
        if not self._are_keys or self.start.isdecimal():
            return None
        return further_fields(item, (self.label, self.start, self.end, self.surface))

    def _surface(self, item: Item) -> str | None:
        surface = item.get(self.surface)
        return surface if self.surface and type(surface) is str else None

    def _span(self, item: Item, report: Report, with_id: bool) -> RawSpan | None:
        label = item.get(self.label)
        surface = self._surface(item)
        start = whole(item.get(self.start))
        path = self.end or self.length
        end = whole(item.get(path)) if path else len(surface or "")
        if start is None or end is None or type(label) not in (str, int) or not str(label).strip():
            if start is not None or end or surface:  # or else it is an empty group
                report("spans that lack an offset or a label", item)
            return None
        if not self.end:
            end += start
        indices = item.get(indices_path(self.start), ())
        if len(indices) > 2 and indices != tuple(range(start, end + 1)):
            report(DISCONTINUOUS, None)
        identity = item.get("id") if with_id else None
        return RawSpan(
            start, end, str(label).strip(), surface, _confidence(item), id=identity, meta=self._further(item)
        )

    def raw_spans(self, value: Any, text: str, report: Report, with_ids: bool = False) -> list[RawSpan]:
        """The spans in one record's field."""
        if self._are_keys and not with_ids and (plain := self._plain_spans(value)) is not None:
            return plain
        found = []
        for item in items_of(value):
            label = item.get(self.label)
            if not self.start and type(label) is str and (surface := self._surface(item)):
                places = occurrences(surface, text) or [(0, 0)]
                found += [RawSpan(*place, label.strip(), surface) for place in places]
            elif span := self._span(item, report, with_ids):
                found.append(span)
        return found if self.start else _less_accidents(found)


def _less_accidents(spans: list[RawSpan]) -> list[RawSpan]:
    """A text that also occurs by itself is not meant where it is only part of a longer span."""

    def is_inner(span: RawSpan) -> bool:
        return any(other.start <= span.start and span.end <= other.end and other[:2] != span[:2] for other in spans)

    free = {span.surface for span in spans if not is_inner(span)}
    return [span for span in spans if not (span.surface in free and is_inner(span))]
