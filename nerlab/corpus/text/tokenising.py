"""Finding tokens in raw text, and telling whether a language puts spaces between them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import islice

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Offsets

CJK = "\u2e80-\u2fdf\u3005-\u3007\u3040-\u30ff\u3100-\u312f\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
INNER_MARKS = "-'’&.,:/"  # punctuation that may stand inside a token, as in "well-known" and "3.5"
_COMBINING = "\u0300-\u036f\u0900-\u0963\u0981-\u0dff\u1ab0-\u1aff\u20d0-\u20ff\ufe00-\ufe0f\U0001f3fb-\U0001f3ff"
_POINTS = (  # of Cyrillic, Hebrew, Arabic, Syriac and Thai; the soft hyphen; and the two joiners
    "\u0483-\u0489\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\u0610-\u061a\u064b-\u065f\u0670\u06d6-\u06dc"
    "\u06df-\u06e8\u06ea-\u06ed\u0730-\u074a\u0e31\u0e34-\u0e3a\u0e47-\u0e4e\u1dc0-\u1dff\u00ad\u200c\u200d"
)
_HAS_CJK = re.compile(f"[{CJK}]")
_ENOUGH = 2000  # documents from which to judge a corpus
_RARELY = 20  # a mark is always cut off if it stands alone this many times as often as inside a token


@cache
def _token_pattern(with_points: bool) -> re.Pattern[str]:
    letter = rf"(?:[^\W{CJK}]|[{_COMBINING}{_POINTS if with_points else ''}])"
    clitic = rf"(?i:n['’]t|['’](?:s|re|ve|ll|d|m))(?!{letter})"
    return re.compile(
        rf"""https?://[^\s{CJK}]*[\w/](?<![{CJK}])
        | (?:[A-Za-z]\.){{2,}}(?!{letter})                                   # U.S.
        | (?:Mrs?|Ms|Dr|Prof|St|Jr|Inc|Corp|Co|Ltd)\.
        | \d+(?:[.,:/]\d+)+
        | {clitic}
        | [@\#]?(?:(?!{clitic}){letter})+(?:(?!{clitic})[-'’&]{letter}+)*
        | \.\.+ | --+
        | \S[{_COMBINING}]*(?:\u200d\S[{_COMBINING}]*)*                      # anything else; an emoji stays whole
        """,
        re.VERBOSE,
    )


def tokenise(text: str, separators: str = "", *, with_points: bool = True) -> list[Offsets]:
    """Words, numbers, clitics and punctuation, much as English treebanks have them. A Chinese character is a token.

    Each mark in `separators` is a token by itself wherever it stands. Without `with_points`, a word is cut at its
    vowel points and joiners, as models of formats 1 and 2 have it.
    """
    tokens = [match.span() for match in _token_pattern(with_points).finditer(text)]
    if not separators:
        return tokens
    marks = re.escape(separators)
    parts = re.compile(f"[{marks}]|[^{marks}]+")
    return [part.span() for start, end in tokens for part in parts.finditer(text, start, end)]


def learn_separators(documents: Sequence[Document]) -> str:
    """The inner marks at which these documents' tokens are always cut, or at which their entities start or end."""
    alone: Counter[str] = Counter()
    inside: Counter[str] = Counter()
    at_edges: set[str] = set()
    for document in spread_sample(documents):
        if document.tokens is None:
            at_edges.update(_marks_at_edges(document))
        for word in document.words:
            if len(word) == 1:
                alone[word] += 1
            elif any(map(str.isalnum, word)):
                inside.update(set(word))
    return "".join(mark for mark in INNER_MARKS if mark in at_edges or alone[mark] > _RARELY * inside[mark] + 2)


def _marks_at_edges(document: Document) -> set[str]:
    """The characters on each side of the entity edges that fall inside a token."""
    boundaries = {edge for token in tokenise(document.text) for edge in token}
    edges = {edge for span in document.entities for edge in (span.start, span.end)}
    return {character for edge in edges - boundaries for character in document.text[edge - 1 : edge + 1]}


def share_inside_tokens(documents: Sequence[Document]) -> float:
    """Of the entities, those that start or end inside a token."""
    separators = learn_separators(documents)
    cutting = []
    for document in spread_sample(documents):
        tokens = tokenise(document.text, separators) if document.tokens is None else document.tokens
        inside = {offset for start, end in tokens for offset in range(start + 1, end)} if document.entities else set()
        cutting += [span.start in inside or span.end in inside for span in document.entities]
    return sum(cutting) / max(len(cutting), 1)


def are_spaced(words: Iterable[str]) -> bool:
    """Whether tokens should be joined with spaces: not if a fifth are Chinese, or if all are single characters."""
    words = list(words)
    chinese = sum(1 for word in words if _HAS_CJK.search(word))
    return 5 * chinese < len(words) and any(len(word) > 1 for word in words)


def spread_sample(items: Sequence) -> Iterable:
    return islice(items, 0, None, len(items) // _ENOUGH + 1)


def is_spaced(documents: Sequence[Document]) -> bool:
    """Whether a corpus is in a language that is written with spaces."""
    return are_spaced(
        document.text[start:end]
        for document in spread_sample(documents)
        for start, end in (document.tokens or tokenise(document.text[:1000]))
    )


def is_chinese(documents: Sequence[Document]) -> bool:
    """Whether Chinese characters make up a good part of a corpus, with too few kana for it to be Japanese."""
    text = "".join(document.text[:1000] for document in spread_sample(documents))
    han = len(re.findall("[\u4e00-\u9fff]", text))
    kana = len(re.findall("[\u3040-\u30ff]", text))
    return 5 * han > len(text) and 10 * kana < han
