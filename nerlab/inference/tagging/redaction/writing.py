"""Writing redacted or restored parts, in the container that the output's suffix names, or else in their own."""

import io
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from nerlab.corpus.files.arrow import arrow
from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.readers.parquet import as_text
from nerlab.corpus.formats.writers.parquet import column_of, type_of
from nerlab.corpus.formats.writers.sheet import as_lines
from nerlab.corpus.formats.writers.workbook import as_workbook
from nerlab.errors import Location, NerlabError
from nerlab.files import atomic_file, atomic_folder
from nerlab.inference.tagging.redaction.containers import Kind, Part, Record

_KINDS: dict[str, Kind] = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
    ".csv": "csv",
    ".tsv": "tsv",
    ".xlsx": "xlsx",
    ".parquet": "parquet",
}
_AS_TEXT: dict[Kind, Kind] = {"xlsx": "csv", "parquet": "jsonl"}
_UNWRITABLE = re.compile(r"(?i)\.(docx?|xls|pdf|x?html?|xml|zip|gz|tar|tgz|spacy|conllu?|ann)")


def check_output(path: Path) -> None:
    if _UNWRITABLE.fullmatch(path.suffix):
        remedy = f"Name a file that ends in .txt, or in one of {', '.join(_KINDS)}."
        raise NerlabError(f"redacted text cannot be written as {path.suffix}. {remedy}", Location(str(path)))


def _records(parts: Sequence[Part]) -> list[Record]:
    """Where there are several parts, each record says which it is from."""
    records = []
    for part in parts:
        origin = {name: value for name, value in {"file": part.file, "sheet": part.sheet}.items() if value}
        records += [
            record | {name: origin[name] for name in origin if name not in record} for record in part.as_records()
        ]
    return records


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=as_text))


def _rows(parts: Sequence[Part]) -> list[list[Any]]:
    if len(parts) == 1 and parts[0].rows:
        return parts[0].rows
    records = _plain(_records(parts))
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = ([record.get(name) for name in names] for record in records)
    return [names, *([dump(cell) if isinstance(cell, list | dict) else cell for cell in row] for row in rows)]


def _workbook(parts: Sequence[Part]) -> bytes:
    if len({part.file for part in parts}) > 1:
        return as_workbook([("Sheet1", _rows(parts))])
    names = (re.sub(r"[\[\]*]", "_", part.sheet or "Sheet1") for part in parts)  # Excel forbids those
    return as_workbook((name, _rows([replace(part, file=None)])) for name, part in zip(names, parts, strict=True))


def _column(values: list[Any], name: str, types: Any) -> Any:
    """A column keeps its type, unless a number in it has become a stand-in."""
    pa = arrow()
    if types and name in types.names:
        try:
            return pa.array(values, types.field(name).type)
        except (pa.ArrowException, TypeError):
            values = _plain(values)
    return column_of(values, pa.field(name, type_of([values])))


def _parquet(parts: Sequence[Part]) -> bytes:
    records = _records(parts)
    types = parts[0].types
    names = dict.fromkeys(name for record in records for name in record) or (types.names if types else ())
    table = arrow().table({name: _column([record.get(name) for record in records], name, types) for name in names})
    file = io.BytesIO()
    arrow("parquet").write_table(table, file)
    return file.getvalue()


def _text(parts: Sequence[Part], kind: Kind) -> str:
    if kind == "text":
        texts = [part.text or "" for part in parts]
        return "".join(text if text.endswith("\n") else f"{text}\n" for text in texts[:-1]) + "".join(texts[-1:])
    if kind in ("csv", "tsv"):
        separator = parts[0].separator if parts and parts[0].kind == kind else "," if kind == "csv" else "\t"
        return "".join(as_lines(_rows(parts), separator))
    lines = [dump(record) for record in _plain(_records(parts))]
    return "[\n" + ",\n".join(lines) + "\n]\n" if kind == "json" else "".join(f"{line}\n" for line in lines)


def _content(parts: Sequence[Part], kind: Kind) -> bytes:
    if kind in _AS_TEXT:
        return _workbook(parts) if kind == "xlsx" else _parquet(parts)
    return _text(parts, kind).encode(errors="backslashreplace")


def _own_kind(parts: Sequence[Part]) -> Kind:
    kinds = {part.kind for part in parts} or {"text"}
    return kinds.pop() if len(kinds) == 1 else "jsonl"


def _write_folder(parts: Sequence[Part], path: Path) -> None:
    """A file for each file. A page or a Word file becomes text."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise NerlabError("the redacted files need a new folder. Choose another.", Location(str(path)))
    with atomic_folder(path) as folder:
        for name, group in groupby(parts, lambda part: str(part.file)):
            sheets = [replace(part, file=None) for part in group]
            file = folder / name
            if _UNWRITABLE.fullmatch(file.suffix):
                file = file.with_name(f"{file.name}.{'txt' if sheets[0].kind == 'text' else sheets[0].kind}")
            while file.exists():  # a mask has made two names equal
                file = file.with_name(f"_{file.name}")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(_content(sheets, sheets[0].kind))


def write_parts(parts: Sequence[Part], path: Path | None) -> None:
    """Write a file, or print if `path` is None. A folder's files go into a folder, if `path` has no suffix."""
    kind = _own_kind(parts)
    if path is None:
        sys.stdout.write(_text(parts, _AS_TEXT.get(kind, kind)))
    elif any(part.file for part in parts) and not path.suffix:
        _write_folder(parts, path)
    else:
        with atomic_file(path) as file:
            file.write(_content(parts, _KINDS.get(path.suffix.lower(), _AS_TEXT.get(kind, kind))))
