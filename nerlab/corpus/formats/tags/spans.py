"""A column of tags as spans, under the spelling that the schema gives."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.tags.spellings import BRACKETS, USUAL, Spelling, bracketed_spans
from nerlab.corpus.text.schemes import OUTSIDE, UNKNOWN, UNTYPED, Tag, UnitSpan, ill_formed, joins, spans_of
from nerlab.errors import excerpt

ILL_FORMED = "ill-formed tags, repaired as conlleval does"
STACKED = re.compile(r"\|(?=[BIMELSWU]-|O$)")  # between nested entities in one cell, as in B-ORG|B-LOC


class Tags(NamedTuple):
    """Those of one sentence."""

    lines: Sequence[int]
    values: Sequence[str]


def are_numbers(values: Iterable[str]) -> bool:
    return all(value.removeprefix("-").isdecimal() or value == UNKNOWN for value in values)


def numbered(tag_names: Sequence[str]) -> dict[str, str]:
    """The name of each number. Hugging Face's −100 is a token that was not labelled."""
    names = {str(number): name for number, name in enumerate(tag_names)}
    return names | {"-100": UNKNOWN, UNKNOWN: UNKNOWN}


def _first(sentences: Sequence[Tags], wanted: Collection[str]) -> tuple[int, str]:
    rows = (row for tags in sentences for row in zip(tags.lines, tags.values, strict=True))
    return next(row for row in rows if row[1] in wanted)


def _names(source: Source, schema: Schema, sentences: Sequence[Tags], counts: Counter[str]) -> dict[str, str]:
    """Each value as a tag is written, which for a number is its name."""
    if not are_numbers(counts):
        return {value: value for value in counts}
    names = numbered(schema.tag_names)
    if unnamed := counts.keys() - names:
        line, value = _first(sentences, unnamed)
        option = schema.spell("tag_names", "O,B-PER,I-PER,…")
        raise source.error(f"the tag {value} has no name. List the tags in the order of their ids: {option}.", line)
    return {value: names[value] for value in counts}


def _meanings(source: Source, schema: Schema, sentences: Sequence[Tags], counts: Counter[str]) -> dict[str, Tag]:
    spelling = Spelling(schema.tag_spelling or USUAL, schema.outside_tags)
    names = _names(source, schema, sentences, counts)
    known = spelling.meanings(names.values()) | {UNKNOWN: Tag("I", UNKNOWN)}
    if wrong := {value for value, name in names.items() if name not in known}:
        line, value = _first(sentences, wrong)
        remedy = f"Fix it, or choose another column with {schema.spell('tag_column', 'N')}."
        raise source.error(f"{excerpt(names[value])} is not a tag such as O or B-PER. {remedy}", line)
    if "0" in counts and "O" in counts and known["0"] == OUTSIDE:
        line, _ = _first(sentences, {"0"})
        source.diagnostics.add("tags that are the digit 0, read as O", source.place(line), counts["0"])
    return {value: known[name] for value, name in names.items()}


def _forbidden_moves(sentences: Sequence[Tags], meanings: dict[str, Tag]) -> set[tuple[str, str]]:
    """The pairs of neighbouring values that the file's own scheme forbids. A sentence's edge is ""."""
    seen: Counter[tuple[str, str]] = Counter()
    for tags in sentences:
        seen.update(pairwise(["", *tags.values, ""]))
    moves = {pair: (meanings[pair[0]], meanings[pair[1]]) for pair in seen if UNKNOWN not in pair}
    roles: Counter[str] = Counter()
    for pair, (_, after) in moves.items():
        roles[after.role] += seen[pair]
    marks_ends = 10 * (roles["E"] + roles["S"]) > roles["B"] > 0
    marks_starts = any(b.role == "B" and a.label != b.label for a, b in moves.values())  # which IOB1 does not
    return {pair for pair, move in moves.items() if ill_formed(*move, marks_starts=marks_starts, marks_ends=marks_ends)}


def _report_ill_formed(source: Source, sentences: Sequence[Tags], meanings: dict[str, Tag]) -> None:
    meanings = meanings | {"": OUTSIDE}
    forbidden = _forbidden_moves(sentences, meanings)
    if not forbidden:
        return
    left_open = ""  # by the sentence before
    for lines, values in sentences:
        for index, (before, after) in enumerate(pairwise(["", *values, ""])):
            if (before, after) not in forbidden:
                continue
            if not before and left_open and joins(meanings[left_open], meanings[after]):
                continue  # an entity that a sentence break cuts is one fault, not two
            line = lines[min(index, len(lines) - 1)]
            if source.options.strict:
                move = f"{after or 'the sentence end'} cannot follow {before or 'the sentence start'}"
                raise source.error(f"{move}. Fix it, or turn strict reading off to have it repaired.", line)
            source.diagnostics.add(ILL_FORMED, source.place(line))
        left_open = values[-1] if (values[-1], "") in forbidden else ""


def _with_types(sentences: Sequence[Tags], meanings: dict[str, Tag]) -> tuple[Sequence[Tags], dict[str, Tag]]:
    """Where only an entity's first tag has its type, as in B-PER I I, the others get it too."""
    untyped = {value for value, tag in meanings.items() if tag.label == UNTYPED and tag.role in "IE"}
    starts = {tag.label for tag in meanings.values() if tag.role == "B"}
    if not untyped or not starts or UNTYPED in starts:
        return sentences, meanings
    meanings = meanings.copy()
    typed = []
    for lines, values in sentences:
        listed = list(values)
        label = ""
        for index, value in enumerate(values):
            if value not in untyped:
                label = meanings[value].label
                continue
            tag = Tag(meanings[value].role, label) if label else Tag("B", UNTYPED)
            listed[index] = f"{tag.role}-{tag.label}"
            meanings[listed[index]] = tag
        typed.append(Tags(lines, listed))
    return typed, meanings


def _bracketed(source: Source, tags: Tags) -> list[UnitSpan]:
    spans = bracketed_spans(tags.values)
    if spans is None:
        raise source.error("this sentence's brackets do not pair up. Fix them.", tags.lines[0])
    return spans


def _stacked(source: Source, schema: Schema, sentences: Sequence[Tags], counts: Counter[str]) -> list[list[UnitSpan]]:
    """Each depth is read as a column of its own."""
    stacks = {value: STACKED.split(value) for value in counts}
    layers = []
    for depth in range(max(map(len, stacks.values()))):
        at_depth = {value: "".join(stack[depth : depth + 1]) or "O" for value, stack in stacks.items()}
        layer = [Tags(lines, [at_depth[value] for value in values]) for lines, values in sentences]
        layers.append(read_spans(source, schema, layer))
    return [sorted(chain(*by_layer)) for by_layer in zip(*layers, strict=True)]


def read_spans(source: Source, schema: Schema, sentences: Sequence[Tags]) -> list[list[UnitSpan]]:
    """The spans of each sentence."""
    if schema.tag_spelling == BRACKETS:
        return [_bracketed(source, tags) for tags in sentences]
    counts = Counter(chain.from_iterable(tags.values for tags in sentences))
    if any(map(STACKED.search, counts)):
        return _stacked(source, schema, sentences, counts)
    sentences, meanings = _with_types(sentences, _meanings(source, schema, sentences, counts))
    _report_ill_formed(source, sentences, meanings)
    return [spans_of([meanings[value] for value in tags.values]) for tags in sentences]
