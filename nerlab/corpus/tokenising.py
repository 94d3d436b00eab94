"""Finding tokens in raw text, and telling whether a language puts spaces between them."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from nerlab.corpus.document import Document, Offsets

_CJK = (
    "\u2e80-\u2fdf\u3005-\u3007\u3040-\u30ff\u3100-\u312f\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
)
_MARKS = "\u0300-\u036f\u0900-\u0963\u0981-\u0dff\u1ab0-\u1aff\u20d0-\u20ff\ufe00-\ufe0f\U0001f3fb-\U0001f3ff"
_LETTER = rf"(?:[^\W{_CJK}]|[{_MARKS}])"
_CLITIC = rf"(?i:n['’]t|['’](?:s|re|ve|ll|d|m))(?!{_LETTER})"
_TOKEN = re.compile(
    rf"""https?://[^\s{_CJK}]*[\w/](?<![{_CJK}])
    | (?:[A-Za-z]\.){{2,}}(?!{_LETTER})                                   # U.S.
    | (?:Mrs?|Ms|Dr|Prof|St|Jr|Inc|Corp|Co|Ltd)\.
    | \d+(?:[.,:/]\d+)+
    | {_CLITIC}
    | [@\#]?(?:(?!{_CLITIC}){_LETTER})+(?:(?!{_CLITIC})[-'’&]{_LETTER}+)*
    | \.\.+ | --+
    | \S[{_MARKS}]*(?:\u200d\S[{_MARKS}]*)*                               # anything else; an emoji stays whole
    """,
    re.VERBOSE,
)
_HAS_CJK = re.compile(f"[{_CJK}]")
_ENOUGH = 2000  # documents from which to judge a corpus


def tokenise(text: str) -> list[Offsets]:
    """Words, numbers, clitics and punctuation, much as English treebanks have them. A Chinese character is a token."""
    return [match.span() for match in _TOKEN.finditer(text)]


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
