"""Inferring, in records of any shape, the field with the text and the one with the spans or the tags."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.offsets.conventions import PLAIN, OffsetConvention
from nerlab.corpus.formats.offsets.names import ENDS, MAY_START, STARTS
from nerlab.corpus.formats.records.flattening import ORIGIN, SPANS, Record, is_words
from nerlab.corpus.formats.records.items import SLOT, SURFACE, SpanPaths, items_of, whole
from nerlab.corpus.formats.records.lookup import aligned, raw_document, tokens_in, value_of, words_for
from nerlab.corpus.formats.records.span_fields import SpanChoice, infer_span_paths
from nerlab.corpus.formats.tags.spellings import entity_share, looks_like_tags
from nerlab.corpus.text.document import OWN_FIELDS
from nerlab.corpus.text.tokenising import are_spaced
from nerlab.errors import NerlabError, excerpt, suggest

_TEXT = re.compile(
    r"text|sent|content|context|token|word|orth|form$|raw|data|body|utter|query|input|char|文本|句", re.IGNORECASE
)
_FIRST = ("entities", "ner_tags", "spans", "label", "labels", "tags", "ner", "annotations")  # in this order
_PREDICTED = re.compile(r"pred|suggest|model|guess|output", re.IGNORECASE)
_LINKS = re.compile(r"relat|^rels?$|spo_|triple|event|coref|cluster", re.IGNORECASE)  # between entities
_OTHER = re.compile(
    r"^(tokens?|words?|sents|sentences|chunks)$|(^|[._])(pos|upos|xpos|chunk|dep|lemma|head|id|space)|"
    + _LINKS.pattern,
    re.IGNORECASE,
)
_USUAL_TEXT = ("text", "tokens", "words", "sentence")
_SAMPLE = 60


class Choice(NamedTuple):
    """A field of labels, with the field of text that it fits."""

    labels: str
    text: str
    rank: tuple[Any, ...] = ()  # the lower, the likelier; empty for a field that holds nothing
    spans: SpanChoice | None = None  # or else it has a tag for each token
    tokens: str | None = None  # the field with the text's tokens

    @property
    def annotations(self) -> str | None:
        if self.spans:
            return "spans"
        return "tags" if self.rank else None


class NoSpansError(NerlabError):
    """No field holds spans by itself. `text` is the likeliest field of text."""

    text = ""


def _sample(records: list[Record]) -> list[Record]:
    """Spread through the file, with some records for each field that is seldom filled."""
    sample = records[:: len(records) // _SAMPLE + 1]
    filled = {key for record, _ in sample for key, value in record.items() if value}
    for record, place in records:
        if filled.issuperset(record):
            continue
        if more := {key for key, value in record.items() if value and key not in filled}:
            sample.append((record, place))
            filled |= more
    return sample


def _names(key: str, value: Any) -> Iterator[str]:
    """A field's name, and the dotted names of what is inside it."""
    yield key
    inner = value[0] if isinstance(value, list) and value else value
    if isinstance(inner, dict):
        yield from (f"{key}.{name}" for name in list(inner)[:20])
    elif is_words(inner):
        yield from (f"{key}.{index}" for index in range(min(len(inner), 20)))
    for name, deeper in list(value.items())[:20] if isinstance(value, dict) else ():
        if isinstance(deeper, dict):
            yield from (f"{key}.{name}.{last}" for last in deeper if SPANS.search(last))


def _fields(sample: Sequence[Record]) -> dict[str, list[Any]]:
    """The values of each field."""
    names: dict[str, None] = {}
    for record, _ in sample:
        for key, value in record.items():
            if key not in (ORIGIN, *OWN_FIELDS):
                names |= dict.fromkeys(_names(key, value))
    return {name: [value_of(record, name) for record, _ in sample] for name in names}


def _outermost(name: str) -> str:
    return name.partition(".")[0]


def _is_text(value: Any) -> bool:
    return type(value) is str or is_words(value)


def _is_deep(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and tokens_in(value) is None)


def _tag_counts(values: list[Any]) -> Counter[str]:
    return Counter("O" if tag is None else str(tag) for value in values for tag in tokens_in(value) or ())


