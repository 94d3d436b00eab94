"""An Excel workbook with a document to a row. Text is stored as text, so nothing in it is ever run."""

import io
import re
from collections.abc import Iterable, Iterator

from nerlab.corpus.archives import DateText
from nerlab.corpus.document import Document
from nerlab.corpus.formats.writers.sheet import document_rows
from nerlab.corpus.formats.writers.target import Target
from nerlab.errors import NerlabError

_MAX_ROWS = 1_048_576  # Excel's limit for a sheet
_MAX_CHARACTERS = 32_767  # and for a cell
_MAX_EXACT = 10**15  # Excel keeps fifteen digits of a number
_ESCAPED = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-F]{4}_)")  # what XML cannot hold


def write(documents: Iterable[Document], target: Target) -> Iterator[bytes]:
    import openpyxl

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("entities")
    for number, values in enumerate(document_rows(documents, target), 1):
        cells = []
        for value in values:
            if isinstance(value, DateText):
                value = value.moment
            elif type(value) is int and abs(value) >= _MAX_EXACT:
                value = str(value)
            if isinstance(value, str):
                text = _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
                if number > _MAX_ROWS or len(text) > _MAX_CHARACTERS:
                    limits = f"{_MAX_ROWS:,} rows, and {_MAX_CHARACTERS:,} characters in a cell"
                    raise NerlabError(f"row {number:,} does not fit: a sheet holds {limits}. Write CSV or JSONL.")
                value = openpyxl.cell.WriteOnlyCell(sheet, text)
                value.data_type = "s"
            cells.append(value)
        sheet.append(cells)
    file = io.BytesIO()
    workbook.save(file)
    yield file.getvalue()
