"""Telling phone, ID and card numbers by their shape, however their digits are grouped.

A wrong check digit does not count against a number, since people mistype.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator

from nerlab.errors import NerlabError

_GROUP = re.compile(r"\d+[XxⅩⅹ×]?|[XxⅩⅹ×]")
_LONGEST = 19  # digits
_MONTH_AND_DAY = r"(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_ID = re.compile(rf"[1-9]\d{{5}}((18|19|20)\d{{9}}[\dX]|\d\d{_MONTH_AND_DAY}\d{{3}})|\d{{17}}X")  # GB 11643
_CARD = re.compile(r"(2[2-7]|[3-69]\d)\d{13,17}|3[0689]\d{12}")
_MOBILE = re.compile(r"((00)?86)?1[3-9]\d{9}")
_LANDLINE = re.compile(r"0(10|2\d|[3-9]\d\d)[1-9]\d{6,7}")
_DIALLED = re.compile(r"(00|86|0[1-9]|[48]00)\d{7,13}")
_AMERICAN = re.compile(r"\(?\d{3}(\) ?|[-.])\d{3}[-.]\d{4}")
_DECIMAL = re.compile(r"\d+[.．]\d+")


def _is_valid_phone(number: str, region: str) -> bool:
    try:
        import phonenumbers
    except ModuleNotFoundError:
        raise NerlabError("finding phone numbers needs a library. Run `pip install phonenumbers`.") from None
    try:
        return phonenumbers.is_valid_number(phonenumbers.parse(number, region))
    except phonenumbers.NumberParseException:
        return False


def _is_phone(digits: str, written: str) -> bool:
    """Without a + or a prefix for dialling, any ten digits might be a valid number, so those are not asked about."""
    if _MOBILE.fullmatch(digits) or _LANDLINE.fullmatch(digits):
        return True
    if "+" in written[:2]:
        return _is_valid_phone(f"+{digits}", "CN")
    if _AMERICAN.fullmatch(written):
        return _is_valid_phone(digits, "US")
    return bool(_DIALLED.fullmatch(digits)) and any(_is_valid_phone(digits, region) for region in ("CN", "TW"))


SHAPES: dict[str, Callable[[str, str], object]] = {  # each takes a number's digits, and the number as it is written
    "phone": _is_phone,
    "id_shape": lambda digits, _: _ID.fullmatch(digits),
    "card_shape": lambda digits, written: _CARD.fullmatch(digits) and not _DECIMAL.fullmatch(written),
}


def _digits(group: str) -> str:
    return group if group.isascii() and group.isdecimal() else "".join(str(unicodedata.digit(c, "X")) for c in group)


def _opening(run: str, start: int, end: int) -> int:
    """Return the start of a number, with the + or the bracket that belongs to it."""
    while start and (run[start - 1] in "+＋" or (run[start - 1] in "(（" and re.search("[)）]", run[start:end]))):
        start -= 1
    return start


def stretches_of_shape(shape: str, run: str) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each stretch of whole groups, in a run of digits, that has one of the `SHAPES`."""
    groups = [(*group.span(), _digits(group[0])) for group in _GROUP.finditer(run)]
    for first, (opening, _, _) in enumerate(groups):
        digits = ""
        for _, end, group in groups[first : first + _LONGEST]:
            digits += group
            if len(digits) > _LONGEST:
                break
            start = _opening(run, opening, end)
            written = unicodedata.normalize("NFKC", run[start:end])
            if digits.endswith("X") and shape != "id_shape":  # as in 13812345678x2
                digits, end, written = digits[:-1], end - 1, written[:-1]
            if len(digits) > 6 and SHAPES[shape](digits, written):
                yield start, end
