"""What the formats with a token to a row share: finding the columns, and reading their tags as spans."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain, count, pairwise
from typing import Any, NamedTuple

from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.encodings import with_halves_joined
from nerlab.corpus.formats.tags.spellings import (
    bare,
    bracketed_spans,
    entity_share,
    is_bracketed,
    looks_like_tags,
    positional,
)
from nerlab.corpus.schemes import (
    OUTSIDE,
    UNKNOWN,
    UNTYPED,
    WORD,
    Tag,
    UnitSpan,
    ill_formed,
    joins,
    spans_of,
)
from nerlab.corpus.source import Source, excerpt
from nerlab.corpus.tokenising import are_spaced, spread_sample
from nerlab.errors import Location

ILL_FORMED = "ill-formed tags, repaired as conlleval does"
_TOKEN_NAMES = re.compile(r"(tokens?|words?|chars?|characters?|form|text|字|字符|词|词语|单词|文本)", re.IGNORECASE)
_TAG_NAMES = re.compile(
    r"(((ner?|bio|iob2?|entity|gold)[ _-]?)?(tag|label)s?|ner?|bio|iob2?|entity|ne-coarse-lit|标签|标注)", re.IGNORECASE
)
_POSITION = re.compile(r"(\d|\D+)\d+")  # Weibo writes each character's place in its word after it
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z-]+)?:(?=.)")  # WikiANN writes its language before each token
_HALVES = re.compile("[\ud800-\udbff][\udc00-\udfff]")
_INDEX = re.compile(r"\d+([-.:_]\d+)*(E\+\d+)?")
_STACKED = re.compile(r"\|(?=[BIMELSWU]-|O$)")  # nested entities in one cell, as in B-ORG|B-LOC


class TokenRows(NamedTuple):
    """A sentence of a table, by column."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]
    meta: dict[str, Any]


def named_columns(fields: Sequence[str]) -> tuple[int, int] | None:
    """The token column and the tag column, if this row is a header."""
    tokens = [index for index, name in enumerate(fields) if _TOKEN_NAMES.fullmatch(name.strip())]
    tags = [index for index, name in enumerate(fields) if _TAG_NAMES.fullmatch(name.strip())]
    return (tokens[0], tags[-1]) if tokens and tags else None


def _choose_columns(
    source: Source, blocks: Sequence[TokenRows], header: Sequence[str] | None
) -> tuple[int, int | None]:
    width = len(blocks[0].columns)
    sample = list(spread_sample(blocks))
    values = [Counter(chain.from_iterable(block.columns[n] for block in sample)) for n in range(width)]
    like = [n for n in range(width) if looks_like_tags(values[n]) and set(values[n]) != {"0"}]

    def chosen(name: str, default: Any) -> Any:
        number = source.option(name)
        if number is not None and not 0 < abs(number) <= width:
            raise source.error(f"{source.options.spell(name, str(number))} is out of range: there are {width} columns.")
        return default if number is None else (number - (number > 0)) % width

    def is_index(n: int) -> bool:
        """Numbers, or a name for the sentence or the document."""
        is_constant = all(len(set(b.columns[n])) == 1 for b in sample) and any(len(b.lines) > 2 for b in sample)
        numbers = sum(count for value, count in values[n].items() if _INDEX.fullmatch(value))
        return is_constant or numbers > 0.8 * values[n].total()

    named = named_columns(header or ())
    usual = next((n for n in range(width) if n not in like and not is_index(n)), 0)
    token = chosen("token_column", named[0] if named else usual)
    like = [n for n in like if n != token]
    # Of the columns that hold entities, the last one, unless it is as sparse as a column of nested ones.
    shares = {n: entity_share(values[n]) for n in like}
    likeliest = [n for n in like if shares[n] and 2 * shares[n] >= max(shares.values())]
    filled = [n for n in range(token + 1, width) if set(values[n]) - {"_", "-"}]
    choices = (
        likeliest
        or [n for n in like if set(values[n]) != {"O"}]
        or like
        or filled
        or [n for n in range(width) if n != token]
    )
    tag = chosen("tag_column", named[1] if named else next(reversed(choices), None))
    for n in like if source.options.tag_column is None else ():
        if n != tag and (set(values[n]) != {"*"}):
            source.passed_over(f"column {n + 1}, which holds tags,", "tag_column", n + 1)
    source.inferred |= {"token_column": token + 1, "tag_column": None if tag is None else tag + 1}
    source.used += [
        f"{what} in column {repr(header[n]) if header else n + 1}"
        for what, n in (("tokens", token), ("tags", tag))
        if n is not None
    ]
    return token, tag


