"""What the formats with a token to a row share: finding the columns, reading tags as spans, and the way back."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from nerlab.corpus.document import Document, Offsets, from_tokens
from nerlab.corpus.fitting import fit_spans, tags_of
from nerlab.corpus.formats.base import Target
from nerlab.corpus.schemes import OUTSIDE, UNKNOWN, UNTYPED, WORD, Scheme, Tag, ill_formed, joins, parse_tag, spans_of
from nerlab.corpus.source import Source, excerpt
from nerlab.corpus.tokenising import are_spaced, spread_sample, tokenise
from nerlab.errors import Place

ILL_FORMED = "ill-formed tags, repaired as conlleval does"
_TOKEN_NAMES = re.compile(r"(tokens?|words?|chars?|characters?|form|text|字|字符|词|词语|单词|文本)", re.IGNORECASE)
_TAG_NAMES = re.compile(
    r"(((ner?|bio|iob2?|entity|gold)[ _-]?)?(tag|label)s?|ner?|bio|iob2?|entity|标签|标注)", re.IGNORECASE
)
_BREAK = re.compile("[\t\r\n]")
_POSITION = re.compile(r"(\d|\D+)\d+")  # Weibo writes each character's place in its word after it


class Block(NamedTuple):
    """A sentence of a table, by column."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]
    meta: dict[str, Any]


Tagged = tuple[Document, list[Offsets], list[str], list[str]]


def named_columns(fields: Sequence[str]) -> tuple[int, int] | None:
    """The token column and the tag column, if this row is a header."""
    tokens = [index for index, name in enumerate(fields) if _TOKEN_NAMES.fullmatch(name.strip())]
    tags = [index for index, name in enumerate(fields) if _TAG_NAMES.fullmatch(name.strip())]
    return (tokens[0], tags[-1]) if tokens and tags else None


def _choose_columns(source: Source, blocks: Sequence[Block], header: Sequence[str] | None) -> tuple[int, int | None]:
    width, sample = len(blocks[0].columns), list(spread_sample(blocks))
    values = [Counter(value for block in sample for value in block.columns[n]) for n in range(width)]
    tag: int | None
    if named := named_columns(header or ()):
        token, tag = named
    else:  # tokens follow any columns of numbers; tags are the last column that mostly looks like them
        token = next((n for n in range(width - 1) if not all(map(str.isdecimal, values[n]))), 0)
        like = [
            n
            for n in range(token + 1, width)
            if 2 * sum(c for v, c in values[n].items() if parse_tag(v)) > values[n].total()
        ]
        tag = next(reversed([n for n in like if set(values[n]) != {"O"}] or like or range(1, width)), None)

    def chosen(name: str, default: Any) -> Any:
        number = getattr(source.options, name)
        if number is not None and not 0 < abs(number) <= width:
            raise source.error(f"{source.options.spell(name, str(number))} is out of range: there are {width} columns.")
        return default if number is None else (number - (number > 0)) % width

    return chosen("token_column", token), chosen("tag_column", tag)


def _meanings(source: Source, blocks: Sequence[Block], column: int) -> dict[str, Tag]:
    """What each tag in the file means."""
    counts: Counter[str] = Counter()
    for block in blocks:
        counts.update(block.columns[column])
    meanings = {name: tag for name in counts if (tag := parse_tag(name))}
    typed = sum(counts[name] for name, tag in meanings.items() if tag.label not in ("", UNTYPED))
    others = [name for name in counts if name not in meanings and name != UNKNOWN]
    if "" not in counts and typed < sum(counts[name] for name in others):  # labels with no prefix at all
        runs = (
            5 * (counts["O"] + counts["o"]) > counts.total()
        )  # as in O O PER PER; otherwise each token has its own label
        meanings = {
            name: OUTSIDE if runs and name in ("O", "o") else Tag("I" if runs else "S", name) for name in counts
        }
    elif others:
        block = next(block for block in blocks if not set(others).isdisjoint(block.columns[column]))
        line, name = next(row for row in zip(block.lines, block.columns[column], strict=True) if row[1] in others)
        remedy = f"Mend it, or choose another column with {source.options.spell('tag_column', 'N')}."
        raise source.error(f"{excerpt(name)} is not a tag such as O or B-PER. {remedy}", line)
    elif all(tag.label == UNTYPED for tag in meanings.values()):  # bare B, M, E and S with no O
        meanings = {name: Tag(tag.role, WORD) for name, tag in meanings.items()}
    return meanings | {UNKNOWN: Tag("I", UNKNOWN)}


