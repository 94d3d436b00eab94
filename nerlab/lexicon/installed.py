"""A lexicon that a model names in place of holding it: the installed jieba's dictionary, by its checksum."""

import json
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter

from nerlab.errors import NerlabError
from nerlab.files import sha256
from nerlab.lexicon.wordlist import Lexicon, lexicon_file

_PACKAGE = "jieba"


def reference_to(table: bytes, simplify: Callable[[str], str]) -> bytes | None:
    """What stands for a saved lexicon, if that is jieba's and nothing more."""
    if Lexicon.read(_PACKAGE).simplified(simplify).dumps().encode() != table:
        return None
    entry = {"package": _PACKAGE, "sha256": sha256(lexicon_file(_PACKAGE))}
    return json.dumps(entry, indent=2).encode()


class InstalledLexicon(Lexicon):
    """The lexicon that a reference stands for. It is read on first use, which a compiled model may never make."""

    def __init__(self, reference: bytes, simplify: Callable[[str], str]) -> None:
        self._reference = reference
        self._simplify = simplify

    @cached_property
    def _lexicon(self) -> Lexicon:
        if sha256(lexicon_file(_PACKAGE)) != json.loads(self._reference)["sha256"]:
            raise NerlabError(
                "this model needs the dictionary of jieba 0.42.1, and finds another. Install that version."
            )
        return Lexicon.read(_PACKAGE).simplified(self._simplify)

    words, counts, classes = (property(attrgetter(f"_lexicon.{name}")) for name in ("words", "counts", "classes"))
