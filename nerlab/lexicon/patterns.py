"""Regular expressions as they should work on Chinese text, and the check digits that a match may have to pass."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from nerlab.corpus.text.tokenising import CJK
from nerlab.lexicon.numbers import SHAPES, stretches_of_shape

_BOUNDARY = rf"(?:\b|(?<=[{CJK}])|(?=[{CJK}]))"  # to Python a Chinese character is a letter, so no word ends beside one
_PARTS = re.compile(r"\[\^?\]?(?:\\.|[^\]\\])*\]|\\.", re.DOTALL)  # a class, in which \b is a backspace; or an escape
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if re.fullmatch(r"[\w@.+-]", chr(code - 0xFEE0))}
_ID_WEIGHTS = [pow(2, 17 - place, 11) for place in range(18)]


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(_PARTS.sub(lambda part: _BOUNDARY if part[0] == r"\b" else part[0], pattern))


def narrowed(text: str) -> str:
    """With full-width letters and digits as ASCII, a character for a character."""
    return text.translate(_NARROW)


def matches(pattern: str, text: str, narrow: str) -> Iterator[tuple[int, int]]:
    """Where it matches the text, as that stands or `narrow`."""
    for version in dict.fromkeys((text, narrow)):
        yield from (found.span() for found in _compiled(pattern).finditer(version) if found[0])


def _passes_luhn(text: str) -> bool:
    digits = [int(character) for character in reversed(text) if character.isdecimal()]
    return sum(sum(divmod(digit * (1 + place % 2), 10)) for place, digit in enumerate(digits)) % 10 == 0


def _is_id_card(text: str) -> bool:
    """GB 11643-1999, whose last character is the check digit of ISO 7064, MOD 11-2."""
    values = [10 if character in "Xx" else int(character) for character in re.findall(r"[\dXx]", narrowed(text))]
    return len(values) == len(_ID_WEIGHTS) and sum(map(int.__mul__, values, _ID_WEIGHTS)) % 11 == 1


_CHECK_DIGITS: dict[str, Callable[[str], bool]] = {"luhn": _passes_luhn, "id_card": _is_id_card}
CHECKS = (*_CHECK_DIGITS, *SHAPES)


def passing(check: str, text: str) -> Iterable[tuple[int, int]]:
    """Return the start and end of each part of a match that passes a rule's check, or has no check to pass."""
    if check in SHAPES:
        return stretches_of_shape(check, text)
    return [(0, len(text))] if not check or _CHECK_DIGITS[check](text) else []
