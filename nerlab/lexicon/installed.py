"""A lexicon that a model names in place of holding it: the installed jieba's dictionary, by its checksum."""

import hashlib
import json
from collections.abc import Callable

from nerlab import cache
from nerlab.errors import NerlabError
from nerlab.files import sha256
from nerlab.lexicon.wordlist import Lexicon, lexicon_file

_PACKAGE = "jieba"


def _checksum(table: bytes) -> str:
    return hashlib.sha256(table).hexdigest()


def _table(simplify: Callable[[str], str]) -> str:
    return Lexicon.read(_PACKAGE).simplified(simplify).dumps()


def reference_to(table: bytes, simplify: Callable[[str], str]) -> bytes | None:
    """What stands for a saved lexicon, if that is jieba's and nothing more."""
    if _table(simplify).encode() != table:
        return None
    entry = {"package": _PACKAGE, "sha256": sha256(lexicon_file(_PACKAGE)), "prepared": _checksum(table)}
    return json.dumps(entry, indent=2).encode()


def table_of(reference: bytes, simplify: Callable[[str], str]) -> bytes:
    """The saved lexicon that a reference stands for. Preparing it takes a second or two, so it is cached."""
    entry = json.loads(reference)
    if sha256(lexicon_file(_PACKAGE)) != entry["sha256"]:
        raise NerlabError("this model needs the dictionary of jieba 0.42.1, and finds another. Install that version.")
    path = cache.entry("lexicons", reference)
    table = cache.recall(path)
    if table is None or _checksum(table) != entry["prepared"]:
        table = _table(simplify).encode()
        cache.remember(path, table)
    return table
