"""Taking a text, its tokens or its tags out of a record."""

import re
from typing import Any

from nerlab.corpus.formats.offsets.conventions import RawDocument
from nerlab.corpus.formats.records.flattening import ORIGIN, is_words
from nerlab.corpus.formats.records.items import whole
from nerlab.corpus.text.document import join_tokens
from nerlab.corpus.text.spans import Offsets
from nerlab.errors import Location, NerlabError, excerpt

_WITH_COMMAS = re.compile(r"(O|[BIMES]-[\w.-]+)(,(O|[BIMES]-[\w.-]+))+")


def _part(element: Any, key: str) -> Any:
    if isinstance(element, list):
        return dict(enumerate(element)).get(whole(key) or 0)
    return element.get(key) if isinstance(element, dict) else None


def value_of(record: dict[str, Any], name: str) -> Any:
    """A dot reaches into an object, or into each of a list of them."""
    if name in record or "." not in name:
        return record.get(name)
    outer, _, inner = name.rpartition(".")
    value = value_of(record, outer)
    if isinstance(value, list):
        return [_part(element, inner) for element in value]
    return _part(value, inner)


def tokens_in(value: Any) -> list[Any] | None:
    """Tokens or tags: a list, or a string with white space or U+0002 between them, or commas between tags."""
    if isinstance(value, str):
        if "\x02" in value:
            return value.split("\x02")
        return value.split("," if _WITH_COMMAS.fullmatch(value) else None)
    is_flat = isinstance(value, list) and not any(isinstance(one, list | dict) for one in value)
    return value if is_flat else None


def words_for(text: Any, count: int) -> list[Any] | None:
    """The tokens of a text that has so many tags: its words, or else its characters."""
    choices = [tokens_in(text)]
    if isinstance(text, str):
        choices += [list(text), [character for character in text if not character.isspace()]]
    return next((words for words in choices if words is not None and len(words) == count), None)


def aligned(text: str, words: Any) -> list[Offsets] | None:
    """Where each word stands, if the words make up the whole text."""
    if not is_words(words):
        return None
    found = []
    end = 0
    for word in words:
        start = text.find(word, end)
        if start < 0 or text[end:start].strip():
            return None
        end = start + len(word)
        found.append((start, end))
    return None if text[end:].strip() else found


def raw_document(record: dict[str, Any], place: Location, text: str, tokens: str | None, spaced: bool) -> RawDocument:
    """With no spans yet. `text` and `tokens` name the record's fields."""
    value = value_of(record, text)
    origin = record.get(ORIGIN) or whole(record.get("offset")) or 0
    if type(value) is str:
        words = aligned(value, value_of(record, tokens)) if tokens else None
        return RawDocument(value, [], place, words, origin)
    if value != [] and not is_words(value):
        found = "is missing" if value is None else f"is {excerpt(value)}"
        raise NerlabError(f'"{text}" should be text, but {found}. Fix the record.', place)
    joined, words = join_tokens(value, spaced)
    return RawDocument(joined, [], place, words, origin)
