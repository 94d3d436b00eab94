"""An Excel workbook with a document to a row. Text is stored as text, so nothing in it is ever run."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.files.workbooks import DateText
from nerlab.corpus.formats.writers.sheet import document_rows
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError

_MAX_ROWS = 1_048_576  # Excel's limit for a sheet
_MAX_CHARACTERS = 32_767  # and for a cell
_MAX_EXACT = 10**15  # Excel keeps fifteen digits of a number
_ESCAPED = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-F]{4}_)")  # what XML cannot hold


def _cell(sheet: Any, value: Any, number: int) -> Any:
    import openpyxl

    if isinstance(value, DateText):
        return value.moment
    if type(value) is int and abs(value) >= _MAX_EXACT:
        value = str(value)
    if not isinstance(value, str):
        return value
    text = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if number > _MAX_ROWS or len(text) > _MAX_CHARACTERS:
        limits = f"{_MAX_ROWS:,} rows, and {_MAX_CHARACTERS:,} characters in a cell"
        raise NerlabError(f"row {number:,} does not fit: a sheet holds {limits}. Write CSV or JSONL.")
    cell = openpyxl.cell.WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell


def as_workbook(sheets: Iterable[tuple[str, Iterable[list[Any]]]]) -> bytes:
    """Return the file of a workbook, given each sheet's name and rows."""
    import openpyxl

    workbook = openpyxl.Workbook(write_only=True)
    for name, rows in sheets:
        sheet = workbook.create_sheet(name)
        for number, values in enumerate(rows, 1):
            sheet.append([_cell(sheet, value, number) for value in values])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def write(documents: Iterable[Document], target: Target) -> Iterator[bytes]:
    """Rows that came from a workbook of several sheets go back into sheets of those names."""
    sheets = defaultdict(list)
    for document in documents:
        name = document.place and document.place.sheet
        if name and document.meta.get("sheet") == name:
            del document.meta["sheet"]
        sheets[name or "entities"].append(document)
    yield as_workbook((name, document_rows(rows, target)) for name, rows in sheets.items())