def _name_rank(name: str) -> tuple[Any, ...]:
    last_part = name.rpartition(".")[2]
    return (
        bool(_PREDICTED.search(name)),
        not SPANS.search(name),
        _FIRST.index(last_part) if last_part in _FIRST else len(_FIRST),
    )


def _holds_labels(name: str, values: list[Any]) -> bool:
    """Whether a field that could not be read as spans is meant as labels, by its name or by its numbers."""
    if STARTS.search(name) and any(value and isinstance(value, list) for value in values):
        return True
    if not any(values) or _OTHER.search(name):
        return False
    numbers = (sum(whole(part) is not None for part in item.values()) for value in values for item in items_of(value))
    return bool(SPANS.search(name)) or any(count > 1 for count in numbers)


def _may_be_spans(name: str, values: list[Any]) -> bool:
    """A field that is named for something else is one too, if it is also named for entities or its items are spans."""
    if not _OTHER.search(name) or re.search(r"(?i)entit|(?<![a-z])ner", name.rpartition(".")[2]):
        return True
    items = [item for value in values for item in items_of(value)]
    return bool(items) and all(item.keys() >= {"start", "end", "label"} for item in items)


def _is_as_likely_a_text(other: str, best: str) -> bool:
    if best == "text" or (best in _USUAL_TEXT and other not in _USUAL_TEXT):
        return False
    return bool(_TEXT.search(other)) or not _TEXT.search(best)


