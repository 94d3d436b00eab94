"""Tagging into a file in such a way that a job which stops, however it stops, can go on."""

import glob
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import dump
from nerlab.corpus.formats.jsonl import OWN_FIELDS
from nerlab.errors import Location, NerlabError, log
from nerlab.files import clear_leftovers, explained, remove
from nerlab.inference.tagger import MARKS

Blocks = Iterable[list[Document]]


def _is_answer(line: bytes, document: Document) -> bool:
    """Whether a line is whole, and was written for this very input."""
    try:
        done = json.loads(line)
        wanted = json.loads(dump(document.to_dict()))
    except ValueError:
        return False
    given = (key for key in {*done, *wanted} if key not in ("entities", *OWN_FIELDS[2:], *MARKS))
    return line.endswith(b"\n") and all(done.get(key) == wanted.get(key) for key in given)


class Journal:
    """The documents tagged so far, as JSONL, in a visible file beside the output. `job` names the model and options."""

    def __init__(self, output: Path, job: str) -> None:
        self.output = output.resolve()
        self.path = self.output.with_name(f"{self.output.name[:60]}.{job[:8]}.partial")

    def _rest(self, file: BinaryIO, blocks: Blocks) -> Blocks:
        """The input from the first document that the file lacks, with the file cut to match."""
        file.seek(0)
        blocks = iter(blocks)
        size = 0
        count = 0
        for block in blocks:
            for index, document in enumerate(block):
                if not _is_answer(line := file.readline(), document):
                    file.truncate(size)
                    if count:
                        log.info(f"Going on after the {count:,} documents in {self.path}")
                    return chain([block[index:]], blocks)
                size = size + len(line)
                count = count + 1
        file.truncate(size)
        return ()

    def fill(self, blocks: Blocks, tag: Callable[[Blocks], Iterator[Document]]) -> None:
        is_ours = False
        with explained(self.output):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with self.path.open("a+b") as file:
                    _claim(file, self.output)
                    is_ours = True
                    for document in tag(self._rest(file, blocks)):
                        file.write(dump(document.to_dict()).encode(errors="backslashreplace") + b"\n")
                    file.flush()
                    os.fsync(file.fileno())
            except BaseException:
                if is_ours and not self.path.stat().st_size:  # once it is closed, as Windows demands
                    self.path.unlink()
                raise

    def documents(self) -> Iterator[Document]:
        with self.path.open("rb") as file:
            yield from (Document.from_dict(json.loads(line)) for line in file)

    def become_the_output(self) -> None:
        with explained(self.output):
            if self.output.exists():
                shutil.copymode(self.output, self.path)
            self.path.replace(self.output)

    def clear(self) -> None:
        """Remove it, and whatever earlier jobs for this output left when they were killed."""
        for path in self.path.parent.glob(f"{glob.escape(self.output.name[:60])}.{'[0-9a-f]' * 8}.partial"):
            remove(path)
        clear_leftovers(self.output)


def _claim(file: BinaryIO, output: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise NerlabError(
                "another job is writing this file. Wait, or choose another.", Location(str(output))
            ) from None
        except OSError:  # a file system that has no locks
            return
