"""Opening gzip files, zip and tar archives and Excel workbooks, none of which may unpack past a limit."""

import csv
import datetime
import gzip
import io
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from nerlab.corpus.folders import ABOUT, content_files
from nerlab.errors import Location, NerlabError

MAX_UNPACKED = 1 << 30  # bytes
_MAX_RATIO = 200  # text never shrinks so far
_ANY_RATIO = 50_000_000  # bytes, up to which any ratio is allowed
_MAX_CELLS = 20_000_000
_MAX_MEMBERS = 200_000
_DAMAGED = "this archive is truncated or damaged. Copy it again."
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)


def limit_for(packed: int) -> int:
    """The most bytes that so many packed ones may become."""
    return min(MAX_UNPACKED, max(_ANY_RATIO, _MAX_RATIO * packed))


def too_large(path: Path) -> NerlabError:
    limit = f"the limit is 1 GiB, and beyond 50 MB, {_MAX_RATIO} times the packed size"
    return NerlabError(
        f"this unpacks to too much: {limit}. Unpack it yourself, or save it as CSV.", Location(str(path))
    )


def gunzipped(data: bytes, path: Path) -> bytes:
    limit = limit_for(len(data))
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise NerlabError(_DAMAGED, Location(str(path))) from None
    if len(unpacked) > limit:
        raise too_large(path)
    return unpacked


def _members(path: Path) -> list[str] | None:
    """The files in a zip archive, or None if this is none. zipfile never reads more than the sizes declared here."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if file.read(4) != b"PK\3\4":
                return None
    except OSError:  # reported when the file is read
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except _ZIP_ERRORS:
        raise NerlabError(_DAMAGED, Location(str(path))) from None
    if sum(entry.file_size for entry in entries) > limit_for(path.stat().st_size) or len(entries) > _MAX_MEMBERS:
        raise too_large(path)
    return [entry.filename for entry in entries if not entry.is_dir()]


def is_workbook(path: Path) -> bool:
    return "xl/workbook.xml" in (_members(path) or ())


def is_word_file(path: Path) -> bool:
    return "word/document.xml" in (_members(path) or ())


def _is_a_document(members: list[str] | None) -> bool:
    """Office's files, OpenDocument's and e-books are zip archives, but not of a user's files."""
    return not {"[Content_Types].xml", "xl/workbook.xml", "word/document.xml", "mimetype"}.isdisjoint(members or ())


def _is_content(member: str) -> bool:
    parts = PurePosixPath(member).parts
    return not any(part.startswith((".", "__MACOSX")) for part in parts) and not ABOUT.fullmatch(parts[-1])


def _is_tar(path: Path) -> bool:
    return path.is_file() and bool(re.search(r"(?i)\.(tar(\.(gz|bz2|xz))?|tgz)$", path.name))


def _untar(path: Path, folder: Path) -> None:
    """Its plain files alone, each under a name that cannot leave the folder."""
    room = limit_for(path.stat().st_size)
    with tarfile.open(path) as archive:
        for count, member in enumerate(archive):
            room -= member.size
            if room < 0 or count > _MAX_MEMBERS:
                raise too_large(path)
            parts = [part for part in PurePosixPath(member.name).parts if part not in ("/", "..")]
            if member.isfile() and parts and _is_content("/".join(parts)):
                target = folder.joinpath(*parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(archive.extractfile(member).read())  # type: ignore[union-attr]


def _unzip(archive: Path, members: list[str], wanted: str | None, folder: Path) -> None:
    chosen = [name for name in members if (name == wanted if wanted else _is_content(name))]
    if not chosen:
        remedy = f"It holds {', '.join(members[:8]) or 'nothing'}."
        raise NerlabError(f"there is no such file in this archive. {remedy}", Location(str(archive)))
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder, chosen)


@contextmanager
def opened(path: Path, name: str | None = None) -> Iterator[tuple[Path, str]]:
    """What to read for a path, and its name in messages: the path itself, or an archive's one file or its folder.

    `a.zip/b` is the file b in that archive.
    """
    outer, divider, wanted = path.as_posix().partition(".zip/")
    archive = Path(outer + ".zip") if divider and not path.exists() else path
    members = _members(archive)
    if (members is None and not _is_tar(path)) or _is_a_document(members):
        yield path, name or str(path)
        return
    name = name if name and archive == path else str(archive)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            if members is None:
                _untar(archive, folder)
            else:
                _unzip(archive, members, wanted if archive != path else None, folder)
        except NerlabError:
            raise
        except (*_ZIP_ERRORS, tarfile.TarError):
            raise NerlabError(_DAMAGED, Location(str(archive))) from None
        files = [file for file in folder.rglob("*") if file.is_file()]
        yield (files[0], f"{name}/{files[0].relative_to(folder).as_posix()}") if len(files) == 1 else (folder, name)


def member_names(path: Path) -> list[str]:
    """Of the files that a folder or a zip archive holds; or else the file's own."""
    if path.is_dir():
        return [file.name for file in content_files(path)]
    members = _members(path)
    return [path.name] if members is None or _is_a_document(members) else list(filter(_is_content, members))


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
