"""Static vectors for characters or words, and the files that hold them: word2vec text or binary, GloVe and fastText."""

import bz2
import gzip
import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path
from typing import IO, Any

import numpy as np

from nerlab import cache
from nerlab.errors import Diagnostics, Location, NerlabError, readable
from nerlab.files import atomic_file
from nerlab.lexicon.columns import code_points, text_of
from nerlab.lexicon.folding import fold
from nerlab.lexicon.quantised import dump_arrays, load_arrays

Entry = tuple[bytes, np.ndarray]
_HEADER = re.compile(rb"(\d{1,10})[ \t]+(\d{1,5})\s*")
_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LONGEST_LINE = 1 << 22  # bytes
_MALFORMED = "lines that are not a word and a whole vector, left out"
_AGAIN = "Fix the file, or download it again."


@dataclass
class Vectors:
    words: list[str]
    matrix: np.ndarray  # [words, width], which may be `Quantised`
    composes: bool = False  # whether a string that has no vector gets the mean of its characters'

    @cached_property
    def _index(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    def _rows(self, strings: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
        """The vector of each string or else zeros, and the places of those that have none."""
        rows = np.fromiter(map(self._index.get, strings, repeat(-1)), np.int64)
        table = self.matrix[rows]
        missing = np.flatnonzero(rows < 0)
        table[missing] = 0
        return table, missing

    def select(self, wanted: Sequence[str]) -> np.ndarray:
        """[wanted, width]: a row for each of the folded strings, with zeros for those that have no vector."""
        table, missing = self._rows(wanted)
        if not (self.composes and len(missing)):
            return table
        strings = [wanted[index] for index in missing.tolist()]
        sizes = np.fromiter(map(len, strings), np.int64)
        distinct, characters = np.unique(code_points("".join(strings)), return_inverse=True)
        rows = self._rows(text_of(distinct))[0].astype(np.float32)
        firsts = sizes.cumsum() - sizes
        sums = rows[characters[firsts]]
        for offset in range(1, sizes.max()):
            longer = np.flatnonzero(sizes > offset)
            sums[longer] += rows[characters[firsts[longer] + offset]]
        table[missing] = sums / sizes[:, None].astype(np.float32)
        return table

    def beside(self, other: "Vectors") -> "Vectors":
        """For each string that either has, its two vectors end to end."""
        words = list(dict.fromkeys(self.words + other.words))
        return Vectors(words, np.hstack([self.select(words), other.select(words)]), self.composes or other.composes)

    def dumps(self) -> bytes:
        words = np.frombuffer(json.dumps(self.words, ensure_ascii=False).encode(), np.uint8)
        flags = {"composes": np.ones(1, np.uint8)} if self.composes else {}
        return dump_arrays({"matrix": self.matrix, "words": words} | flags)

    @classmethod
    def loads(cls, data: bytes) -> "Vectors":
        arrays = load_arrays(data)
        return cls(json.loads(arrays["words"].tobytes()), arrays["matrix"], "composes" in arrays)

    def write(self, path: Path) -> None:
        """As word2vec text, or as word2vec binary if the name ends in .bin."""
        layout = " %.5g" * self.matrix.shape[1] + "\n"
        with atomic_file(path) as file:
            file.write("{} {}\n".format(*self.matrix.shape).encode())
            for word, row in zip(self.words, self.matrix, strict=True):
                if path.suffix == ".bin":
                    file.write(word.replace(" ", "_").encode() + b" " + row.astype("<f4").tobytes() + b"\n")
                else:
                    file.write((word + layout % tuple(row.tolist())).encode())


def cached(*key: object) -> Path:
    return cache.entry("vectors", *key)


def recall(path: Path) -> Vectors | None:
    try:
        return Vectors.loads(path.read_bytes())
    except Exception:  # absent, or damaged in whatever way: it is made again
        return None


def remember(path: Path, vectors: Vectors) -> Vectors:
    cache.remember(path, vectors.dumps())
    return vectors


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(6)
    if start.startswith(b"PK\3\4"):
        archive = zipfile.ZipFile(path)
        if len(archive.namelist()) != 1:
            raise NerlabError("this archive holds several files. Unpack the one that you want.", Location(str(path)))
        return archive.open(archive.namelist()[0])
    if tarfile.is_tarfile(path):
        packed = tarfile.open(path)  # noqa: SIM115 (it closes with its member)
        members = [m for m in packed if m.isfile() and not Path(m.name).name.startswith(".")]
        members.sort(key=lambda member: -member.size)  # a read-me or a licence may lie beside the vectors
        if not members or (members[1:] and 2 * members[1].size > members[0].size):
            raise NerlabError(
                "this archive holds several files, or none. Unpack the one that you want.", Location(str(path))
            )
        return packed.extractfile(members[0])
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
    return next((opener for mark, opener in openers.items() if start.startswith(mark)), open)(path, "rb")


def _width(line: bytes) -> int:
    """How many numbers end the line, after at least one field."""
    fields = line.split()[:0:-1]
    return next((n for n, field in enumerate(fields) if not _NUMBER.fullmatch(field)), len(fields))


def is_vector_file(path: Path) -> bool:
    with readable(path), _open(path) as file:
        first = file.readline(_LONGEST_LINE).removeprefix(b"\xef\xbb\xbf")
    return bool(_HEADER.fullmatch(first)) or _width(first) > 2


def _text_entries(
    lines: Iterable[tuple[int, bytes]], width: int, name: str, diagnostics: Diagnostics
) -> Iterator[Entry]:
    """The numbers are counted from the right, so a word may hold spaces."""
    for number, line in lines:
        if not line.strip():
            continue
        word, *values = line.rstrip().rsplit(None, width)
        if len(values) == width - 1 and line[:1].isspace():
            word, values = b" ", [word, *values]
        try:
            vector = np.array(values, np.float32)
        except ValueError:
            vector = np.empty(0, np.float32)
        if len(vector) != width or not np.isfinite(vector).all():
            diagnostics.add(_MALFORMED, Location(name, number))
        else:
            yield word, vector


def _binary_entries(start: bytes, file: IO[bytes], width: int, name: str) -> Iterator[Entry]:
    data = start
    at = 0
    while True:
        space = data.find(b" ", at)
        if space >= 0 and space + 1 + 4 * width <= len(data):
            yield data[at:space].lstrip(b"\n"), np.frombuffer(data, "<f4", width, space + 1)
            at = space + 1 + 4 * width
        elif len(data) - at < _LONGEST_LINE and (more := file.read(1 << 20)):
            data = data[at:] + more
            at = 0
        elif data[at:].strip():
            raise NerlabError(f"this file ends inside a vector. {_AGAIN}", Location(name))
        else:
            return


def _by_word(
    entries: Iterable[Entry], name: str, headers: int, diagnostics: Diagnostics
) -> tuple[list[str], bytearray, int]:
    """Return the folded words, their vectors at length 1 in float16, and how many entries there were."""
    words = dict[str, None]()
    data = bytearray()
    count = 0
    for count, (raw, vector) in enumerate(entries, 1):
        place = Location(name, headers + count)
        try:
            word = fold(raw.decode()).replace("\n", " ")
        except UnicodeDecodeError:  # word2vec cuts long words in the middle of a character
            diagnostics.add("vectors whose word is not UTF-8, left out", place)
            continue
        if word in words:
            diagnostics.add("vectors whose word, once folded, repeats an earlier one, left out", place)
        else:
            words[word] = None
            data += (vector / (np.linalg.norm(vector) or 1)).astype(np.float16).tobytes()
    return list(words), data, count


def _parse(file: IO[bytes], name: str) -> Vectors:
    first = file.readline(_LONGEST_LINE).removeprefix(b"\xef\xbb\xbf")
    second = file.readline(_LONGEST_LINE)
    header = _HEADER.fullmatch(first)
    sample = [first, second] if second and second.strip() else [first]
    width = int(header[2]) if header else min(map(_width, sample))
    if not width:
        raise NerlabError(
            "these are not word2vec, GloVe or fastText .vec vectors. Give one of those.", Location(name, 1)
        )
    diagnostics = Diagnostics()
    if header and _width(second) < min(width, 3) and not second[:1].isspace():
        entries = _binary_entries(second, file, width, name)
    else:
        entries = _text_entries(enumerate(chain([first * (not header), second], file), 1), width, name, diagnostics)
    words, data, count = _by_word(entries, name, int(bool(header)), diagnostics)
    malformed, place = diagnostics.found.get(_MALFORMED, (0, None))
    if 10 * malformed > count + malformed and (malformed > 2 or malformed >= count):
        raise NerlabError(f"expected a word and {width} numbers. {_AGAIN}", place)
    if not words or (header and not count <= int(header[1]) <= count + malformed):
        promised = f"the header promises {int(header[1]):,} vectors, but " if header else ""
        raise NerlabError(f"{promised}{len(words) and count:,} could be read. {_AGAIN}", Location(name))
    diagnostics.warn()
    return Vectors(words, np.frombuffer(data, np.float16).reshape(-1, width))


def read_vectors(path: Path) -> Vectors:
    """The words folded, and the vectors scaled to length 1. The file may be compressed, and is parsed only once."""
    with readable(path):
        entry = cached(str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns)
        if known := recall(entry):
            return known
        try:
            with _open(path) as file:
                return remember(entry, _parse(file, str(path)))
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError):
            raise NerlabError(f"this archive is truncated or damaged. {_AGAIN}", Location(str(path))) from None
