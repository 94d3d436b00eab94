"""The normal form in which text meets vocabularies and word lists. It is never shown to the user."""

import unicodedata
from collections.abc import Mapping
from importlib.resources import files
from itertools import groupby

import numpy as np

from nerlab.lexicon.columns import code_points, text_of

# Outside these lie only ideographs and syllables, which no folding changes, and private or unassigned code points.
_FOLDED_RANGES = (
    (0, 0x3400),
    (0xA000, 0xAC00),
    (0xF900, 0x12000),
    (0x16000, 0x17000),
    (0x1C000, 0x20000),
    (0x2F800, 0x2FA20),
)
_REAL_USE = 0.1  # as a share of the other form's uses


class _Folding(dict[int, str]):
    """A table for `str.translate` that fills itself. It keeps a character for a character, so offsets hold."""

    def __init__(self, lower: bool, zeros: bool) -> None:
        self.lower = lower
        self.zeros = zeros

    def __missing__(self, code: int) -> str:
        character = chr(code)
        for change in (lambda c: unicodedata.normalize("NFKC", c), str.lower if self.lower else str):
            character = changed if len(changed := change(character)) == 1 else character
        folded = " " if character.isspace() and character != "\n" else character
        folded = "0" if self.zeros and folded.isdecimal() else folded
        self[code] = folded
        return folded


_TABLES = {(case, digits): _Folding(not case, not digits) for case in (False, True) for digits in (False, True)}


def fold(text: str, *, keep_case: bool = False, keep_digits: bool = False) -> str:
    """Fold width and case, every digit to 0, and all white space but the line feed to a space."""
    return text.translate(_TABLES[keep_case, keep_digits])


_FOLDED = np.zeros(0x110000, np.uint32)  # for each code point that has been met, its folded one


def fold_characters(text: str) -> str:
    """`fold` for a long text, in whole-array steps."""
    codes = code_points(text)
    folded = _FOLDED.take(codes)
    if not folded.all():
        new = np.unique(codes[folded == 0])
        _FOLDED[new] = code_points(fold("".join(map(chr, new.tolist()))))
        folded = _FOLDED.take(codes)
    return text_of(folded)


def folded_code_points(least: int) -> np.ndarray:
    """Return a table of `least` code points or more, folded. All those beyond it stay as they are."""
    table = np.arange(max(least, _FOLDED_RANGES[-1][1] + 1))
    changing = text_of(np.concatenate([np.arange(*bounds) for bounds in _FOLDED_RANGES]))
    table[code_points(changing)] = code_points(fold(changing))
    return table


def _class(character: str) -> str:
    if character.isdecimal() or character in "〇○零一二三四五六七八九十百千万亿":
        return "0" if character.isdecimal() else "一"
    return {"Lu": "A", "Ll": "a", "Lo": "字"}.get(unicodedata.category(character), "-" if character == "-" else ".")


def shape(word: str) -> str:
    """The classes of a word's characters, with repeats merged: "Aa", "0.0", "字"."""
    return "".join(name for name, _ in groupby(map(_class, word)))


def simplified_characters(counts: Mapping[str, int]) -> dict[str, str]:
    """OpenCC's Simplified form of each Traditional character.

    Simplified text may use a few of them too, such as 乾 and 於. One of those is left as it is only if the training
    text, whose characters have these `counts`, makes real use of both forms.
    """
    table = (files("opencc") / "dictionary" / "TSCharacters.txt").read_text("utf-8")
    found = {}
    for traditional, *forms in (line.split() for line in table.splitlines() if line.strip()):
        simplified = next((form for form in forms if form != traditional), None)
        if simplified is None:
            continue
        rarer, commoner = sorted(counts.get(form, 0) for form in (traditional, simplified))
        uses_both = rarer > 0 and rarer >= _REAL_USE * commoner
        if not (traditional in forms and uses_both):
            found[traditional] = simplified
    return found
