"""Cutting a document into the sentences and units that a model tags."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from nerlab.corpus.text.cleaning import EMOJIS, INVISIBLE
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Offsets, Span
from nerlab.corpus.text.tokenising import spread_sample, tokenise
from nerlab.errors import NerlabError
from nerlab.settings import PositiveInt

_MARKS = "。！？；!?."
_PAUSES = frozenset("，、：,;:")
LONGEST_SENTENCE = 2000  # units that a model takes at once
_CLOSERS = "”’」』）》\"') "
SPACE = re.compile(r"\s")
_LINE_BREAK = re.compile(r"[\n\r]+")
_SENTENCE_END = re.compile(
    r"""[。！？；]+[”’」』）》]*|[!?]+["')]*(?=\s|[^\x00-\x7f])|(?<![A-Z])\.["')]*(?=\s+\W?[A-Z])"""
)
_WIDE_SPACE = re.compile(r"[^\S\x00-\x7f]")
_TITLE = re.compile(r"《[^《》]{1,60}》|〈[^〈〉]{1,60}〉")
IN_A_LATIN_NAME = re.compile(r"(?<=[A-Za-zÀ-ɏ.&])[ \xa0](?=[A-Za-zÀ-ɏ0-9&])|(?<=[0-9])[ \xa0](?=[A-Za-z])")
_ENOUGH_MARKS = 10  # a rarer mark is treated as the marks in general are


def _full_stops(line: str) -> Collection[int]:
    """The offsets at which sentencex, which knows the abbreviations, ends a sentence."""
    import sentencex

    plain = _WIDE_SPACE.sub(" ", line).encode(errors="replace").decode()  # it slices such a space in half
    try:
        found = sentencex.get_sentence_boundaries("en", plain)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's panic, which cannot be imported and is no Exception
            raise
        return range(len(line) + 1)
    return {part["start_index"] + len(part["text"].rstrip()) for part in found}


def sentence_ends(text: str, start: int, stop: int) -> Iterator[re.Match[str]]:
    """The marks that end a sentence between two offsets. A full stop after an abbreviation does not."""
    full_stops: Collection[int] | None = None
    for match in _SENTENCE_END.finditer(text, start, stop):
        if match[0][0] != ".":
            yield match
            continue
        if full_stops is None:
            full_stops = _full_stops(text[start:stop])
        if match.end() - start in full_stops:
            yield match


def usual_marks(documents: Sequence[Document]) -> str:
    """The marks after which these documents' lines end, four times in five or more."""
    inner = Counter[str]()
    final = Counter[str]()
    for document in spread_sample(documents):
        for line in _LINE_BREAK.split(document.text):
            line = line.rstrip(_CLOSERS)
            inner.update(match[0][0] for match in sentence_ends(line, 0, len(line)) if match.end() < len(line))
            final.update(mark for mark in line[-1:] if mark in _MARKS)
    in_general = final.total() >= 4 * inner.total()
    return "".join(
        mark
        for mark in _MARKS
        if (final[mark] >= 4 * inner[mark] if final[mark] + inner[mark] >= _ENOUGH_MARKS else in_general)
    )


def _kind(space: str) -> str:
    return space if space == "\t" else " "


def inner_spaces(texts: Iterable[str]) -> str:
    """Return the kinds of white space in these names, apart from that between Latin words: a tab, or a space."""
    names = (IN_A_LATIN_NAME.sub("", text.strip()) for text in texts)
    return "".join(sorted({_kind(space) for name in names for space in SPACE.findall(name)}))


class Sentence(NamedTuple):
    """Units, with their offsets in the document's text. Characters are held as one string."""

    units: Sequence[str]
    starts: Sequence[int]
    ends: Sequence[int]
    columns: tuple[Sequence[str], ...] = ()  # those that the splitter names, with a value for each unit

    def part(self, start: int, end: int) -> "Sentence":
        columns = tuple(column[start:end] for column in self.columns)
        return Sentence(self.units[start:end], self.starts[start:end], self.ends[start:end], columns)