def _check_tags(source: Source, blocks: Sequence[Block], column: int, meanings: dict[str, Tag]) -> None:
    """Count the transitions that the file's own scheme forbids."""
    meanings = meanings | {"": OUTSIDE}
    seen: Counter[tuple[str, str]] = Counter()
    for block in blocks:
        seen.update(pairwise(["", *block.columns[column], ""]))
    pairs = {pair: (meanings[pair[0]], meanings[pair[1]]) for pair in seen if UNKNOWN not in pair}
    roles = Counter({role: sum(seen[p] for p, (_, b) in pairs.items() if b.role == role) for role in "BIES"})
    marks_ends = 10 * (roles["E"] + roles["S"]) > roles["B"] > 0
    marks_starts = any(b.role == "B" and a.label != b.label for a, b in pairs.values())  # which IOB1 does not
    wrong = {p for p, tags in pairs.items() if ill_formed(*tags, marks_starts=marks_starts, marks_ends=marks_ends)}
    carried = ""  # the tag that the sentence before left open
    for block in blocks if wrong else ():
        tags = block.columns[column]
        for index, (before, after) in enumerate(pairwise(["", *tags, ""])):
            if (before, after) not in wrong or (not before and carried and joins(meanings[carried], meanings[after])):
                continue  # an entity that a sentence break cuts is one fault, not two
            line = block.lines[min(index, len(block.lines) - 1)]
            if source.options.strict:
                move = f"{after or 'the sentence end'} cannot follow {before or 'the sentence start'}"
                raise source.error(f"{move}. Mend it, or turn strict reading off to have it repaired.", line)
            source.tally.add(ILL_FORMED, source.place(line))
        carried = tags[-1] if (tags[-1], "") in wrong else ""


def documents_of(
    source: Source, blocks: Sequence[Block], token: int, tag: int | None, names: dict[int, str]
) -> list[Document]:
    """`names` gives the other columns to keep."""
    meanings: dict[str, Tag] = {}
    if tag is not None:
        meanings = _meanings(source, blocks, tag)
        _check_tags(source, blocks, tag, meanings)
    distinct = set().union(*(block.columns[token] for block in blocks))
    stems = {word: match[1] for word in distinct if (match := _POSITION.fullmatch(word))}
    if len(stems) < len(distinct) or are_spaced(stems.values()) or all(map(str.isascii, stems)):
        stems = {}
    spaced = source.options.spaces
    if spaced is None:
        spaced = are_spaced(stems.get(word, word) for block in spread_sample(blocks) for word in block.columns[token])
    return [
        from_tokens(
            [stems[word] for word in columns[token]] if stems else columns[token],
            spans_of([meanings[name] for name in columns[tag]]) if tag is not None else (),
            spaced,
            columns={name: list(columns[index]) for index, name in names.items()},
            meta=meta,
            place=Place(source.name, lines[0], lines[-1] - lines[0] == len(lines) - 1),
        )
        for lines, columns, meta in blocks
    ]


def read_table(source: Source, blocks: Sequence[Block], header: Sequence[str] | None) -> list[Document]:
    if not blocks:
        return []
    token, tag = _choose_columns(source, blocks, header)
    others = [index for index in range(token + 1, len(blocks[0].columns)) if index != tag]
    names = {n: header[n].strip().lower() if header else "pos" if n == token + 1 else f"column{n + 1}" for n in others}
    return documents_of(source, blocks, token, tag, names)


def tokens_for(document: Document, spaced: bool) -> list[Offsets]:
    """Its own tokens; or else its characters, or its words cut wherever an entity starts or ends."""
    if document.tokens is not None:
        return document.tokens
    if not spaced:
        return [(index, index + 1) for index, character in enumerate(document.text) if character not in "\t\r\n"]
    edges = {edge for span in document.entities for edge in (span.start, span.end)}
    cut = (
        [start, *(edge for edge in range(start + 1, end) if edge in edges), end]
        for start, end in tokenise(document.text)
    )
    return [token for bounds in cut for token in pairwise(bounds)]


def tagged_sentences(documents: Iterable[Document], target: Target) -> Iterator[Tagged]:
    """Each document that has tokens, with their offsets, their text and their tags."""
    scheme = Scheme(target.scheme)
    for document in documents:
        tokens = tokens_for(document, target.spaced)
        if not tokens:
            target.tally.add("blank documents, which this format cannot hold, left out", document.place)
            continue
        if _BREAK.search(document.text):
            target.tally.add("documents whose tabs and line breaks this format cannot hold", document.place)
        starts, ends = zip(*tokens, strict=True)
        spans = fit_spans(document.entities, starts, ends, target.tally, document.place)
        words = [_BREAK.sub(" ", document.text[start:end]) for start, end in tokens]
        tags = tags_of(spans, len(tokens), scheme, target.tally, document.place)
        yield (
            document,
            tokens,
            words,
            [_BREAK.sub(" ", tag.removeprefix("S-" * (scheme.name == "plain"))) for tag in tags],
        )
