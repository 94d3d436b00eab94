"""Reading a labelled file in any format."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, filterfalse, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from nerlab.collector import bulk_allocation
from nerlab.corpus import archives
from nerlab.corpus.accounting import NO_SPANS, account_for_fields, check_sense
from nerlab.corpus.document import Document
from nerlab.corpus.folders import content_files, document_name, is_brat
from nerlab.corpus.formats import DETECTED, FORMATS, READERS, reader
from nerlab.corpus.formats.content import Content, Draft, read_content
from nerlab.corpus.formats.gathering import gathered
from nerlab.corpus.formats.json_text import records
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.formats.tags.names_beside import is_tag_names
from nerlab.corpus.parquet_files import parquet_paths
from nerlab.corpus.schema import Schema
from nerlab.corpus.source import Source, excerpt
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import Diagnostics, NerlabError, Unlabelled, log, suggest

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
    paths: list[Path] = field(default_factory=list)  # all that was given, where it is several together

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
    raise Unlabelled(f"no labels were recognised. {remedy}: {', '.join(READERS)}.", source.place())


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


def _read(source: Source, content: Content | None = None) -> Corpus:
    """One file; or `content`, which is the records of several."""
    draft = Draft(source)
    draft.name = "json" if content else ""
    with bulk_allocation():
        documents = read_content(content or _File(), draft)
        if not documents:
            raise source.error("the file holds no sentences. Give one that holds labelled text.")
        check_sense(source, documents, draft.name, draft.schema.text_field)
    if not source.options.predicted:
        account_for_fields(source, documents)
        _warn_of_ignored(draft)
    path = Path(source.name)
    return Corpus(path, draft.name, documents, source.diagnostics, draft.schema, draft.summary, draft.alternatives)


def _is_one_corpus(folder: Path) -> bool:
    return bool(parquet_paths(folder)) or is_brat(folder)


def _lack_of_labels(source: Source) -> NerlabError | None:
    """Why no format is recognised in a file, which may be a script, a picture or raw text."""
    try:
        detect(source)
    except NerlabError as error:
        return error
    return None


def _labelled_sources(folder: Source) -> list[Source]:
    """Files with no labels are left out, with a count. If half the documents have none, their labels were missed."""
    files = filterfalse(is_tag_names, content_files(folder.path))
    sources = [replace(folder.beside(path), diagnostics=Diagnostics()) for path in files]
    errors = [(source, _lack_of_labels(source)) for source in sources]
    labelled = [source for source, error in errors if not error]
    names = {document_name(source.path) for source in labelled}
    lacking = [(source, error) for source, error in errors if error and document_name(source.path) not in names]
    texts = [error for source, error in lacking if source.path.suffix.lower() == ".txt" and source.start(1)]
    if not labelled or len(texts) >= len(labelled) or (lacking and folder.options.strict):
        raise next(chain(texts, (error for _, error in lacking)), folder.error("no file here holds labelled text."))
    for source, _ in lacking:
        folder.diagnostics.add("files in which no labels were recognised, left out", source.place())
    return labelled


def corpora_in(folder: Path) -> list[Path]:
    """Its files, if each is a corpus by itself; or else the folder, which is read as one."""
    source = Source(folder)
    if _is_one_corpus(folder) or gathered(source):
        return [folder]
    files = list(filterfalse(is_tag_names, content_files(folder)))
    return files if files and not any(_lack_of_labels(source.beside(path)) for path in files) else [folder]


def _joined(corpora: Sequence[Corpus], path: Path, diagnostics: Diagnostics) -> Corpus:
    if len(corpora) == 1:
        return replace(corpora[0], path=path, diagnostics=diagnostics)
    documents = [document for corpus in corpora for document in corpus.documents]
    formats = " and ".join(dict.fromkeys(corpus.format for corpus in corpora))
    return Corpus(path, formats, documents, diagnostics, corpora[0].schema, [f"{len(corpora):,} files"])


def _without_copies(corpus: Corpus) -> Corpus:
    """Where files hold the same texts, as annotators' exports do, a text is read from the first that labels it."""
    files: dict[str, set[str]] = defaultdict(set)
    for document in corpus.documents:
        files[document.text].add(document.place.file if document.place else "")
    if 2 * sum(len(own) > 1 for own in files.values()) <= len(files):
        return corpus
    chosen: dict[str, Document] = {}
    for document in corpus.documents:
        if document.text in chosen:
            what = "texts that stand in several files, read from the first that has annotations for them"
            corpus.diagnostics.add(what, document.place)
        if document.text not in chosen or not chosen[document.text].entities:
            chosen[document.text] = document
    return replace(corpus, documents=list(chosen.values()))


def _alike(sources: list[Source]) -> Iterator[tuple[Source, Content | None]]:
    """Each file; but neighbouring files of JSON with the same fields go together, since each may be one document."""

    def parsed(source: Source) -> tuple[object, Source, list[Any]]:
        if FORMATS[detect(source)].reader != "json" or not (values := list(records(source))):
            return source.path, source, []
        first = values[0][0]
        return frozenset(first) if isinstance(first, dict) else list, source, values

    for _, group in groupby(map(parsed, sources), itemgetter(0)):
        _, own, values = zip(*group, strict=True)
        yield own[0], Values(list(chain.from_iterable(values)), may_be_own=True) if values[0] else None


def _read_folder(source: Source) -> Corpus:
    if _is_one_corpus(source.path):
        return _read(source)
    if content := gathered(source):
        return _read(source, content)
    sources = _labelled_sources(source)
    names = {name for own in sources for name in re.findall("(?i)train|dev|valid|test", own.path.name)}
    if len({name.lower() for name in names}) > 1:
        source.note("its training and its test files were read as one corpus. To keep them apart, name one file.")
    corpora = [_read(own, content) for own, content in _alike(sources)]
    for corpus in corpora:
        if any(document.entities for each in corpora for document in each.documents):
            corpus.diagnostics.found = {k: v for k, v in corpus.diagnostics.found.items() if NO_SPANS not in k}
        source.diagnostics.include(corpus.diagnostics)
    return _without_copies(_joined(corpora, Path(source.name), source.diagnostics))


def read_source(source: Source) -> Corpus:
    return _read_folder(source) if source.path.is_dir() else _read(source)


def read_corpus(path: str | Path, options: Schema | None = None) -> Corpus:
    """A labelled file, folder or archive, given as much of its schema as is known. The caller reports `diagnostics`."""
    path = Path(path).expanduser()
    with archives.opened(path) as (content, name):
        corpus = read_source(Source(content, options or Schema(), shown_as=name))
    return replace(corpus, path=path, paths=[path])


def read_together(paths: Sequence[Path], options: Schema, *, quietly: bool = False) -> Corpus:
    """Several as one, each in its own format."""
    corpora = [read_corpus(path, options) for path in paths]
    diagnostics = Diagnostics()
    for corpus in corpora:
        diagnostics.include(corpus.diagnostics)
        if not quietly:
            log.info(corpus.describe())
    return replace(_joined(corpora, paths[0], diagnostics), paths=list(paths))
