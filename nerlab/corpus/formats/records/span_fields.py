"""Finding the start, the end, the label and the text of the spans in a record's field, whatever they are called.

A field is flattened into *items*, each a mapping from paths to plain values. Roles go to paths by their types and by
how the offsets then fit the text. Names only break ties.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

from nerlab.corpus.formats.offsets import Fit, OffsetConvention, RawDocument, RawSpan, infer_offsets
from nerlab.corpus.latin_words import occurrences

Item = dict[str, Any]
SLOT = "slot"  # the path of a span's text, where that is all that stands under its label
DISCONTINUOUS = "discontinuous spans, read from their first character to their last"
_PAIR = re.compile(r"[\[(]?(\d{1,9}) ?[-;,: ] ?(\d{1,9})[\])]?")
_NUMBER = re.compile(r"-?\d{1,11}")
_ID_VALUE = re.compile(r"[A-Za-z]{0,3}[-_]?\d+|(?=.*\d)[\w.-]{10,}", re.ASCII)
_START = re.compile(r"start|begin|from|first|left|^s$|^b$|offset$|起|开始")
_END = re.compile(r"end|stop|^to$|last|right|^e$|终|结束")
_LENGTH = re.compile(r"len|size|长度")
_NOT_OFFSETS = re.compile(r"(^|[._])(id|uid|user|sent_?id)$|score|prob|conf")
_SURFACE = re.compile(r"(^|[._])(text|surface|mention|word|span)$")
_LABELS = (
    "label",
    "labels",
    "type",
    "entity_?type",
    "tag",
    "category",
    "class",
    "entity_?group",
    "entity",
    "ner",
    "key0",
)
_LABEL = [re.compile(rf"(^|[._])({name})$") for name in _LABELS] + [re.compile("label|type|tag|class|categ|类|标签")]
_TITLE = re.compile(r"(^|\.)(name|title)$")
_KINDS_OF_MARK = {"T", "objects", "entity", "entities", "span", "annotations"}  # what tools put where a label might be
_NOT_LABELS = re.compile(r"(^|[._])(id|from_name|to_name|origin|source|status|user|comments?|.*_at)$")


def whole(value: Any) -> int | None:
    if type(value) is int:
        return value
    if (type(value) is float and value.is_integer()) or (type(value) is str and _NUMBER.fullmatch(value)):
        return int(value)
    return None


def _is_plain(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _leaves(value: Any, path: str) -> list[Item]:
    """One item, or one for each choice where the value holds several labels or several places."""
    if isinstance(value, list) and value and all(whole(n) is not None for n in value):
        ends = {f"{path}.first": value[0], f"{path}.last": value[-1]}
        return [ends | {f"{path}.indices": tuple(map(int, value))}]
    kinds = {type(one) for one in value} if isinstance(value, list) else None
    if path and kinds in (set(), {str}, {list}, {dict}):
        return [item for one in value for item in _leaves(one, path)] or [{}]
    if isinstance(value, dict | list):
        items: list[Item] = [{}]
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            choices = _leaves(inner, f"{path}.{key}".lstrip("."))
            items = [item | choice for item in items for choice in choices[: max(1, 1000 // len(items))]]
        return items
    if isinstance(value, str) and (pair := _PAIR.fullmatch(value)):
        return [{path: value, f"{path}.first": pair[1], f"{path}.last": pair[2]}]
    return [{path or "item": value}]


def _indices(start: str | None) -> str:
    """The path of the whole list whose first number is the start."""
    return f"{(start or '').removesuffix('first')}indices"


def _is_group(element: Any) -> bool:
    """A list of spans, as one sentence of several has, rather than one span that is a list."""
    return isinstance(element, list) and all(isinstance(one, dict | list) for one in element)


def _are_slots(value: dict[str, Any]) -> bool:
    """An object with the text of one span under each label, rather than one span."""
    return all(type(one) is str for one in value.values()) and not any(map(_SURFACE.search, value))


def items_of(value: Any, depth: int = 0) -> Iterator[Item]:
    """The spans of a list, or of lists that are grouped under keys, which become "key0" and "key1"."""
    if isinstance(value, dict) and value and not any(isinstance(inner, str | int | float) for inner in value.values()):
        columns = list(value.values())
        if all(isinstance(c, list) and _is_plain(c) and len(c) == len(columns[0]) for c in columns) and any(
            map(_START.search, value)
        ):
            yield from (dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True))  # by column
            return
        for key, inner in value.items():
            if isinstance(inner, list) and len(inner) == 2 and all(type(n) is int for n in inner):
                inner = [inner]
            yield from ({f"key{depth}": key} | item for item in items_of(inner, depth + 1))
    elif isinstance(value, dict) and not depth and _are_slots(value):
        yield from ({"key0": label, SLOT: surface} for label, surface in value.items())
    elif isinstance(value, dict):
        yield from _leaves(value, "") if value else ()
    elif isinstance(value, list):
        for element in value:
            yield from items_of(element, depth) if _is_group(element) else _leaves(element, "")


@dataclass
class FieldMapping:
    """The path of each part of a span. With no `start`, the spans are given by their text alone."""

    label: str
    start: str | None
    end: str | None
    surface: str | None
    is_length: bool = False  # whether `end` is a length
    is_flat: bool = False  # whether each span is an object that has these as its own keys

    def _plain_spans(self, value: Any) -> list[RawSpan] | None:
        """The quick way, for a list of flat objects in which nothing is amiss."""
        found = []
        new = tuple.__new__
        try:
            for item in value:
                start = item[self.start]
                end = item[self.end]
                label = item[self.label].strip()
                surface = item.get(self.surface)
                confidence = item.get("confidence", item.get("score"))
                if not (type(start) is type(end) is int and label and (surface is None or type(surface) is str)):
                    return None
                found.append(
                    new(
                        RawSpan,
                        (
                            start,
                            end,
                            label,
                            surface,
                            confidence if type(confidence) in (int, float) else None,
                            None,
                            None,
                        ),
                    )
                )
        except (KeyError, TypeError, AttributeError):
            return None
        return found

    def raw_spans(
        self, value: Any, text: str, report: Callable[[str, Any], None], with_ids: bool = False
    ) -> list[RawSpan]:
        """`report` is told of what cannot be read as it stands."""
        if self.is_flat and not with_ids and (plain := self._plain_spans(value)) is not None:
            return plain
        found = []
        for item in items_of(value):
            start, end, label, surface = (item.get(path) for path in (self.start, self.end, self.label, self.surface))  # type: ignore[arg-type]
            if type(surface) is not str:
                surface = None
            if self.start is None and surface and type(label) is str:
                places = occurrences(surface, text) or [(0, 0)]
                found += [RawSpan(*place, label.strip(), surface) for place in places]
                continue
            start = whole(start)
            end = whole(end) if self.end else len(surface or "")
            if start is None or end is None or type(label) not in (str, int) or not str(label).strip():
                if start is not None or end or surface:  # or else it is an empty group
                    report("spans that lack an offset or a label, left out", item)
                continue
            end += start if self.is_length or not self.end else 0
            indices = item.get(_indices(self.start), ())
            if indices[2:] and indices != tuple(range(start, end + 1)):
                report(DISCONTINUOUS, None)
            confidence = item.get("confidence", item.get("score"))
            confidence = confidence if type(confidence) in (int, float) else None
            found.append(
                RawSpan(start, end, str(label).strip(), surface, confidence, None, item.get("id") if with_ids else None)
            )
        return found if self.start else _less_accidents(found)


def _less_accidents(raw_spans: list[RawSpan]) -> list[RawSpan]:
    """A text that also occurs by itself is not meant where it is only part of a longer span."""
    inner = [any(b.start <= a.start and a.end <= b.end and b[:2] != a[:2] for b in raw_spans) for a in raw_spans]
    free = {raw_span.surface for raw_span, is_inner in zip(raw_spans, inner, strict=True) if not is_inner}
    return [
        raw_span
        for raw_span, is_inner in zip(raw_spans, inner, strict=True)
        if not (is_inner and raw_span.surface in free)
    ]


class SpanSchema(NamedTuple):
    mapping: FieldMapping
    fit: Fit
    usual: OffsetConvention
    raw_spans: int
    doubt: str | None  # why the roles cannot be trusted


def _label_paths(paths: dict[str, list[Any]], taken: set[str | None]) -> list[str]:
    """Those that may hold the label. A name that says so settles it."""
    free = [p for p, values in paths.items() if p not in taken and all(type(v) in (str, int) for v in values)]
    free = [path for path in free if not _NOT_LABELS.search(path.lower()) and f"{path}.first" not in taken]
    free = [path for path in free if set(paths[path]) != {"labels"}]  # Label Studio's kind of result
    titles = [path for path in free if _TITLE.search(path.lower())]
    for hint in _LABEL:
        if named := [path for path in free if hint.search(path.lower())]:
            if titles and set(paths[named[0]]) <= _KINDS_OF_MARK:
                return titles[:1]
            return sorted(named, key=lambda path: type(paths[path][0]) is int)[:1]
    words = [path for path in free if all(type(value) is str and whole(value) is None for value in paths[path])]
    return [path for path in words if not all(map(_ID_VALUE.fullmatch, paths[path]))] or words


def _surface_path(pairs: Sequence[tuple[Item, str]], paths: dict[str, list[Any]]) -> str | None:
    def share(path: str) -> float:
        own = [(item[path], text) for item, text in pairs if type(item.get(path)) is str]
        inside = sum("".join(value.split()) in "".join(text.split()) for value, text in own if value)
        is_whole = len(own) > 1 and all(value == text for value, text in own)
        return 0 if is_whole or not own or all(whole(value) is not None for value, _ in own) else inside / len(own)

    shares = {path: share(path) for path in paths if not any(hint.search(path.lower()) for hint in _LABEL[:8])}
    if "key1" in shares or (
        "key0" in shares
        and not any(p for p in paths if p != "key0" and type(paths[p][0]) is str and shares.get(p, 0) < 0.5)
    ):
        shares.pop("key0", None)  # the outer key is the label
    named = [
        path for path, found in shares.items() if _SURFACE.search(path.lower()) and (found > 0.5 or path == "text")
    ]
    enough = [path for path, found in shares.items() if found >= (1 if path.endswith("value") else 0.5)]
    return next(iter(named or sorted(enough, key=lambda path: -len(set(paths[path])))), None)


def _offset_paths(numbers: list[str], has_surface: bool) -> Iterator[tuple[int, str, str | None, bool]]:
    """Each choice of a start and an end or a length, with how well their names suit."""

    def named(pattern: re.Pattern[str], path: str) -> bool:
        return bool(pattern.search(path.lower().rpartition(".")[2]))

    for start, end in permutations(numbers, 2):
        for is_length in (False, True):
            hints = named(_START, start) + named(_LENGTH if is_length else _END, end) - 2 * named(_END, start)
            hints += start.isdecimal() and end == str(int(start) + 1) and not is_length  # neighbours in a list
            by_token = sum(bool(re.search("tok|word", path.lower())) for path in (start, end))
            if has_surface or not is_length or named(_LENGTH, end):
                yield 3 * hints - (0, 2, 1)[by_token], start, end, is_length
    if has_surface and len(numbers) == 1:
        yield 0, numbers[0], None, False


def infer_span_schema(
    values: Sequence[Any],
    blanks: Sequence[RawDocument],
    usual: OffsetConvention,
    label: str | None = None,
    edges: tuple[str | None, str | None] = (None, None),
) -> SpanSchema | None:
    """How a field holds spans, from its value in some records and their text; or None if it holds none."""
    pairs = [(item, blank.text) for value, blank in zip(values, blanks, strict=True) for item in items_of(value)]
    pairs = [(item, text) for item, text in pairs if any(not path.startswith("key") for path in item)]
    paths: dict[str, list[Any]] = defaultdict(list)
    for path, value in ((path, value) for item, _ in pairs for path, value in item.items() if value is not None):
        paths[path].append(value)
    common = {path: own for path, own in paths.items() if 2 * len(own) >= len(pairs)}
    surface = _surface_path(pairs, {path: own for path, own in paths.items() if path in common or path == "text"})
    numbers = [p for p, own in common.items() if 10 * sum(whole(v) is None for v in own) <= len(own) and p != label]
    numbers = [path for path in numbers if not _NOT_OFFSETS.search(path.lower()) and path != surface][:6]
    shapes = []
    candidates = [*_offset_paths(numbers, bool(surface))]
    if any(edges):
        candidates = [found for found in candidates if edges[0] in (None, found[1]) and edges[1] in (None, found[2])]
        if not candidates:
            return None
    for hints, start, end, is_length in candidates or [(0, None, None, False)]:  # type: ignore[list-item]
        labels = [label] if label in common else _label_paths(common, {start, end, surface})
        if not labels or not (start or (surface and all(isinstance(v, list | dict | None) for v in values))):
            continue
        mapping = FieldMapping(labels[0], start, end, surface, is_length)
        convention = usual
        lists = common.get(_indices(start), [])
        if any(len(own) != 2 for own in lists) or (lists and "ind" in str(start) and all(a + 1 == b for a, b in lists)):
            convention = usual._replace(shifts=(0, 1))  # it lists every index of the span
        raw_spans = (
            mapping.raw_spans(value, blank.text, lambda *_: None) for value, blank in zip(values, blanks, strict=True)
        )
        raws = [RawDocument(b.text, own, b.place, b.words, b.origin) for own, b in zip(raw_spans, blanks, strict=True)]
        doubt = f"the label could be {' or '.join(map(repr, labels))}" if labels[1:] else None
        count = sum(len(raw.raw_spans) for raw in raws)
        fit = infer_offsets(raws, convention)
        if count and (2 * fit.mismatches <= count or (start and hints >= 3)):
            shapes.append(
                (
                    10 * fit.mismatches > count,
                    -hints,
                    fit.cost,
                    SpanSchema(mapping, fit, convention, count, doubt),
                    raws,
                )
            )
        if hints >= 6 and not fit.cost:  # names and offsets agree, so no other choice can do better
            break
    if not shapes:
        return None
    (*rank, shape, raws), *others = sorted(shapes, key=lambda entry: entry[:3])
    mapping = shape.mapping
    places = [raw.offsets(shape.fit.convention) for raw in raws]
    for *near, other, own in others:
        is_as_good = near[:2] == rank[:2] and (near[2] == rank[2] or not surface)
        if is_as_good and [raw.offsets(other.fit.convention) for raw in own] != places:
            shape = shape._replace(doubt=f"the offsets could be in {mapping.start!r} and {mapping.end!r}, or in others")
    mapping.is_flat = (
        bool(mapping.end) and not mapping.is_length and not any("." in path or path[:3] == "key" for path in common)
    )
    return shape