def _first(blocks: Sequence[TokenRows], column: int, names: Collection[str]) -> tuple[int, str]:
    rows = (row for block in blocks for row in zip(block.lines, block.columns[column], strict=True))
    return next(row for row in rows if row[1] in names)


def _meanings(source: Source, blocks: Sequence[TokenRows], column: int, counts: Counter[str]) -> dict[str, Tag]:
    """What each tag in the file means."""
    if all(name.removeprefix("-").isdecimal() or name == UNKNOWN for name in counts):
        names = dict(zip(map(str, count()), source.option("tag_names"), strict=False)) | dict.fromkeys(
            ("-100", UNKNOWN), UNKNOWN
        )
        if unnamed := counts.keys() - names:
            line, name = _first(blocks, column, unnamed)
            option = source.options.spell("tag_names", "O,B-PER,I-PER,…")
            raise source.error(f"the tag {name} has no name. List the tags in the order of their ids: {option}.", line)
        named = Counter({name: 1 for name in names.values() if name != UNKNOWN}) + Counter(
            {names[k]: n for k, n in counts.items()}
        )
        meanings = _meanings(source, (), column, named)
        return {number: meanings[names[number]] for number in counts}
    meanings = positional(counts)
    typed = sum(counts[name] for name, tag in meanings.items() if tag.label not in ("", UNTYPED))
    others = [name for name in counts if name not in meanings and name != UNKNOWN]
    if "" not in counts and typed < sum(counts[name] for name in others):
        meanings = bare(counts)
    elif others:
        line, name = _first(blocks, column, others) if blocks else (None, others[0])  # type: ignore[assignment]
        remedy = f"Mend it, or choose another column with {source.options.spell('tag_column', 'N')}."
        raise source.error(f"{excerpt(name)} is not a tag such as O or B-PER. {remedy}", line)
    elif all(tag.label == UNTYPED for tag in meanings.values()):  # bare B, M, E and S with no O
        meanings = {name: Tag(tag.role, WORD) for name, tag in meanings.items()}
    if "0" in counts and "O" in counts and meanings["0"] == OUTSIDE:
        source.diagnostics.add(
            "tags that are the digit 0, read as O", source.place(_first(blocks, column, "0")[0]), counts["0"]
        )
    return meanings | {UNKNOWN: Tag("I", UNKNOWN)}


def _check_tags(source: Source, blocks: Sequence[TokenRows], column: int, meanings: dict[str, Tag]) -> None:
    """PositiveInt the transitions that the file's own scheme forbids."""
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
            source.diagnostics.add(ILL_FORMED, source.place(line))
        carried = tags[-1] if (tags[-1], "") in wrong else ""


def _inherited(names: Sequence[str], meanings: dict[str, Tag], untyped: set[str]) -> list[str]:
    """The `untyped` tags get the type of the one before them, where that has one."""
    found = []
    label = ""
    for name in names:
        label = label if name in untyped else meanings[name].label
        found.append(name if name not in untyped else f"{meanings[name].role}-{label}" if label else f"B-{UNTYPED}")
    return found


