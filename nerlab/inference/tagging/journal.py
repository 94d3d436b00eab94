"""Tagging into a file in such a way that a job which stops, however it stops, can go on."""

import glob
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.text.document import OWN_FIELDS, Document
from nerlab.errors import Location, NerlabError, log
from nerlab.files import clear_leftovers, explained, remove
from nerlab.inference.tagging.tagger import MARKS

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
    """What is tagged so far, beside the output: as JSONL, or a folder of Arrow batches. `job` names the options."""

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
                        log.info(f"Resuming after the {count:,} documents in {self.path}")
                    return chain([block[index:]], blocks)
                size = size + len(line)
                count = count + 1
        file.truncate(size)
        return ()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Hold the output against other jobs. If this one fails, say where its work is; if not, clear that away."""
        lock = self.output.with_name(f".{self.output.name[:60]}.lock")
        with explained(self.output):
            try:
                held = FileLock(lock).acquire(timeout=0)
            except Timeout:
                cause = "another job is writing this file"
                raise NerlabError(f"{cause}. Wait, or choose another.", Location(str(self.output))) from None
        try:
            with held:
                yield
                self._clear()
        finally:
            lock.unlink(missing_ok=True)
            if any(file.is_file() and file.stat().st_size for file in (self.path, *self.path.glob("*"))):
                log.info(f"The work so far is in {self.path}. Run the command again to resume.")
            else:
                remove(self.path)

    def fill(self, blocks: Blocks, tag: Callable[[Blocks], Iterator[Document]]) -> None:
        with explained(self.output), self.path.open("a+b") as file:
            for document in tag(self._rest(file, blocks)):
                file.write(dump(document.to_dict()).encode(errors="backslashreplace") + b"\n")
            file.flush()
            os.fsync(file.fileno())

    def documents(self) -> Iterator[Document]:
        with self.path.open("rb") as file:
            yield from (Document.from_dict(json.loads(line)) for line in file)

    def become_the_output(self) -> None:
        with explained(self.output):
            if self.output.exists():
                shutil.copymode(self.output, self.path)
            self.path.replace(self.output)

    def _clear(self) -> None:
        """Remove it, and whatever earlier jobs for this output left when they were killed."""
        for path in self.path.parent.glob(f"{glob.escape(self.output.name[:60])}.{'[0-9a-f]' * 8}.partial"):
            remove(path)
        clear_leftovers(self.output)
