"""Inferring which paths hold the start, the end, the label and the text of the spans in a record's field.

Roles go to paths by their types and by how the offsets then fit the text. Names only break ties.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

from nerlab.corpus.formats.offsets.conventions import OffsetConvention, RawDocument
from nerlab.corpus.formats.offsets.inferring import Fit, best_fit
from nerlab.corpus.formats.offsets.names import MAY_START
from nerlab.corpus.formats.records.items import SURFACE, Item, SpanPaths, indices_path, items_of, whole

Paths = dict[str, list[Any]]  # the values that were found at each path
_ID_VALUE = re.compile(r"[A-Za-z]{0,3}[-_]?\d+|(?=.*\d)[\w.-]{10,}", re.ASCII)
_END = re.compile(r"end|stop|^to$|last|right|^e$|终|结束")
_LENGTH = re.compile(r"len|size|长度")
_NOT_OFFSETS = re.compile(r"(^|[._])(id|uid|user|sent_?id)$|score|prob|conf")
_LABELS = (
    "label",
    "labels",
    "entity[-_]?type",
    "type",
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
_ATTRIBUTE = re.compile(r"attr\w*\.|propert\w*\.")  # said of a span, beside its label
_NAMED = 3  # the hints that one apt name gives
_WELL_NAMED = 2 * _NAMED


class SpanChoice(NamedTuple):
    """One way to read a field, tried on a sample."""

    paths: SpanPaths
    hints: int  # how well the names suit their roles
    usual: OffsetConvention
    fit: Fit
    raws: list[RawDocument]
    doubt: str | None  # why the roles cannot be trusted

    @property
    def spans(self) -> int:
        return sum(len(raw.raw_spans) for raw in self.raws)

    @property
    def fits_badly(self) -> bool:
        return 10 * self.fit.mismatches > self.spans

    @property
    def places(self) -> list[Any]:
        return [raw.offsets(self.fit.convention) for raw in self.raws]


def _may_be_label(path: str, values: list[Any], taken: set[str]) -> bool:
    if path in taken or f"{path}.first" in taken or _NOT_LABELS.search(path.lower()):
        return False
    return all(type(value) in (str, int) for value in values) and set(values) != {"labels"}  # Label Studio's kind


def _matching(hint: re.Pattern[str], paths: list[str]) -> list[str]:
    return [path for path in paths if hint.search(path.lower())]


def _named_as_label(paths: Paths, free: list[str]) -> str | None:
    """Return the path whose name says that it holds the label, or None."""
    titles = _matching(_TITLE, free)
    no_marks = [path for path in free if not set(paths[path]) <= _KINDS_OF_MARK]
    if any(_matching(hint, no_marks) for hint in _LABEL[:-2]):
        free = no_marks
    for hint in _LABEL:
        if named := _matching(hint, free):
            if titles and named[0] not in no_marks:
                return titles[0]
            return min(named, key=lambda path: type(paths[path][0]) is int)
    return None


def _label_paths(paths: Paths, taken: set[str]) -> list[str]:
    """Return the paths that may hold the label."""
    free = [path for path in paths if _may_be_label(path, paths[path], taken)]
    free = [path for path in free if not _ATTRIBUTE.match(path.lower())] or free
    if (named := _named_as_label(paths, free)) is not None:
        return [named]
    words = [path for path in free if all(type(value) is str and whole(value) is None for value in paths[path])]
    return [path for path in words if not all(map(_ID_VALUE.fullmatch, paths[path]))] or words


def _share_in_text(pairs: Sequence[tuple[Item, str]], path: str) -> float:
    """Of the strings at a path, the share that are a part of their text."""
    pairs_here = [(item[path], text) for item, text in pairs if type(item.get(path)) is str]
    is_whole_text = len(pairs_here) > 1 and all(value == text for value, text in pairs_here)
    if is_whole_text or all(whole(value) is not None for value, _ in pairs_here):
        return 0
    inside = sum("".join(value.split()) in "".join(text.split()) for value, text in pairs_here if value)
    return inside / len(pairs_here)


def _surface_path(pairs: Sequence[tuple[Item, str]], paths: Paths) -> str:
    unlabelled = [path for path in paths if not any(hint.search(path.lower()) for hint in _LABEL[:8])]
    shares = {path: _share_in_text(pairs, path) for path in unlabelled}
    other_labels = [path for path in paths if path != "key0" and type(paths[path][0]) is str]
    if "key1" in shares or all(shares.get(path, 0) >= 0.5 for path in other_labels):
        shares.pop("key0", None)  # the outer key is the label
    for path, share in shares.items():
        if SURFACE.search(path.lower()) and (share > 0.5 or path == "text"):
            return path
    enough = [path for path, share in shares.items() if share >= (1 if path.endswith("value") else 0.5)]
    return max(enough, key=lambda path: len(set(paths[path])), default="")


def _number_paths(paths: Paths, taken: set[str]) -> list[str]:
    numbers = [path for path, values in paths.items() if 10 * list(map(whole, values)).count(None) <= len(values)]
    return [path for path in numbers if path not in taken and not _NOT_OFFSETS.search(path.lower())][:6]


def _offset_paths(numbers: list[str], surface: str, length: str) -> Iterator[tuple[SpanPaths, int]]:
    """Each choice of a start and an end or a length, with how well their names suit. `length` is the user's."""

    def named(pattern: re.Pattern[str], path: str) -> bool:
        return bool(pattern.search(path.lower().rpartition(".")[2]))

    for first, second in permutations(numbers, 2):
        as_start = named(MAY_START, first) - 2 * named(_END, first)
        are_neighbours = first.isdecimal() and second == str(int(first) + 1)  # in a list
        by_token = sum(bool(re.search("tok|word", path.lower())) for path in (first, second))
        penalty = (0, 2, 1)[by_token]  # characters are safer than tokens, and a mix is worst
        as_end = as_start + named(_END, second) + are_neighbours
        yield SpanPaths("", first, end=second, surface=surface), _NAMED * as_end - penalty
        if surface or second == length or named(_LENGTH, second):
            as_length = as_start + named(_LENGTH, second)
            yield SpanPaths("", first, length=second, surface=surface), _NAMED * as_length - penalty
    if surface and len(numbers) == 1:
        yield SpanPaths("", numbers[0], surface=surface), 0


