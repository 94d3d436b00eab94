"""Reading a labelled file in any format."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from nerlab.corpus import archives
from nerlab.corpus.accounting import account_for_fields, check_sense
from nerlab.corpus.document import Document
from nerlab.corpus.formats import DETECTED, FORMATS, READERS, reader
from nerlab.corpus.formats.content import Content, Draft, read_content
from nerlab.corpus.schema import Schema
from nerlab.corpus.source import Source, excerpt
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import Diagnostics, NerlabError, suggest

_ALWAYS_TAKEN = ("format", "encoding", "spaces")  # which a config may well give for files of every kind


@dataclass
class Corpus:
    path: Path
    format: str
    documents: list[Document]
    diagnostics: Diagnostics  # what was repaired or left out
    schema: Schema  # what the user gave, and what was inferred
    used: list[str] = field(default_factory=list)  # the fields or columns that were read
    unused: list[Schema] = field(default_factory=list)  # how to read each other set of labels in the file

    @cached_property
    def spaced(self) -> bool:
        return is_spaced(self.documents) if self.schema.spaces is None else self.schema.spaces

    def describe(self) -> str:
        """One line, from which a person sees a misreading at once."""
        firsts: dict[str, str] = {}
        for span in (span for document in self.documents[:2000] for span in document.entities):
            firsts.setdefault(span.label, f"{excerpt(span.text, 24)} {span.label}")
        how = f" ({', '.join(self.used)})" if self.used else ""
        counts = f"{len(self.documents):,} documents, {sum(len(d.entities) for d in self.documents):,} spans"
        examples = f", such as {', '.join(islice(firsts.values(), 3))}" if firsts else ""
        return f"Read {self.path} as {self.format}{how}: {counts}{examples}"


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
        return "rows" if name in ("csv", "tsv") and reader("rows").sniff(source) else name
    for name in DETECTED:
        if not FORMATS[name].is_binary and not source.head:
            raise source.error("the file is empty. Give one that holds labelled text.")
        if reader(name).sniff(source):
            return name
    if any(line.lstrip().startswith(('{"', '[{"')) for line in source.head[:10]):
        raise source.error(f"{excerpt(source.head[0])} stands before the JSON. Remove it.", 1)
    remedy = f"If it is labelled text, name its format with {source.options.spell('format', 'NAME')}"
    raise source.error(f"no labels were recognised. {remedy}: {', '.join(READERS)}.")


class _File:
    """The outermost layer, whose reader depends on its format."""

    def infer(self, draft: Draft) -> None:
        draft.name = detect(draft.source)
        draft.settle(format=draft.name)
        if not FORMATS[draft.name].is_binary:
            draft.settle(encoding=draft.source.encoding)
        if infer := getattr(reader(draft.name), "infer", None):
            infer(draft)

    def read(self, source: Source, schema: Schema) -> Content | list[Document]:
        return reader(str(schema.format)).read(source, schema)


def _warn_of_ignored(draft: Draft) -> None:
    for name, value in draft.ignored().items():
        if name not in _ALWAYS_TAKEN:
            shown = ",".join(map(str, value)) if isinstance(value, tuple) else value
            option = draft.schema.spell(name, shown)
            draft.source.note(f"{option} had no effect on this file, which was read as {draft.name}.")


def _read(source: Source, path: Path) -> Corpus:
    draft = Draft(source)
    with bulk_allocation():
        documents = read_content(_File(), draft)
        if not documents:
            raise source.error("the file holds no sentences. Give one that holds labelled text.")
        check_sense(source, documents, draft.name)
    if not source.options.predicted:
        account_for_fields(source, documents)
        _warn_of_ignored(draft)
    return Corpus(path, draft.name, documents, source.diagnostics, draft.schema, draft.summary, draft.alternatives)


def read_corpus(path: str | Path, options: Schema | None = None) -> Corpus:
    """A labelled file, given as much of its schema as is known. The caller reports the `diagnostics`."""
    path = Path(path).expanduser()
    with archives.opened(path) as (content, name):
        return _read(Source(content, options or Schema(), shown_as=name), path)
