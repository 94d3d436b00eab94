"""Files that give a text again for each of its spans, or for each label."""

from collections.abc import Iterator
from typing import Any

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.offsets.names import STARTS
from nerlab.corpus.formats.records.flattening import Record


def _has_offsets(record: dict[str, Any]) -> bool:
    return any(map(STARTS.search, record))


def _quotes(fields: dict[str, Any], text: str) -> bool:
    return any(type(value) is str and value and value in text for value in fields.values())


def _with_offsets(lists: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (one for members in lists.values() for one in members if type(one) is dict and _has_offsets(one))


def _spans(record: dict[str, Any], text: str) -> Iterator[dict[str, Any]]:
    """Each gets the record's plain fields, one of which may be its label."""
    plain = {key: value for key, value in record.items() if not isinstance(value, list | dict)}
    lists = {key: value for key, value in record.items() if isinstance(value, list)}
    if starts := next(filter(STARTS.search, lists), None):
        columns = {key: value for key, value in lists.items() if len(value) == len(lists[starts])}
        yield from (plain | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    elif _has_offsets(plain) or (not lists and _quotes(plain, text)):
        yield plain
    else:
        yield from (plain | one for one in _with_offsets(lists))


def _without_relations(source: Source, records: list[Record], text: str) -> list[Record]:
    """UIE asks for a relation with a prompt such as 李明的朋友 or "friend of Ann", which names a part of the text."""
    kept = []
    for record, place in records:
        prompt = str(record.get("prompt", ""))
        subjects = [prompt[:index] for index, character in enumerate(prompt) if character == "的"]
        subjects += prompt.split(" of ", 1)[1:]
        results = (
            member
            for value in record.values()
            if isinstance(value, list)
            for member in value
            if isinstance(member, dict)
        )
        if any(
            type(member.get("start")) is int and member["start"] < 0 for member in results
        ):  # an answer inside the prompt
            source.diagnostics.add("prompts that ask for a class, left out", place)
        elif any(subject and subject in str(record.get(text)) for subject in subjects):
            source.diagnostics.add("prompts that ask for a relation, left out", place)
        else:
            kept.append((record, place))
    return kept


def group_by_text(source: Source, records: list[Record], text: str) -> list[Record]:
    """A record for each text, with "text" and "entities"."""
    by_text: dict[str, Record] = {}
    for record, place in _without_relations(source, records, text):
        merged, _ = by_text.setdefault(str(record.get(text)), ({"text": record.get(text), "entities": []}, place))
        merged["entities"] += _spans(
            {key: value for key, value in record.items() if key != text}, str(record.get(text))
        )
    found = list(by_text.values())
    if all(type(record["text"]) is str and _is_spread(record["text"]) for record, _ in found):
        found = [(record | {"text": record["text"].split()}, place) for record, place in found]
    return found


def _is_spread(text: str) -> bool:
    """Characters with spaces between them, which are then the tokens that the offsets count."""
    return 3 * (text.count(" ") + 1) > len(text)