class Fields:
    """A sample of records, by field. With `is_own`, text and spans are in the fields that nerlab gives them."""

    def __init__(self, records: list[Record], draft: Draft, is_own: bool) -> None:
        self.draft = draft
        self.source = draft.source
        self.given = draft.schema
        self.is_own = is_own
        self.sample = _sample(records)
        self.values = _fields(self.sample)
        self.texts = self._text_fields()
        if not self.texts:
            cause = f"no text was found among the fields {', '.join(self.values)[:200]}"
            raise NerlabError(f"{cause}. Name its field with {self.given.spell('text_field', 'NAME')}.", records[0][1])
        self.wanted = None if is_own else self._existing(self.given.spans_field)

    def _existing(self, name: str | None) -> str | None:
        if name and name not in self.values:
            raise self.source.error(f"there is no field {name!r}. {suggest(name, self.values)}")
        return name

    def _text_rank(self, name: str) -> tuple[Any, ...]:
        values = self.values[name]
        size = sum(len("".join(value)) for value in values if _is_text(value))
        is_constant = len(values) > 2 and all(value == values[0] for value in values)
        return (
            name != "text",
            is_constant,
            not _TEXT.search(name),
            type(values[0]) is not str,
            name not in _USUAL_TEXT,
            -size,
        )

    def _text_fields(self) -> list[str]:
        """Likeliest first."""
        if self.is_own:
            return [name for name in ("text", "tokens", "words") if name in self.values]
        if name := self._existing(self.given.text_field):
            return [name]
        shares = {name: sum(map(_is_text, values)) / len(values) for name, values in self.values.items()}
        found = [name for name, share in shares.items() if share > 0.5 or (share and name == "text")]
        found = [name for name in found if name == "text" or not looks_like_tags(_tag_counts(self.values[name]))]
        apart = [name for name in found if _TEXT.search(_outermost(name)) or not SPANS.search(_outermost(name))]
        return sorted(apart or [name for name in found if "." not in name], key=self._text_rank)

    def are_spaced(self, text: str) -> bool | None:
        """Whether the tokens in a field join with spaces; None if it holds strings, and the user did not say."""
        words = [word for value in self.values[text] if is_words(value) for word in value]
        return are_spaced(words) if words and self.given.spaces is None else self.given.spaces

    def _may_be_tags(self, name: str, counts: Counter[str]) -> bool:
        if any(type(value) is str and value.startswith(("[[", "[{")) for value in self.values[name]):
            return False  # JSON in a string
        if not self.wanted and self._is_constant(name) and not looks_like_tags(counts):
            return False  # a list of categories
        if not self.wanted and (STARTS.search(name) or ENDS.search(name)) and all(map(str.isdecimal, counts)):
            return False
        siblings = [other.rpartition(".")[2] for other in self.values if _outermost(other) == _outermost(name) != other]
        if not self.wanted and SPANS.search(_outermost(name)) and any(map(MAY_START.search, siblings)):
            return looks_like_tags(counts) and "O" in counts  # or else it is a part of some spans
        return looks_like_tags(counts) or self._is_named_as_tags(name, counts)

    def _is_named_as_tags(self, name: str, counts: Counter[str]) -> bool:
        values = self.values[name]
        is_named = self.wanted or (SPANS.search(name.rpartition(".")[2]) and not _OTHER.search(name))
        are_lists = all(isinstance(value, list | None) for value in values)
        are_spaced_out = counts.total() > 2 * len(values) and (self.wanted or "text" not in name)
        return bool(is_named and (are_lists or are_spaced_out))

    def _as_tags(self, name: str) -> Choice | None:
        counts = _tag_counts(self.values[name])
        if not self._may_be_tags(name, counts):
            return None
        rows = list(map(tokens_in, self.values[name]))
        is_predicted, is_unnamed, _ = _name_rank(name)
        preference = 0 if name == "ner_tags" else len(_FIRST) + 1
        rank = bool(_OTHER.search(name)), is_predicted, is_unnamed, preference, not entity_share(counts)
        for text in self.texts:
            pairs = zip(rows, self.values[text], strict=True)
            fitting = sum(bool(tags is not None and words_for(value, len(tags))) for tags, value in pairs)
            if text != name and 2 * fitting > len(rows):
                return Choice(name, text, rank)
        return None

    def _tokens_field(self, text: str) -> str | None:
        if self.given.tokens_field in self.values:
            return self.given.tokens_field
        for other in self.texts:
            pairs = zip(self.values[text], self.values[other], strict=True)
            if any(type(value) is str and aligned(value, words) for value, words in pairs):
                return other
        return None

    def _spans_in(self, name: str, text: str) -> Choice | None:
        rows = [row for row, value in enumerate(self.values[text]) if _is_text(value)]
        if not rows:
            return None
        tokens = self._tokens_field(text)
        spaced = bool(self.are_spaced(text))
        blanks = [raw_document(*self.sample[row], text, tokens, spaced) for row in rows]
        usual = PLAIN if type(self.values[text][rows[0]]) is str else OffsetConvention("tokens")
        values = [self.values[name][row] for row in rows]
        spans = infer_span_paths(values, blanks, usual, SpanPaths.of(self.given))
        if spans is None:
            return None
        return Choice(name, text, (not spans.paths.start, *_name_rank(name), False), spans, tokens)

    def _is_constant(self, name: str) -> bool:
        values = self.values[name]
        return len(values) > 1 and all(value == values[0] for value in values)

    def _needs_proof(self, name: str) -> bool:
        """Bare offsets fit almost any string, so they alone do not put a field such as `source` before `text`."""
        return self.texts[0] == "text" and not _TEXT.search(name)

    def _fits(self, name: str) -> list[tuple[tuple[bool, bool], Choice]]:
        """Read a field as the spans of each text, best first. A fit is (has no surface strings, fits badly)."""
        quotes = any(
            SURFACE.search(path) for value in self.values[name][:5] for item in items_of(value) for path in item
        )
        fitted = []
        for text in self.texts[:5]:
            choice = self._spans_in(name, text) if _outermost(text) != name else None
            if choice and choice.spans and (choice.spans.paths.surface or not self._needs_proof(text)):
                fitted.append(((not choice.spans.paths.surface, choice.spans.fits_badly), choice))
                if text == "text" and not choice.spans.fit.mismatches and (choice.spans.paths.surface or not quotes):
                    break
        return sorted(fitted, key=lambda entry: entry[0])

    def _as_spans(self, name: str) -> Choice | None:
        """Read a field as spans, with the text that they fit best."""
        fits = self._fits(name)
        if not fits:
            return None
        (fit, best), *others = fits
        rivals = [
            other.text
            for other_fit, other in others
            if other_fit == fit and other.text != best.tokens and not other.tokens
        ]
        rivals = [rival for rival in rivals if not self._is_constant(rival)]
        has_no_surface = fit[0]
        if rivals and has_no_surface and _is_as_likely_a_text(rivals[0], best.text):
            remedy = f"Name it with {self.given.spell('text_field', 'NAME')}."
            raise self.source.error(f"the text could be in {best.text!r} or in {rivals[0]!r}. {remedy}")
        return best

    def _is_accident(self, name: str, paths: SpanPaths) -> bool:
        """Whether a field's keys are fields and not labels; or it is such as {"title": …}, which a text may hold."""
        first = next(filter(None, self.values[name]))
        if paths.label == "key0" and SPANS.search(str(next(iter(first)))):
            return True
        return paths.surface == SLOT and not SPANS.search(name)

    def _choices(self) -> Iterator[Choice]:
        holding_spans = set()
        for name in [self.wanted] if self.wanted else self.values:
            values = self.values[name]
            if not any(values) or _outermost(name) in holding_spans:
                continue
            if not any(map(_is_deep, values)):
                yield from filter(None, [self._as_tags(name)])
                continue
            choice = self._as_spans(name) if self.wanted or _may_be_spans(name, values) else None
            if choice and choice.spans and (self.wanted or not self._is_accident(name, choice.spans.paths)):
                holding_spans.add(name)
                yield choice

    def _refuse_unread_labels(self) -> None:
        text = self.texts[0]
        for name, values in self.values.items():
            if name != text and _holds_labels(name, values):
                example = excerpt(next(filter(None, values)), 80)
                cause = f"{name!r} looks like labels, but holds no spans or tags that fit {text!r}: {example}"
                options = ", ".join(self.given.spell(f"{role}_field", "NAME") for role in ("text", "spans", "label"))
                remedy = f"Name the fields with {options}; or convert it to nerlab's JSONL."
                error = NoSpansError(f"{cause}. {remedy}", self.source.place())
                error.text = text
                raise error

    def _ranked(self) -> list[Choice]:
        """At least one, the likeliest first."""
        choices = sorted(self._choices(), key=lambda choice: choice.rank)
        empty = [name for name in _FIRST if name in self.values and not any(self.values[name])]
        if "entities" in empty and (self.is_own or (self.given.predicted and not self.wanted)):
            return [Choice("entities", self.texts[0]), *choices]
        if self.is_own:
            choices.sort(key=lambda choice: choice.labels != "entities")
        if not choices or (self.is_own and choices[0].labels != "entities"):
            self._refuse_unread_labels()
        return choices or [Choice(self.wanted or next(iter(empty), ""), self.texts[0])]

    def _warn_of_unread(self, choices: list[Choice]) -> None:
        for other in choices[1:]:
            if other.spans is None and "." in other.labels and _LINKS.search(_outermost(other.labels)):
                self.source.note(f"its entities were read, and its {_outermost(other.labels)!r} are not used.")
                continue
            what = f"the field {other.labels!r}, which holds {other.annotations},"
            self.draft.pass_over(what, "spans_field", other.labels)
        explained = {_outermost(choice.labels) for choice in choices if choice.rank}
        for name, values in self.values.items():
            if self.wanted or "." in name or name in explained or not SPANS.search(name):
                continue
            if any(isinstance(value, list | dict) for value in values) and _holds_labels(name, values):
                self.source.note(f"the field {name!r} holds no spans that fit the text, so it was not read.")

    def choose(self) -> Choice:
        """Other labels get a warning, and any doubt a refusal."""
        choices = self._ranked()
        best, *others = choices
        if others and others[0].rank == best.rank and not (self.given.predicted or self.is_own):
            cause = f"the labels could be in {best.labels!r} or in {others[0].labels!r}"
            raise self.source.error(f"{cause}. Choose with {self.given.spell('spans_field', 'NAME')}.")
        if best.spans and best.spans.doubt:
            remedy = f"Call them start, end and label, or add {self.given.spell('label_field', 'NAME')}."
            raise self.source.error(f"in {best.labels!r}, {best.spans.doubt}. {remedy}")
        self._warn_of_unread(choices)
        return best
