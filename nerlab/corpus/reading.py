"""Reading a labelled file in any format."""

import gc
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.corpus.formats import DETECTED, READERS
from nerlab.corpus.formats.tag_grammar import positional
from nerlab.corpus.source import FIELD_OPTIONS, ReadOptions, Source, excerpt
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import NerlabError, Tally, suggest

_OPTIONAL = ("token_column", "tag_column", "tag_names", *FIELD_OPTIONS)
_LISTED = re.compile(r"""^[\[{(]['"\[{(]|['"], ?['"]|[,;|][BI]-|^([BI]-\S+|O)( ([BI]-\S+|O))+$""")
_OPENS = re.compile(r"(?<=\W)B(?=[-_]\w)")  # as in [B-PER]
_CLAUSES = re.compile(r"[一-鿿]{2}[，。！？；].|[一-鿿]{10}[。！？]")


@dataclass
class Corpus:
    path: Path
    format: str
    documents: list[Document]
    tally: Tally  # what was repaired or left out
    spaces: bool | None = None  # as the user set it
    used: list[str] = field(default_factory=list)  # the fields or columns that were read
    unused: list[ReadOptions] = field(default_factory=list)  # how to read each other set of labels in the file

    @cached_property
    def spaced(self) -> bool:
        return is_spaced(self.documents) if self.spaces is None else self.spaces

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
        return "rows" if name in ("csv", "tsv") and READERS["rows"].sniff(source) else name
    for name, module in DETECTED.items():
        if name not in ("brat", "parquet") and not source.head:  # those may be a folder, an empty file, or no text
            raise source.error("the file is empty. Give one that holds labelled text.")
        if module.sniff(source):
            return name
    if any(line.lstrip().startswith(('{"', '[{"')) for line in source.head[:10]):
        raise source.error(f"{excerpt(source.head[0])} stands before the JSON. Remove it.", 1)
    remedy = f"If it is labelled text, name its format with {source.options.spell('format', 'NAME')}"
    raise source.error(f"no labels were recognised. {remedy}: {', '.join(READERS)}.")


def _check_sense(source: Source, documents: list[Document]) -> None:
    """Refuse a reading that cannot be what the file means."""
    spans = [(span, document) for document in documents[:: len(documents) // 300 + 1] for span in document.entities]
    labels, spell = Counter(span.label for span, _ in spans), source.options.spell
    tags = [tag for tag in positional(labels).values() if tag.label]
    types = {tag.label for tag in tags}
    kind = None
    if any(map(_LISTED.search, labels)):
        kind = "lists"
    elif (2 * len(tags) > len(labels) and len(types) < len(tags) and any(tag.role == "B" for tag in tags)) or any(
        _OPENS.search(label) and _OPENS.sub("I", label) in labels for label in labels
    ):
        kind = "tags"
    elif (
        len(spans) > 20 and len(labels) > 0.6 * len(spans) and 2 * sum(s.label.isupper() for s, _ in spans) < len(spans)
    ):
        kind = "words" if not (source.options.tag_column or source.options.label_field) else None
    if kind:
        shown = ", ".join(map(excerpt, islice(sorted(labels, key=lambda label: not _LISTED.search(label)), 3)))
        remedy = f"Name the labels with {spell('tag_column', 'N')} or {spell('label_field', 'NAME')}."
        raise source.error(f"read as it stands, its labels would be {kind}, such as {shown}. {remedy}")
    whole = [d for s, d in spans if d.tokens and (s.start, s.end) in d.tokens and _CLAUSES.search(s.text)]
    if 3 * len(whole) > len(spans):
        cause = "a whole Chinese sentence is one token here, so the places of its entities are lost"
        raise NerlabError(f"{cause}. Export it again as JSON, or with a character to a line.", whole[0].place)


def read_corpus(path: str | Path, options: ReadOptions | None = None) -> Corpus:
    """The caller reports the corpus's `tally`."""
    source = Source(Path(path).expanduser(), given := options or ReadOptions())
    name = detect(source)
    with bulk_allocation():
        documents = READERS[name].read(source)
        if not documents:
            raise source.error("the file holds no sentences. Give one that holds labelled text.")
        _check_sense(source, documents)
    name = source.format or name
    for option in _OPTIONAL:
        if (value := getattr(given, option)) and option not in source.consulted and not given.predicted:
            spelt = given.spell(option, ",".join(value) if isinstance(value, tuple) else value)
            source.tally.note(f"{spelt} had no effect on this file, which was read as {name}.", source.place())
    return Corpus(source.path, name, documents, source.tally, given.spaces, source.used, source.unused)
