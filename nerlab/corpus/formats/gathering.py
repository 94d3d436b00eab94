"""Records whose texts lie in other files than their labels."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from nerlab.corpus.files.folders import content_files, texts_and_labels
from nerlab.corpus.files.json_text import is_json, records
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats import delimited
from nerlab.corpus.formats.readers import xml
from nerlab.corpus.formats.records.flattening import SPANS, Record
from nerlab.corpus.formats.records.items import whole
from nerlab.corpus.formats.records.located import locates_texts, with_texts
from nerlab.corpus.formats.records.shapes import Values

Row = dict[str, str]
_TABLES = (".csv", ".tsv")
_SAMPLE = 50  # rows


def _rows(table: Source) -> list[Row]:
    """By the names in its header. A first row with a number in it is no header, so the columns are numbered."""
    if not table.head:
        return []
    separator = next((mark for mark in "\t,;" if mark in table.head[0]), " ")
    rows = [cells for _, cells in delimited.rows_of(table, separator, delimited.is_quoted(table, separator))]
    if any(cell.strip().isdecimal() for cell in rows[0]):
        return [{str(number): cell for number, cell in enumerate(cells)} for cells in rows]
    return [dict(zip(map(str.strip, rows[0]), cells, strict=False)) for cells in rows[1:]]


def _spans(labels: Source) -> Any:
    """What a file has for one text: JSON, XML, or a span to a row."""
    if labels.head and labels.head[0].lstrip().startswith("<"):
        return xml.spans_in(labels)
    if not (labels.head and is_json(labels)):
        return _rows(labels)
    values = [value for value, _ in records(labels)]
    fields = values[0] if len(values) == 1 and isinstance(values[0], dict) else {}
    return next(
        (
            field_value
            for key, field_value in fields.items()
            if SPANS.search(key) and isinstance(field_value, list | dict)
        ),
        values,
    )


def _text_of(source: Source) -> str:
    return source.raw_text.rstrip("\r\n")


def _in_pairs(folder: Source, files: list[Path]) -> list[Record]:
    """A file of labels beside each text."""
    pairs = texts_and_labels(files)
    paired = {path for pair in pairs for path in pair}
    for path in files if pairs else ():
        if path not in paired:
            folder.diagnostics.add("files with no text or no labels beside them, left out", folder.beside(path).place())
    found = []
    for text, labels in ([folder.beside(path) for path in pair] for pair in pairs):
        found.append(({"text": _text_of(text), "spans": _spans(labels), "name": text.path.stem}, labels.place()))
    return found


def _in_an_index(folder: Source, files: list[Path]) -> list[Record]:
    """One file of JSON among texts, whose records name those texts."""
    others = [folder.beside(path) for path in files if path.suffix.lower() != ".txt"]
    if len(others) != 1 or others[0].path.suffix.lower() not in (".json", ".jsonl") or not locates_texts(others[0]):
        return []
    return with_texts(others[0], list(records(others[0])))


def _has_offsets(rows: list[Row]) -> bool:
    return bool(rows) and all(sum(whole(cell) is not None for cell in row.values()) >= 2 for row in rows[:_SAMPLE])


def _listed_texts(rows: list[Row]) -> dict[str, str]:
    """From a table with a name and then a text on each row. A title and an abstract have one space between them."""
    texts = {name: " ".join(parts) for name, *parts in map(dict.values, rows)}
    return texts if len(texts) == len(rows) else {}


def _joined(table: Source, rows: list[Row], texts: dict[str, str]) -> list[Record]:
    """The rows of spans with their texts, if one of their columns names those."""

    def name_in(row: Row, column: str) -> str:
        return row.get(column, "").removesuffix(".txt")

    column = next((name for name in rows[0] if all(name_in(row, name) in texts for row in rows[:_SAMPLE])), None)
    if column is None:
        return []
    spans = defaultdict(list)
    for row in rows:
        if name_in(row, column) not in texts:
            raise table.error(f"the text {name_in(row, column)!r} is not in this folder. Put it there.")
        spans[name_in(row, column)].append({key: cell for key, cell in row.items() if key != column})
    if len(spans) < len(texts):
        table.diagnostics.add("texts that no row names, left out", table.place(), len(texts) - len(spans))
    return [({"text": texts[name], "spans": records, "name": name}, table.place()) for name, records in spans.items()]


def _in_a_table(folder: Source, files: list[Path]) -> list[Record]:
    """One table of all the spans, which names its texts: files, or the rows of a second table."""
    tables = [folder.beside(path) for path in files if path.suffix.lower() in _TABLES]
    text_files = [path for path in files if path.suffix.lower() == ".txt"]
    if len(tables) != (1 if text_files else 2):
        return []
    rows = list(map(_rows, tables))
    of_spans = [number for number, cells in enumerate(rows) if _has_offsets(cells)]
    if len(of_spans) != 1:
        return []
    [number] = of_spans
    in_files = {path.stem: _text_of(folder.beside(path)) for path in text_files}
    return _joined(tables[number], rows[number], in_files or _listed_texts(rows[1 - number]))


def gathered(folder: Source) -> Values | None:
    """Those of a folder of texts beside their labels, or None for any other."""
    files = content_files(folder.path)
    if any(path.suffix == ".arrow" for path in files):
        cause = "this is a dataset as save_to_disk leaves it"
        raise folder.error(f"{cause}. Write it as Parquet, with its to_parquet method.")
    found = _in_an_index(folder, files) or _in_pairs(folder, files) or _in_a_table(folder, files)
    return Values(found) if found else None
