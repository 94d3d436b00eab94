"""Files that give a text again for each of its spans, or for each label, as a record for each text."""

import re
from collections.abc import Iterator
from typing import Any

from nerlab.corpus.formats.unpacking import Record

OFFSETS = re.compile(r"(^|[_ ])(start|begin)|^(起|开始)", re.IGNORECASE)


def _has_offsets(record: dict[str, Any]) -> bool:
    return any(map(OFFSETS.search, record))


def _spans(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each gets the record's plain fields, one of which may be its label."""
    plain = {key: value for key, value in record.items() if not isinstance(value, list | dict)}
    lists = {key: value for key, value in record.items() if isinstance(value, list)}
    if starts := next(filter(OFFSETS.search, lists), None):
        columns = {key: value for key, value in lists.items() if len(value) == len(lists[starts])}
        yield from (plain | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    elif _has_offsets(plain):
        yield plain
    else:
        yield from (plain | one for own in lists.values() for one in own if type(one) is dict and _has_offsets(one))


def regrouped(records: list[Record], text: str) -> list[Record]:
    """With "text" and "entities"."""
    by_text: dict[str, Record] = {}
    for record, place in records:
        own, _ = by_text.setdefault(str(record.get(text)), ({"text": record.get(text), "entities": []}, place))
        own["entities"] += _spans({key: value for key, value in record.items() if key != text})
    found = list(by_text.values())
    if all(type(record["text"]) is str and _is_spread(record["text"]) for record, _ in found):
        found = [(record | {"text": record["text"].split()}, place) for record, place in found]
    return found


def _is_spread(text: str) -> bool:
    """Characters with spaces between them, which are then the tokens that the offsets count."""
    return 3 * (text.count(" ") + 1) > len(text)