def _spans(source: Source, blocks: Sequence[TokenRows], column: int) -> list[list[UnitSpan]]:
    """Each sentence's, from a column of tags."""
    counts = Counter(chain.from_iterable(block.columns[column] for block in blocks))
    if is_bracketed(counts):
        found = [bracketed_spans(block.columns[column]) for block in blocks]
        for block in (block for block, spans in zip(blocks, found, strict=True) if spans is None):
            raise source.error("this sentence's brackets do not pair up. Mend them.", block.lines[0])
        return [spans or [] for spans in found]
    if any(map(_STACKED.search, counts)):
        stacks = {name: _STACKED.split(name) for name in counts}
        layers = [
            _spans(
                source,
                [
                    TokenRows(b.lines, [["".join(stacks[n][depth : depth + 1]) or "O" for n in b.columns[column]]], {})
                    for b in blocks
                ],
                0,
            )
            for depth in range(max(map(len, stacks.values())))
        ]
        return [sorted(chain(*own)) for own in zip(*layers, strict=True)]
    meanings = _meanings(source, blocks, column, counts)
    untyped = {name for name, tag in meanings.items() if tag.label == UNTYPED and tag.role in "IE"}
    if untyped and {tag.label == UNTYPED for tag in meanings.values() if tag.role == "B"} == {False}:  # B-PER I I
        typed = [block._replace(columns=[_inherited(block.columns[column], meanings, untyped)]) for block in blocks]
        return _spans(source, typed, 0)
    _check_tags(source, blocks, column, meanings)
    return [spans_of([meanings[name] for name in block.columns[column]]) for block in blocks]


def _stems(source: Source, words: set[str]) -> dict[str, str]:
    """The tokens without what a corpus adds to every one of them, or nothing if it adds nothing."""
    prefix = _LANGUAGE.match(min(words))
    if prefix and len(words) > 1 and all(word.startswith(prefix[0]) for word in words):
        source.used.append(f"without their prefix {prefix[0]}")
        return {word: word.removeprefix(prefix[0]) or " " for word in words}
    stems = {word: match[1] for word in words if (match := _POSITION.fullmatch(word))}
    return {} if len(stems) < len(words) or are_spaced(stems.values()) or all(map(str.isascii, stems)) else stems


def _with_emoji_whole(source: Source, block: TokenRows, token: int) -> TokenRows:
    """A tool that counts UTF-16 units gives each half of an emoji a row. The first row takes both."""
    words = list(block.columns[token])
    kept = []
    for index, word in enumerate(words):
        if index and _HALVES.fullmatch(words[index - 1] + word):
            words[index - 1] = with_halves_joined(words[index - 1] + word)
            source.diagnostics.add("emoji that were split over two rows, joined", source.place(block.lines[index]))
        else:
            kept.append(index)
    columns = [words if n == token else column for n, column in enumerate(block.columns)]
    return TokenRows([block.lines[n] for n in kept], [[column[n] for n in kept] for column in columns], block.meta)


def documents_of(
    source: Source, blocks: Sequence[TokenRows], token: int, tag: int | None, names: dict[int, str]
) -> list[Document]:
    """`names` gives the other columns to keep."""
    words = set().union(*(block.columns[token] for block in blocks))
    if any("\ud800" <= word <= "\udbff" for word in words):
        blocks = [_with_emoji_whole(source, block, token) for block in blocks]
    found = [list[UnitSpan]()] * len(blocks) if tag is None else _spans(source, blocks, tag)
    stems = _stems(source, words)
    spaced = source.options.spaces
    if spaced is None:
        spaced = are_spaced(stems.get(word, word) for block in spread_sample(blocks) for word in block.columns[token])
    return [
        from_tokens(
            [stems[word] for word in columns[token]] if stems else columns[token],
            spans,
            spaced,
            columns={name: list(columns[index]) for index, name in names.items()},
            meta=meta,
            place=Location(source.name, lines[0], lines[-1] - lines[0] == len(lines) - 1),
        )
        for (lines, columns, meta), spans in zip(blocks, found, strict=True)
    ]


def read_table(source: Source, blocks: Sequence[TokenRows], header: Sequence[str] | None) -> list[Document]:
    if not blocks:
        return []
    token, tag = _choose_columns(source, blocks, header)
    others = [index for index in range(token + 1, len(blocks[0].columns)) if index != tag]
    names = {n: header[n].strip().lower() if header else "pos" if n == token + 1 else f"column{n + 1}" for n in others}
    return documents_of(source, blocks, token, tag, names)
