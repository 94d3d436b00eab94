"""The sheets of an Excel workbook, as rows of plain values."""

import csv
import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any

from nerlab.corpus.files.archives import too_large
from nerlab.errors import Location, NerlabError

_MAX_CELLS = 20_000_000


class DateText(str):
    """A date or a time as text, which goes back into a workbook as what it was."""

    moment: Any

    def __new__(cls, moment: Any) -> "DateText":
        text = super().__new__(cls, str(moment).removesuffix(" 00:00:00"))
        text.moment = moment
        return text


def _value(cell: Any) -> Any:
    """A cell as plain data. A number that is shown with leading zeros keeps them."""
    value = cell.value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return DateText(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, str) and "_x" in value:
        return re.sub("_x([0-9A-F]{4})_", lambda match: chr(int(match[1], 16)), value)
    return "" if value is None else value


def _sheet_rows(sheet: Any, path: Path) -> list[list[Any]]:
    sheet.reset_dimensions()  # which the program that wrote it may have got wrong
    rows = []
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > _MAX_CELLS:
            raise NerlabError(f"a sheet may have up to {_MAX_CELLS:,} cells. Save it as CSV.", Location(str(path)))
        values = list(map(_value, row))
        while values and values[-1] == "":
            values.pop()
        rows.append(values)
    return rows


def workbook_sheets(path: Path) -> dict[str, list[list[Any]]]:
    """Return the rows of each sheet that holds anything, by its name. Formulas give their last results."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_rows(sheet, path) for sheet in workbook.worksheets}
    except NerlabError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise NerlabError(
            f"this workbook is damaged ({str(error)[:80]}). Save it again.", Location(str(path))
        ) from None
    filled = {name: rows for name, rows in sheets.items() if any(rows)}
    widths = {name: max(map(len, rows)) for name, rows in filled.items()}
    if sum(widths[name] * len(rows) for name, rows in filled.items()) > _MAX_CELLS:
        raise too_large(path)
    return {name: [row + [""] * (widths[name] - len(row)) for row in rows] for name, rows in filled.items()}


def as_csv(rows: list[list[Any]]) -> str:
    """So that a sheet of a workbook is read as the same sheet would be in CSV."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
