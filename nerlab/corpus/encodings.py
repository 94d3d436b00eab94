"""Bytes to text, in whichever encoding they were saved, and never with replacement characters."""

import codecs
import re
from collections import Counter
from contextlib import suppress

from nerlab.errors import Location, NerlabError, NotText

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ALIASES = {"gbk": "gb18030", "gb2312": "gb18030", "big5": "cp950"}  # files that claim a subset often exceed it
# Each Chinese encoding keeps its punctuation and everyday characters in known ranges.
_EVERYDAY = {
    "gb18030": re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "big5": re.compile(rb"[\xa1\xa2\xa4-\xc5].|\xc6[\x40-\x7e]", re.DOTALL),
}
_WESTERN = re.compile("[À-ÿŠšŽžŒœ–—‘’“”„…•€£°«»¡¿§©®™½·\xa0]")
_NON_ASCII = re.compile(r"[^\x00-\x7f]+")
_SAMPLE = 20_000


_SURROGATES = re.compile(rb"(\xed[\xa0-\xbf][\x80-\xbf])+")


def _join_surrogates(error: UnicodeError) -> tuple[str, int]:
    """CESU-8, which Java and old databases write, has an emoji as two surrogates of three bytes each.

    In a column file they may be on two lines, so a half by itself is kept, for the reader to join.
    """
    if not isinstance(error, UnicodeDecodeError) or not (found := _SURROGATES.match(error.object, error.start)):
        raise error
    return with_halves_joined(found[0].decode("utf-8", "surrogatepass")), found.end()


def with_halves_joined(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


codecs.register_error("nerlab.cesu8", _join_surrogates)


def errors_for(codec: str) -> str:
    """The error handler with which a codec is used. It is strict, but for taking CESU-8 as UTF-8."""
    return "nerlab.cesu8" if codec == "utf-8" else "strict"


def _plausibility(text: str, encoding: str) -> float:
    """The share of the text's non-ASCII characters that real text in this encoding would have, from 0 to 1."""
    good = total = 0.0
    for match in _NON_ASCII.finditer(text):
        run = match[0][:_SAMPLE]
        total += len(run)
        if encoding == "cp1252":  # accented letters come in ones and twos, beside ASCII ones
            beside = text[match.start() - 1 : match.start()] + text[match.end() : match.end() + 1]
            natural = len(run) == 1 or (len(run) <= 3 and any(map(str.isalpha, beside)))
            good += natural * len(_WESTERN.findall(run))
        else:
            codec = _ALIASES.get(encoding, encoding)
            weights = {
                c: 1
                if _EVERYDAY[encoding.removesuffix("hkscs")].fullmatch(c.encode(codec, "replace"))
                else 0.3 * _is_han(c)
                for c in set(run)
            }
            in_a_word = len(run) == 1 and text[match.start() - 1 : match.start()].isalpha()
            good += sum(weights[c] * n for c, n in Counter(run).items()) * (0.5 if in_a_word else 1)
        if total > _SAMPLE:
            break
    return good / total if total else 0


def _is_han(character: str) -> bool:
    return "\u4e00" <= character <= "\u9fff"


def is_damaged_utf8(data: bytes) -> bool:
    """Rather than text in another encoding."""
    lenient = data.decode("utf-8", "ignore")
    return sum(map(len, _NON_ASCII.findall(lenient))) > 2 * (len(data) - len(lenient.encode()))


def _guess(data: bytes, file: str, option: str, failure: UnicodeDecodeError) -> tuple[str, str]:
    place = Location(file, data.count(b"\n", 0, failure.start) + 1)
    if is_damaged_utf8(data):
        raise NerlabError("this is UTF-8 with damaged bytes, or mixed with another encoding. Mend this line.", place)
    readings = []
    for encoding in (*_EVERYDAY, "cp1252"):
        for name in (encoding, "big5hkscs") if encoding == "big5" else (encoding,):  # with Hong Kong's characters
            with suppress(UnicodeDecodeError):
                text = data.decode(_ALIASES.get(name, name))
                readings.append((_plausibility(text, name), name, text))
                break
    readings.sort(reverse=True)
    if not readings or readings[0][0] < 0.55:
        raise NerlabError(f"this is not UTF-8, GB18030, Big5 or Windows-1252. Name the encoding with {option}.", place)
    if len(readings) > 1 and readings[0][0] - readings[1][0] < 0.03:
        rivals = " or ".join(f"{name} ({''.join(_NON_ASCII.findall(text))[:8]})" for _, name, text in readings[:2])
        raise NerlabError(f"the encoding could be {rivals}. Name it with {option}.", place)
    return readings[0][2], readings[0][1]


def declared_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even = start[:4096:2].count(0)
    odd = start[1:4096:2].count(0)
    if max(even, odd) > 3 * min(even, odd) and 50 * max(even, odd) > len(start[:4096]) and max(even, odd) > 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def codec_for(encoding: str, option: str) -> str:
    try:
        encoding = "utf-8" if encoding.lower().replace("-", "") == "cesu8" else encoding
        "".encode(encoding)
        name = codecs.lookup(encoding).name
    except LookupError:
        raise NerlabError(f"there is no encoding {encoding!r}. Try gb18030, big5 or cp1252 for {option}.") from None
    return _ALIASES.get(name, name)


def decode(data: bytes, file: str, encoding: str | None, option: str) -> tuple[str, str | None]:
    """The text, and its encoding if that had to be guessed. `option` is how the user would name one."""
    known = encoding or declared_encoding(data)
    guessed = None
    codec = codec_for(known or "utf-8", option)
    try:
        text = data.decode(codec, errors_for(codec))
    except UnicodeDecodeError as error:
        if known:
            line = data[: error.start].decode(codec, "ignore").count("\n") + 1
            raise NerlabError(
                f"this is not valid {known}. Name the right encoding with {option}.", Location(file, line)
            ) from None
        if b"\0" in data[:4096] or data.startswith((b"PK\3\4", b"\x1f\x8b")):
            raise NotText("this is not a text file. Unpack it, or save it as text or CSV.", Location(file)) from None
        text, guessed = _guess(data, file, option, error)
    return text.removeprefix("\ufeff"), guessed
