"""Finding, in records of any shape, the field with the text and the one with the spans or the tags."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from nerlab.corpus.document import Offsets, join_tokens
from nerlab.corpus.formats.jsonl import OWN_FIELDS
from nerlab.corpus.formats.offsets import PLAIN, OffsetConvention, RawDocument
from nerlab.corpus.formats.records.flattening import ORIGIN, SPANS, Record, is_words
from nerlab.corpus.formats.records.regrouping import OFFSETS
from nerlab.corpus.formats.records.span_fields import SLOT, SpanSchema, infer_span_schema, items_of, whole
from nerlab.corpus.formats.tags.spellings import entity_share, looks_like_tags
from nerlab.corpus.source import Source, excerpt
from nerlab.corpus.tokenising import are_spaced
from nerlab.errors import Location, NerlabError, suggest

_TEXT = re.compile(
    r"text|sent|content|context|token|word|orth|form$|raw|data|body|utter|query|input|char|文本|句", re.IGNORECASE
)
_FIRST = ("entities", "ner_tags", "spans", "label", "labels", "tags", "ner", "annotations")  # in this order
_PREDICTED = re.compile(r"pred|suggest|model|guess|output", re.IGNORECASE)
_OTHER = re.compile(
    r"^(tokens?|words?|sents|sentences|chunks)$|(^|[._])(pos|upos|xpos|chunk|dep|lemma|head|id|space)|relat|^rels?$|spo_|triple|event|coref|cluster",
    re.IGNORECASE,
)
_BOUNDS = re.compile(r"(^|[_.])(start|begin|end)", re.IGNORECASE)
_WITH_COMMAS = re.compile(r"(O|[BIMES]-[\w.-]+)(,(O|[BIMES]-[\w.-]+))+")
_USUAL_TEXT = ("text", "tokens", "words", "sentence")
_SAMPLE = 60


def value_of(record: dict[str, Any], name: str) -> Any:
    """A dot reaches into an object, or into each of a list of them."""
    if name in record or "." not in name:
        return record.get(name)
    outer, _, inner = name.rpartition(".")
    if isinstance(value := value_of(record, outer), dict):
        return value.get(inner)
    if not isinstance(value, list):
        return None
    return [
        one.get(inner)
        if isinstance(one, dict)
        else dict(enumerate(one)).get(whole(inner) or 0)
        if isinstance(one, list)
        else None
        for one in value
    ]


def _fields(sample: Sequence[Record]) -> dict[str, list[Any]]:
    names: dict[str, None] = {}
    for key, value in (
        entry for record, _ in sample for entry in record.items() if entry[0] not in (ORIGIN, *OWN_FIELDS)
    ):
        inner = value[0] if isinstance(value, list) and value else value
        keys = list(inner) if isinstance(inner, dict) else range(len(inner)) if is_words(inner) else ()
        names |= dict.fromkeys([key, *(f"{key}.{name}" for name in keys[:20])])
        deeper = (name for name in keys[:20] if isinstance(value, dict) and isinstance(value[name], dict))
        names |= {f"{key}.{name}.{last}": None for name in deeper for last in value[name] if SPANS.search(last)}
    return {name: [value_of(record, name) for record, _ in sample] for name in names}


def tokens_in(value: Any) -> list[Any] | None:
    """Tokens or tags: a list, or a string with white space or U+0002 between them, or commas between tags."""
    if isinstance(value, str):
        return value.split("\x02" if "\x02" in value else "," if _WITH_COMMAS.fullmatch(value) else None)
    return value if isinstance(value, list) and not any(isinstance(one, list | dict) for one in value) else None


def words_for(text: Any, count: int) -> list[Any] | None:
    """The tokens of a text that has so many tags: its words, or else its characters."""
    words = tokens_in(text)
    choices = (words, list(text), [c for c in text if not c.isspace()]) if isinstance(text, str) else (words,)
    return next((choice for choice in choices if choice is not None and len(choice) == count), None)


def _aligned(text: str, words: Any) -> list[Offsets] | None:
    found = []
    at = 0
    for word in words if is_words(words) else ():
        if (start := text.find(word, at)) < 0 or text[at:start].strip():
            return None
        found.append((start, at := start + len(word)))
    return found if found and not text[at:].strip() else None


class Choice(NamedTuple):
    """A field of labels, with the field of text that it fits. Without a shape, it has a tag for each token."""

    labels: str
    text: str
    shape: SpanSchema | None
    rank: tuple[Any, ...]
    words: str | None = None  # the field with the text's tokens

    @property
    def has_tags(self) -> bool:
        return bool(self.rank) and not self.shape


def blank(record: dict[str, Any], place: Location, text: str, words: str | None, spaced: bool) -> RawDocument:
    value = value_of(record, text)
    origin = record.get(ORIGIN) or (whole(record["offset"]) if "offset" in record else 0)
    if type(value) is str:
        return RawDocument(value, [], place, _aligned(value, value_of(record, words)) if words else None, origin or 0)
    if value != [] and not is_words(value):
        found = "is missing" if value is None else f"is {excerpt(value)}"
        raise NerlabError(f'"{text}" should be text, but {found}. Mend the record.', place)
    joined, tokens = join_tokens(value, spaced)
    return RawDocument(joined, [], place, tokens, origin or 0)


def is_spaced(source: Source, values: list[Any]) -> bool:
    given = source.options.spaces
    return are_spaced(word for value in values if is_words(value) for word in value) if given is None else given


def _tag_counts(values: list[Any]) -> Counter[str]:
    return Counter("O" if tag is None else str(tag) for value in values for tag in tokens_in(value) or ())


def _text_fields(source: Source, fields: dict[str, list[Any]]) -> list[str]:
    """Likeliest first."""
    if name := source.option("text_field"):
        if name not in fields:
            raise source.error(f"there is no field {name!r}. {suggest(name, fields)}")
        return [name]
    found = [
        name for name, values in fields.items() if 2 * sum(type(v) is str or is_words(v) for v in values) > len(values)
    ]
    found = [name for name in found if name == "text" or not looks_like_tags(_tag_counts(fields[name]))]
    found = [name for name in found if _TEXT.search(outer := name.partition(".")[0]) or not SPANS.search(outer)] or [
        name for name in found if "." not in name
    ]
    size = {
        name: sum(len("".join(value)) for value in fields[name] if type(value) is str or is_words(value))
        for name in found
    }
    return sorted(
        found,
        key=lambda name: (
            name != "text",
            not _TEXT.search(name),
            type(fields[name][0]) is not str,
            name not in _USUAL_TEXT,
            -size[name],
        ),
    )


def _name_rank(name: str) -> tuple[Any, ...]:
    own = name.rpartition(".")[2]
    return bool(_PREDICTED.search(name)), not SPANS.search(name), _FIRST.index(own) if own in _FIRST else len(_FIRST)


def _as_tags(name: str, fields: dict[str, list[Any]], texts: list[str], is_chosen: bool) -> Choice | None:
    tags = list(map(tokens_in, fields[name]))
    counts = _tag_counts(fields[name])
    is_named = is_chosen or (SPANS.search(name.rpartition(".")[2]) and not _OTHER.search(name))
    are_lists = all(isinstance(value, list | None) for value in fields[name])
    if _BOUNDS.search(name) and not is_chosen and all(map(str.isdecimal, counts)):
        return None
    is_listed = are_lists or (counts.total() > 2 * len(tags) and (is_chosen or "text" not in name))
    if not (looks_like_tags(counts) or (is_named and is_listed)):
        return None
    for text in texts:
        fitting = [
            own is not None and words_for(value, len(own)) for own, value in zip(tags, fields[text], strict=True)
        ]
        if text != name and 2 * sum(map(bool, fitting)) > len(tags):
            return Choice(
                name,
                text,
                None,
                (
                    bool(_OTHER.search(name)),
                    *_name_rank(name)[:2],
                    0 if name == "ner_tags" else 9,
                    not entity_share(counts),
                ),
            )
    return None


def _as_spans(
    source: Source, name: str, fields: dict[str, list[Any]], texts: list[str], sample: Sequence[Record]
) -> Choice | None:
    choices = []
    for text in (text for text in texts[:5] if text.partition(".")[0] != name):
        values = fields[text]
        spaced = is_spaced(source, fields[text])
        lists = (
            other
            for other in texts
            if any(type(a) is str and _aligned(a, b) for a, b in zip(values, fields[other], strict=True))
        )
        words = next(lists, None)
        rows = [n for n, value in enumerate(values) if type(value) is str or is_words(value)]
        blanks = [blank(*sample[n], text, words, spaced) for n in rows]
        usual = PLAIN if type(values[rows[0]]) is str else OffsetConvention("tokens")
        if shape := infer_span_schema(
            [fields[name][n] for n in rows],
            blanks,
            usual,
            source.option("label_field"),
            (source.options.start_field, source.options.end_field),
        ):
            rank = not shape.mapping.start, *_name_rank(name), False
            choices.append(
                (
                    (not shape.mapping.surface, 10 * shape.fit.mismatches > shape.raw_spans),
                    Choice(name, text, shape, rank, words),
                )
            )
            if text == "text" and not shape.fit.mismatches:
                break
    if not choices:
        return None
    (fit, best), *others = sorted(choices, key=lambda entry: entry[0])
    assert best.shape is not None
    runners_up = [c.text for near, c in others if near == fit and c.text != best.words and not c.words]
    if (
        runners_up
        and not best.shape.mapping.surface
        and bool(_TEXT.search(best.text)) <= bool(_TEXT.search(runners_up[0]))
        and best.text != "text"
        and (best.text in _USUAL_TEXT) <= (runners_up[0] in _USUAL_TEXT)
    ):
        remedy = f"Name it with {source.options.spell('text_field', 'NAME')}."
        raise source.error(f"the text could be in {best.text!r} or in {runners_up[0]!r}. {remedy}")
    return best


def _choices(
    source: Source, fields: dict[str, list[Any]], texts: list[str], sample: Sequence[Record]
) -> Iterator[Choice]:
    wanted = source.option("spans_field")
    if wanted and wanted not in fields:
        raise source.error(f"there is no field {wanted!r}. {suggest(wanted, fields)}")
    holding = set()
    for name, values in fields.items():
        if (wanted and name != wanted) or (name.partition(".")[0] in holding and not wanted) or not any(values):
            continue
        is_deep = any(
            isinstance(value, dict) or (isinstance(value, list) and tokens_in(value) is None) for value in values
        )
        choice = (
            _as_spans(source, name, fields, texts, sample) if is_deep and (wanted or not _OTHER.search(name)) else None
        )
        if (
            choice
            and choice.shape
            and choice.shape.mapping.label == "key0"
            and SPANS.search(str(next(iter(next(v for v in values if v)))))
            and not wanted
        ):
            continue  # its keys are fields, not labels
        if choice and choice.shape and choice.shape.mapping.surface == SLOT and not (wanted or SPANS.search(name)):
            continue  # such as {"title": …}, which the text may well hold
        if choice:
            holding.add(name)
        if choice := choice or (None if is_deep else _as_tags(name, fields, texts, bool(wanted))):
            yield choice


def _holds_labels(name: str, values: list[Any]) -> bool:
    """Whether a field that could not be read as spans is meant as labels, by its name or by its numbers."""
    numbers = (sum(whole(value) is not None for value in item.values()) for one in values for item in items_of(one))
    if OFFSETS.search(name) and any(value and isinstance(value, list) for value in values):
        return True
    return any(values) and not _OTHER.search(name) and (bool(SPANS.search(name)) or any(n > 1 for n in numbers))


def _sample(records: list[Record]) -> list[Record]:
    """Spread through the file, with some records for each field that is seldom filled."""
    sample = records[:: len(records) // _SAMPLE + 1]
    filled = {key for record, _ in sample for key, value in record.items() if value}
    for record, place in records if len(sample) < len(records) else ():
        if not filled.issuperset(record) and (more := {key for key in record if key not in filled and record[key]}):
            sample.append((record, place))
            filled |= more
    return sample


class NoSpansError(NerlabError):
    """No field holds spans by itself. `text` is the likeliest field of text."""

    text = ""


def _refuse_unread_labels(source: Source, fields: dict[str, list[Any]], text: str) -> None:
    for name, values in fields.items():
        if name != text and _holds_labels(name, values):
            example = excerpt(next(filter(None, values)), 80)
            cause = f"{name!r} looks like labels, but holds no spans or tags that fit {text!r}: {example}"
            options = ", ".join(source.options.spell(f"{role}_field", "NAME") for role in ("text", "spans", "label"))
            error = NoSpansError(
                f"{cause}. Name the fields with {options}; or convert it to nerlab's JSONL.", source.place()
            )
            error.text = text
            raise error


def _ranked_choices(
    source: Source, fields: dict[str, list[Any]], texts: list[str], sample: Sequence[Record], is_own: bool
) -> list[Choice]:
    """At least one, the likeliest first."""
    choices = sorted(_choices(source, fields, texts, sample), key=lambda choice: choice.rank)
    empty = [name for name in _FIRST if name in fields and not any(fields[name])]
    if "entities" in empty and (is_own or (source.options.predicted and not source.options.spans_field)):
        return [Choice("entities", texts[0], None, ()), *choices]
    if is_own:
        choices.sort(key=lambda choice: choice.labels != "entities")
    if not choices or (is_own and choices[0].labels != "entities"):
        _refuse_unread_labels(source, fields, texts[0])
    return choices or [Choice(source.options.spans_field or next(iter(empty), ""), texts[0], None, ())]


def choose(source: Source, records: list[Record], *, is_own: bool = False) -> tuple[Choice, bool]:
    """The fields to read, and whether tokens join with spaces. Other labels get a warning, and any doubt a refusal.

    With `is_own`, they are "text" and "entities".
    """
    sample = _sample(records)
    fields = _fields(sample)
    spell = source.options.spell
    own: list[str] = [name for name in ("text", "tokens", "words") if name in fields]
    if not (texts := own if is_own else _text_fields(source, fields)):
        remedy = f"Name its field with {spell('text_field', 'NAME')}."
        raise NerlabError(f"no text was found among the fields {', '.join(fields)[:200]}. {remedy}", records[0][1])
    choices = _ranked_choices(source, fields, texts, sample, is_own)
    read = {choice.labels for choice in choices if choice.rank}
    best, *others = choices
    if others and others[0].rank == best.rank and not (source.options.predicted or is_own):
        cause = f"the labels could be in {best.labels!r} or in {others[0].labels!r}"
        raise source.error(f"{cause}. Choose with {spell('spans_field', 'NAME')}.")
    if best.shape and best.shape.doubt:
        remedy = f"Call them start, end and label, or add {spell('label_field', 'NAME')}."
        raise source.error(f"in {best.labels!r}, {best.shape.doubt}. {remedy}")
    for other in others:
        what = f"the field {other.labels!r}, which holds {'spans' if other.shape else 'tags'},"
        source.passed_over(what, "spans_field", other.labels)
    for name, own in () if source.options.spans_field else fields.items():
        is_apart = "." not in name and not any(labels.partition(".")[0] == name for labels in read)
        if (
            is_apart
            and SPANS.search(name)
            and any(isinstance(v, list | dict) for v in own)
            and _holds_labels(name, own)
        ):
            source.diagnostics.note(
                f"the field {name!r} holds no spans that fit the text, so it was not read.", source.place()
            )
    source.used.append(f"text in {best.text!r}")
    source.used += [f"{'tags' if best.has_tags else 'spans'} in {best.labels!r}"] if best.labels else []
    return best, is_spaced(source, fields[best.text])