def _lists_every_index(paths: Paths, start: str) -> bool:
    """Whether a span is the list of its indices, so that its last is inclusive."""
    lists = paths.get(indices_path(start), [])
    if any(len(indices) != 2 for indices in lists):
        return True
    return bool(lists) and "ind" in start and all(first + 1 == last for first, last in lists)


def _says_anything(item: Item) -> bool:
    """Beyond the keys under which it stands. Colabeler starts each of its lists with an empty string."""
    return any(value != "" for path, value in item.items() if not path.startswith("key"))


class _Field:
    """A field's value in some records, beside their texts."""

    def __init__(self, values: Sequence[Any], blanks: Sequence[RawDocument], given: SpanPaths) -> None:
        self.values = values
        self.blanks = blanks
        self.given = given
        pairs = [(item, blank.text) for value, blank in zip(values, blanks, strict=True) for item in items_of(value)]
        pairs = [(item, text) for item, text in pairs if _says_anything(item)]
        pairs = [pair for pair in pairs if len(pair[0]) > 1] or pairs  # a label alone is a group with no spans
        found: Paths = defaultdict(list)
        for item, _ in pairs:
            for path, value in item.items():
                if value is not None:
                    found[path].append(value)
        self.paths = {path: occurrences for path, occurrences in found.items() if 2 * len(occurrences) >= len(pairs)}
        with_text = {path: occurrences for path, occurrences in found.items() if path in self.paths or path == "text"}
        self.surface = given.surface if given.surface in found else _surface_path(pairs, with_text)

    def candidates(self) -> list[tuple[SpanPaths, int]]:
        """Those that agree with what the user gave. Their labels are still open."""
        given = self.given
        numbers = _number_paths(self.paths, {given.label, self.surface})
        found = list(_offset_paths(numbers, self.surface, given.length))
        for part in ("start", "end", "length"):
            if wanted := getattr(given, part):
                found = [(paths, hints) for paths, hints in found if getattr(paths, part) == wanted]
        if found or given.start or given.end or given.length:
            return found
        has_only_names = self.surface and all(isinstance(value, list | dict | None) for value in self.values)
        return [(SpanPaths("", surface=self.surface), 0)] if has_only_names else []

    def tried(self, paths: SpanPaths, hints: int, usual: OffsetConvention) -> SpanChoice | None:
        """None if no path is left for the label."""
        taken = {paths.start, paths.end, paths.length, paths.surface}
        labels = [self.given.label] if self.given.label in self.paths else _label_paths(self.paths, taken)
        if not labels:
            return None
        paths = replace(paths, label=labels[0])
        if _lists_every_index(self.paths, paths.start):
            usual = usual._replace(shifts=(0, 1))
        raws = [
            replace(blank, raw_spans=paths.raw_spans(value, blank.text, lambda *_: None))
            for value, blank in zip(self.values, self.blanks, strict=True)
        ]
        doubt = f"the label could be {' or '.join(map(repr, labels))}" if labels[1:] else None
        return SpanChoice(paths, hints, usual, best_fit(raws, usual), raws, doubt)


def _is_rival(other: SpanChoice, best: SpanChoice) -> bool:
    is_as_likely = (other.fits_badly, other.hints) == (best.fits_badly, best.hints)
    is_as_good = other.fit.cost == best.fit.cost or not best.paths.surface
    return is_as_likely and is_as_good and other.places != best.places


def infer_span_paths(
    values: Sequence[Any], blanks: Sequence[RawDocument], usual: OffsetConvention, given: SpanPaths
) -> SpanChoice | None:
    """How a field holds spans, from its value in some records and their text; or None if it holds none."""
    field = _Field(values, blanks, given)
    choices = []
    for paths, hints in field.candidates():
        choice = field.tried(paths, hints, usual)
        if choice is None:
            continue
        if choice.spans and (2 * choice.fit.mismatches <= choice.spans or hints >= _NAMED):
            choices.append(choice)
        if hints >= _WELL_NAMED and not choice.fit.cost:  # names and offsets agree, so no other choice can do better
            break
    if not choices:
        return None
    best, *others = sorted(choices, key=lambda choice: (choice.fits_badly, -choice.hints, choice.fit.cost))
    if any(_is_rival(other, best) for other in others):
        second = best.paths.end or best.paths.length
        return best._replace(doubt=f"the offsets could be in {best.paths.start!r} and {second!r}, or in others")
    return best
