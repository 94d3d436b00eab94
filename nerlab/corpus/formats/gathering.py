"""Records whose texts lie in other files than their labels."""

from pathlib import Path
from typing import Any

from nerlab.corpus.folders import content_files, texts_and_labels
from nerlab.corpus.formats import delimited
from nerlab.corpus.formats.json_text import is_json, records
from nerlab.corpus.formats.records.flattening import SPANS
from nerlab.corpus.formats.records.located import locates_texts, with_texts
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.source import Source


def index_of(folder: Path, files: list[Path]) -> Path | None:
    """The one file of JSON among texts, if its records name those texts."""
    others = [path for path in files if path.suffix.lower() != ".txt"]
    if len(others) != 1 or others[0].suffix.lower() not in (".json", ".jsonl") or len(files) == 1:
        return None
    return others[0] if locates_texts(Source(others[0])) else None


def _spans(labels: Source) -> Any:
    """What a file has for one text: JSON, or a span to a row, perhaps under a header."""
    if not labels.head:
        return []
    if is_json(labels):
        values = [value for value, _ in records(labels)]
        lists = (
            (own for key, own in values[0].items() if SPANS.search(key))
            if len(values) == 1 and isinstance(values[0], dict)
            else ()
        )
        return next((own for own in lists if isinstance(own, list | dict)), values)
    separator = next((mark for mark in "\t,;" if mark in labels.head[0]), " ")
    rows = [cells for _, cells in delimited.rows_of(labels, separator, delimited.is_quoted(labels, separator))]
    if any(cell.strip().isdecimal() for cell in rows[0]):
        return rows
    return [dict(zip(map(str.strip, rows[0]), cells, strict=False)) for cells in rows[1:]]


def gathered(folder: Source) -> Values | None:
    """Those of a folder of texts beside their labels, or None for any other."""
    files = content_files(folder.path)
    if any(path.suffix == ".ann" for path in files):
        return None
    if any(path.suffix == ".arrow" for path in files):
        raise folder.error(
            "this is a dataset as save_to_disk leaves it. Write it as Parquet, with its to_parquet method."
        )
    if index := index_of(folder.path, files):
        return Values(with_texts(folder.beside(index), list(records(folder.beside(index)))))
    if not (pairs := texts_and_labels(files)):
        return None
    paired = {path for pair in pairs for path in pair}
    for path in files:
        if path not in paired:
            folder.diagnostics.add("files with no text or no labels beside them, left out", folder.beside(path).place())
    values = []
    for text, labels in ([folder.beside(path) for path in pair] for pair in pairs):
        record = {"text": text.raw_text.rstrip("\r\n"), "spans": _spans(labels), "name": text.path.stem}
        values.append((record, labels.place()))
    return Values(values)
