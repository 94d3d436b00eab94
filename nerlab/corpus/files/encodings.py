"""Bytes to text, in whichever encoding they were saved, and never with replacement characters."""

import codecs
import re

from nerlab.errors import Location, NerlabError, NotText, log

_ENCODINGS = ("gb18030", "big5hkscs", "cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_SUPERSETS = {"gbk": "gb18030", "gb2312": "gb18030", "big5": "cp950"}  # files that claim a subset often exceed it
_WORD = re.compile(rb"(?<![^\s])[!-~]*+[\x80-\xff]\S*")  # one that is not ASCII
_HALF = re.compile("[\ud800-\udbff]")
# An emoji in CESU-8. A column file may have its halves on two rows.
_SURROGATE = re.compile(rb"\xed[\xa0-\xaf][\x80-\xbf][\0-\x7f]{0,80}\xed[\xb0-\xbf][\x80-\xbf]")
_SAMPLE = 4096  # bytes


def with_halves_joined(text: str) -> str:
    """Join the surrogates as which CESU-8, from Java and old databases, holds an emoji."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _codec(encoding: str, option: str) -> str:
    try:
        "".encode(encoding)
    except LookupError:
        raise NerlabError(f"there is no encoding {encoding!r}. Try gb18030, big5 or cp1252 for {option}.") from None
    name = codecs.lookup(encoding).name
    return _SUPERSETS.get(name, name)


def _is_mostly_utf8(data: bytes, final: bool) -> bool:
    """Damaged UTF-8 is valid in other encodings, and would be read as nonsense."""
    valid, consumed = codecs.utf_8_decode(_SURROGATE.sub(b"", data), "ignore", final)
    return len(valid) - len(valid.encode("ascii", "ignore")) >= 2 * (consumed - len(valid.encode()))


def _guess(data: bytes, final: bool) -> str | None:
    is_wide = b"\0" in data[:_SAMPLE] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_wide and _is_mostly_utf8(data, final):
        return "utf-8"
    import chardet

    sample = data if is_wide else b" ".join(_WORD.findall(data))
    return chardet.detect(sample, include_encodings=_ENCODINGS, no_match_encoding=None, compat_names=False)["encoding"]


class Decoder:
    """Decodes one file, whole or a block at a time. Its encoding is guessed from the first block that is not ASCII.

    `option` is how the user would name an encoding. If it is `lenient`, damaged bytes become lone surrogates.
    """

    def __init__(self, file: str, encoding: str | None, option: str, *, lenient: bool = False) -> None:
        self._file = file
        self._option = option
        self._errors = "surrogateescape" if lenient else "surrogatepass"
        self._line = 1
        self._decoder: codecs.IncrementalDecoder | None = None
        self.guessed: str | None = None  # its encoding, unless that was given or is a form of Unicode
        if encoding:
            self._use(encoding)

    def _use(self, encoding: str) -> None:
        self._encoding = _codec(encoding, self._option)
        self._decoder = codecs.getincrementaldecoder(self._encoding)(self._errors)

    def _choose(self, data: bytes, final: bool) -> None:
        encoding = _guess(data, final)
        is_unicode = bool(encoding and encoding.lower().startswith("utf"))
        if not is_unicode and (b"\0" in data[:_SAMPLE] or data.startswith((b"PK\3\4", b"\x1f\x8b"))):
            raise NotText("this is not a text file. Unpack it, or save it as text or CSV.", Location(self._file))
        if encoding is None:
            cause = "this is not UTF-8, GB18030, Big5 or Windows-1252"
            raise NerlabError(f"{cause}. Name the encoding with {self._option}.", Location(self._file, self._line))
        self._use(encoding)
        if not is_unicode:
            self.guessed = self._encoding
            log.info(f"{self._file}: not UTF-8; guessed {self.guessed} ({self._option} overrides)")

    def decode(self, data: bytes, *, final: bool = True) -> str:
        if self._decoder is None and not (data.isascii() and b"\0" not in data):
            self._choose(data, final)
        try:
            text = self._decoder.decode(data, final) if self._decoder else data.decode()
        except UnicodeDecodeError as error:
            line = self._line + error.object[: error.start].decode(self._encoding, "ignore").count("\n")
            cause = f"this line is not valid {self._encoding.upper()}: it is damaged, or in another encoding"
            remedy = f"Fix it, or name the encoding with {self._option}."
            raise NerlabError(f"{cause}. {remedy}", Location(self._file, line)) from None
        self._line += text.count("\n")
        return with_halves_joined(text) if _HALF.search(text) else text
