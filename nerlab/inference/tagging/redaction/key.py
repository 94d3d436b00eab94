"""The stand-ins of a job, and the way back from them."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from nerlab.errors import Location, NerlabError, readable
from nerlab.files import atomic_file

Edit = tuple[int, int, str]  # a stretch of a text, and what takes its place
_BRACKETED = r"\\?[\[【［]\s*([^\s\[\]【】［］]{1,60}?)[ _]?(\d{1,9})\s*\\?[\]】］]"
_BARE = r"(?<![A-Za-z0-9])([A-Z][A-Z_]{1,30})(\d{1,9})(?![A-Za-z0-9])"
_STAND_IN = re.compile(f"{_BRACKETED}|{_BARE}")  # also as a language model may write one


def edited(text: str, edits: Iterable[Sequence]) -> str:
    """Return a text after some edits, which are in order and do not overlap."""
    parts = []
    done = 0
    for start, end, replacement in edits:
        parts += [text[done:start], replacement]
        done = end
    return "".join([*parts, text[done:]])


def _spelling(found: re.Match[str]) -> str:
    """Return a stand-in without its brackets and its backslashes, in capitals."""
    return "".join(filter(None, found.groups())).replace("\\", "").upper()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:24]


class Key:
    def __init__(self) -> None:
        self._stand_ins: dict[str, str] = {}  # by name
        self._names: dict[str, str] = {}  # by the spelling of its stand-in
        self._exact: dict[str, list[Edit]] = {}  # for each redacted text that the names alone would not give back
        self._taken: set[str] = set()  # the spellings that a text held already
        self._counts = Counter[str]()

    def avoid(self, text: str) -> None:
        """Never give out a stand-in that this text holds."""
        self._taken.update(map(_spelling, _STAND_IN.finditer(text)))

    def _add(self, stand_in: str, name: str) -> None:
        self._stand_ins[name] = stand_in
        self._names[stand_in[1:-1].upper()] = name

    def stand_in(self, name: str, label: str) -> str:
        """Return the stand-in of a name. The first label that it is found with decides."""
        label = re.sub(r"[\s\[\]【】［］\\]", "_", label)[:50]
        while name not in self._stand_ins:
            self._counts[label] += 1
            spelling = f"{label}{self._counts[label]}"
            if spelling.upper() not in self._taken and spelling.upper() not in self._names:
                self._add(f"[{spelling}]", name)
        return self._stand_ins[name]

    def names(self) -> dict[str, str]:
        """Return the label of each name."""
        return {name: stand_in[1:-1].rstrip("0123456789") for name, stand_in in self._stand_ins.items()}

    def _by_names(self, text: str) -> str:
        return _STAND_IN.sub(lambda found: self._names.get(_spelling(found), found[0]), text)

    def note(self, text: str, edits: Sequence[Edit]) -> str:
        """Return a text after its edits, and remember how to give back a wrapped name or a literal stand-in."""
        redacted = edited(text, edits)
        if self._by_names(redacted) == text:
            if self._exact:
                self._exact.pop(_digest(redacted), None)
            return redacted
        undoing = []
        shift = 0
        for start, end, replacement in edits:
            undoing.append((start + shift, start + shift + len(replacement), text[start:end]))
            shift += len(replacement) - (end - start)
        self._exact[_digest(redacted)] = undoing
        return redacted

    def restore(self, text: str) -> str:
        undoing = self._exact.get(_digest(text)) if self._exact else None
        return self._by_names(text) if undoing is None else edited(text, undoing)

    def save(self, path: Path) -> None:
        """Only its owner can read the file."""
        content = {"names": {stand_in: name for name, stand_in in self._stand_ins.items()}, "exact": self._exact}
        with atomic_file(path, private=True) as file:
            file.write(json.dumps(content, ensure_ascii=False, indent=1).encode(errors="backslashreplace"))

    @classmethod
    def read(cls, path: Path) -> "Key":
        key = cls()
        with readable(path):
            content = path.read_bytes()
        try:
            stored = json.loads(content)
            for stand_in, name in stored["names"].items():
                key._add(stand_in, str(name))
            key._exact = dict(stored["exact"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise NerlabError("this is not a key of stand-ins. Name another file.", Location(str(path))) from None
        return key
