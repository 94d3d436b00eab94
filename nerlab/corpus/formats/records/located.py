"""Records that name the file of their text, as those of Azure's Language Studio do."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from nerlab.corpus.files.json_text import is_json, records
from nerlab.corpus.files.source import Source
from nerlab.errors import Location

Values = list[tuple[Any, Location]]


def _file_of(record: dict[str, Any]) -> str | None:
    if any(type(record.get(name)) is str for name in ("text", "content", "sentence")):
        return None
    names = (value for value in record.values() if type(value) is str and value.lower().endswith(".txt"))
    return next(names, None) if any(isinstance(value, list) for value in record.values()) else None


def _locating(value: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and _file_of(value):
        yield value
    elif isinstance(value, dict | list) and depth < 4:
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _locating(inner, depth + 1)


def _beside(source: Source, record: dict[str, Any]) -> Path | None:
    """Only by its last name, so that a record cannot lead out of the file's folder."""
    name = Path(str(_file_of(record)).replace("\\", "/")).name
    return next((path for path in [source.path.parent / name] if path.is_file()), None)


def locates_texts(source: Source) -> bool:
    if '.txt"' not in source.text[:1_000_000] or not is_json(source):
        return False
    found = (record for value, _ in islice(records(source), 5) for record in _locating(value))
    return any(_beside(source, record) for record in islice(found, 5))


def _out_of_regions(record: dict[str, Any]) -> dict[str, Any]:
    """Azure puts the entities inside the regions that were labelled."""
    regions = record.get("entities")
    if isinstance(regions, list) and all(isinstance(entry, dict) and "regionOffset" in entry for entry in regions):
        return record | {"entities": [span for region in regions for span in region.get("labels", ())]}
    return record


def with_texts(source: Source, values: Values) -> Values:
    found = []
    for record, place in ((record, place) for value, place in values for record in _locating(value)):
        if not (path := _beside(source, record)):
            raise source.error(f"the text {_file_of(record)} is not beside this file. Put it there.", place.line)
        found.append(({"text": source.beside(path).raw_text} | _out_of_regions(record), place))
    return found