@dataclass(frozen=True)
class Splitter:
    """A line is cut after each of the `marks`, and one of more than `max_length` units after every sentence in it.

    `spaces` says whether white space is a unit to "tag", is there to "skip", or is where to "cut" a sentence. `joins`
    is the white space that an entity may hold.
    """

    unit: Literal["char", "token"]
    spaces: Literal["tag", "skip", "cut"]
    max_length: PositiveInt
    columns: list[str] = field(default_factory=list)  # those of a document that a token model reads, such as "pos"
    marks: str | None = None  # None cuts long lines only, and after abbreviations too
    joins: str = "\t "
    simplified: dict[str, str] = field(default_factory=dict)  # a Simplified character for each Traditional one

    separators: str = ""  # marks that are always a token by themselves, as the hyphen is in some corpora
    cleans: bool = False  # whether it ignores invisible characters, and keeps titles and pointed words whole
    unpads: bool = False  # whether it ignores the spaces of Chinese that has one after each word
    whole_words: bool = False  # whether a character model's entities never cut a Latin word
    latin_names: bool = False  # whether they may hold the space between two Latin words, and never have one at an edge
    skips_emoji: bool = False  # a character model would take one for a rare character of a name

    def tokenise(self, text: str) -> list[Offsets]:
        return tokenise(text, self.separators, with_points=self.cleans)

    @cached_property
    def _breaks(self) -> re.Pattern[str]:
        return SPACE if self.spaces == "cut" else _LINE_BREAK if "\t" in self.joins else re.compile(r"[\n\r\t]+")

    @cached_property
    def _traditional(self) -> tuple[re.Pattern[str], dict[int, str]]:
        """What may be a Traditional character, and the table. A regular expression is quick on a range alone."""
        listed = re.escape("".join(character for character in self.simplified if character <= "\uffff"))
        return re.compile(f"[{listed}\U00020000-\U0003ffff]"), {ord(a): b for a, b in self.simplified.items()}

    @cached_property
    def _inner_mark(self) -> re.Pattern[str]:
        return re.compile(f"[{re.escape(self.marks)}]." if self.marks else "$.", re.DOTALL)

    @cached_property
    def _needs_care(self) -> re.Pattern[str]:
        traditional = self._traditional[0].pattern[1:-1]
        return re.compile(f"[\\s{INVISIBLE}{EMOJIS}{traditional}{re.escape(self.marks or '')}]")

    def is_plain(self, text: str) -> bool:
        """Whether a text is one sentence of characters, with nothing to skip, to fold or to cut at."""
        if self.unit != "char" or not 0 < len(text) <= self.max_length:
            return False
        found = self._needs_care.search(text)
        return found is None or (found.end() == len(text) and found[0] in (self.marks or ""))

    def simplify(self, text: str) -> str:
        pattern, table = self._traditional
        return text.translate(table) if pattern.search(text) else text

    def gaps(self, entity: str) -> list[int]:
        """Return the offsets in an entity's text just after each white space that it may not hold."""
        return [space.end() for space in SPACE.finditer(entity) if not self._may_hold(entity, space.start())]

    def _may_hold(self, entity: str, offset: int) -> bool:
        is_joined = _kind(entity[offset]) in self.joins
        if not self.latin_names:
            return is_joined
        return 0 < offset < len(entity) - 1 and (is_joined or bool(IN_A_LATIN_NAME.match(entity, offset)))

    def units(self, document: Document) -> Sentence:
        text = self.simplify(document.text)
        keep_spaces = self.spaces == "tag"
        if self.unit == "token":
            tokens = self.tokenise(text) if document.tokens is None else document.tokens
            if tokens and (missing := [name for name in self.columns if name not in document.columns]):
                remedy = "Give a column file that has it, or train with data.columns=[]."
                raise NerlabError(f"this model reads a {missing[0]} column, which is absent. {remedy}", document.place)
            columns = tuple(document.columns.get(name, ()) for name in self.columns)
            return Sentence([text[a:b] for a, b in tokens], [a for a, _ in tokens], [b for _, b in tokens], columns)
        if not (_LINE_BREAK if keep_spaces else SPACE).search(text):
            return Sentence(text, range(len(text)), range(1, len(text) + 1))
        starts = [i for i, c in enumerate(text) if (c not in "\r\n" if keep_spaces else not c.isspace())]
        return Sentence("".join([text[i] for i in starts]), starts, [i + 1 for i in starts])

    def _ends(self, text: str, start: int, stop: int, is_long: bool) -> list[int]:
        if self.marks is None:
            return [match.end() for match in _SENTENCE_END.finditer(text, start, stop)] if is_long else []
        ends = [match.end() for match in sentence_ends(text, start, stop) if is_long or match[0][0] in self.marks]
        if not (self.cleans and ends):
            return ends
        titles = _TITLE.finditer(text, start, stop)
        in_titles = {offset for title in titles for offset in range(title.start() + 1, title.end() + 1)}
        return [end for end in ends if end not in in_titles]

    def training_sentences(self, document: Document) -> list[Sentence]:
        """Return a labelled document's sentences. A very long one is cut into clauses, but never inside an entity."""
        sentences = self.sentences(document, document.entities)
        long = (sentence for sentence in sentences if len(sentence.units) > LONGEST_SENTENCE)
        cuts = [cut for sentence in long for cut in _clause_cuts(sentence, min(self.max_length, LONGEST_SENTENCE))]
        return self.sentences(document, document.entities, cuts) if cuts else sentences

    def sentences(
        self, document: Document, keep_whole: Sequence[Span] = (), cuts: Collection[int] = ()
    ) -> list[Sentence]:
        """It is also cut at the offsets in `cuts`, and never inside a span of `keep_whole`."""
        whole = self.units(document)
        text = document.text
        if not text or text.isspace() or not whole.units:
            return []
        if len(whole.units) <= self.max_length and not (
            cuts or self._breaks.search(text) or self._inner_mark.search(text)
        ):
            return [whole]
        found = self._cut(whole, text, keep_whole, cuts)
        if self.spaces == "tag" and self.marks is not None:  # white space at a cut is no unit of either side
            found = [part for sentence in found if (part := _trimmed(sentence)).units]
        return found

    def _cut(self, whole: Sentence, text: str, keep_whole: Sequence[Span], cuts: Collection[int]) -> list[Sentence]:
        """Cut a text's units into lines, and each line into sentences."""
        spans = sorted(span.key for span in keep_whole)
        opened = [start for start, _, _ in spans]
        reach = [0, *accumulate((end for _, end, _ in spans), max)]

        def pieces(offsets: Iterable[int], first: int, stop: int) -> Iterator[tuple[int, int]]:
            inner = (unit for offset in offsets if first < (unit := bisect_left(whole.starts, offset)) < stop)
            free = (u for u in inner if reach[bisect_left(opened, whole.ends[u - 1])] <= whole.starts[u])
            return pairwise(sorted({first, *free, stop}))

        def in_line(first: int, stop: int) -> Iterator[tuple[int, int]]:
            ends = self._ends(text, whole.starts[first], whole.ends[stop - 1], stop - first > self.max_length)
            return pieces(ends, first, stop)

        lines = pieces([*cuts, *(match.end() for match in self._breaks.finditer(text))], 0, len(whole.units))
        return [whole.part(*piece) for line in lines for piece in in_line(*line)]


def _clause_cuts(sentence: Sentence, length: int) -> Iterator[int]:
    """Yield offsets about `length` units apart, each after a comma or the like where one is near."""
    first = 0
    while len(sentence.units) - first > length:
        ends = range(first + length, first + length // 2, -1)
        first = next((end for end in ends if sentence.units[end - 1] in _PAUSES), first + length)
        yield sentence.starts[first]


def _trimmed(sentence: Sentence) -> Sentence:
    text = "".join(sentence.units)
    return sentence.part(len(text) - len(text.lstrip()), len(text.rstrip()))
