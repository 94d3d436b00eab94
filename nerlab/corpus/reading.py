"""Reading a labelled file in any format."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.corpus.formats import READERS
from nerlab.corpus.source import ReadOptions, Source, excerpt
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import NerlabError, Tally, suggest


@dataclass
class Corpus:
    path: Path
    format: str
    documents: list[Document]
    tally: Tally  # what was repaired or left out
    spaces: bool | None = None  # as the user set it

    @cached_property
    def spaced(self) -> bool:
        return is_spaced(self.documents) if self.spaces is None else self.spaces


@contextmanager
def bulk_allocation() -> Iterator[None]:
    """Pause the cycle collector, which would otherwise walk a growing corpus again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def detect(source: Source) -> str:
    if (name := source.options.format) is not None:
        if name not in READERS:
            raise NerlabError(f"there is no format {name!r}. {suggest(name, READERS)}")
        return name
    if READERS["brat"].sniff(source):  # which may be a folder, or an empty file
        return "brat"
    if not source.head:
        raise source.error("the file is empty. Give one that holds labelled text.")
    for name, module in READERS.items():
        if module.sniff(source):
            return name
    if any(line.lstrip().startswith(('{"', '[{"')) for line in source.head[:10]):
        raise source.error(f"{excerpt(source.head[0])} stands before the JSON. Remove it.", 1)
    remedy = f"If it is labelled text, name its format with {source.options.spell('format', 'NAME')}"
    raise source.error(f"no labels were recognised. {remedy}: {', '.join(READERS)}.")


def read_corpus(path: str | Path, options: ReadOptions | None = None) -> Corpus:
    """The caller reports the corpus's `tally`."""
    source = Source(Path(path).expanduser(), options or ReadOptions())
    name = detect(source)
    with bulk_allocation():
        documents = READERS[name].read(source)
    if not documents:
        raise source.error("the file holds no sentences. Give one that holds labelled text.")
    return Corpus(source.path, name, documents, source.tally, source.options.spaces)
