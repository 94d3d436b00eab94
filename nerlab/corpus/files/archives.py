"""Opening gzip files, and zip and tar archives, none of which may unpack past a limit."""

import gzip
import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from nerlab.corpus.files.folders import ABOUT, content_files
from nerlab.errors import Location, NerlabError

MAX_UNPACKED = 1 << 30  # bytes
_MAX_RATIO = 200  # text never shrinks so far
_ANY_RATIO = 50_000_000  # bytes, up to which any ratio is allowed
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


def _files_in(archive: Path) -> Iterator[tuple[str, int, Callable[[], Any]]]:
    """Yield each plain file of a zip or a tar archive: its name, its size, and a function that opens it."""
    if _members(archive) is None:
        with tarfile.open(archive) as tar:
            yield from ((file.name, file.size, partial(tar.extractfile, file)) for file in tar if file.isfile())
    else:
        with zipfile.ZipFile(archive) as zipped:
            files = (file for file in zipped.infolist() if not file.is_dir())
            yield from ((file.filename, file.file_size, partial(zipped.open, file)) for file in files)


def unpack(archive: Path, folder: Path, wanted: str | None = None) -> list[Path]:
    """Unpack the content, or one `wanted` file, under names that cannot leave the folder. Return the files."""
    names = []
    files = []
    try:
        room = limit_for(archive.stat().st_size)
        for name, size, open_file in _files_in(archive):
            names.append(name)
            room -= size
            if room < 0 or len(names) > _MAX_MEMBERS:
                raise too_large(archive)
            parts = [part for part in re.split(r"[/\\:]", name) if part not in ("", ".", "..")]
            if parts and (name == wanted if wanted else _is_content("/".join(parts))):
                files.append(folder.joinpath(*parts))
                files[-1].parent.mkdir(parents=True, exist_ok=True)
                files[-1].write_bytes(open_file().read())
    except NerlabError:
        raise
    except (*_ZIP_ERRORS, tarfile.TarError):
        raise NerlabError(_DAMAGED, Location(str(archive))) from None
    if not files:
        remedy = f"It holds {', '.join(names[:8]) or 'nothing'}."
        raise NerlabError(f"there is no {wanted or 'text file'} in this archive. {remedy}", Location(str(archive)))
    return files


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
        files = unpack(archive, folder, wanted if archive != path else None)
        yield (files[0], f"{name}/{files[0].relative_to(folder).as_posix()}") if len(files) == 1 else (folder, name)


def member_names(path: Path) -> list[str]:
    """Of the files that a folder or a zip archive holds; or else the file's own."""
    if path.is_dir():
        return [file.name for file in content_files(path)]
    members = _members(path)
    return [path.name] if members is None or _is_a_document(members) else list(filter(_is_content, members))
