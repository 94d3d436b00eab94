"""Reading a labelled file in any format."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, filterfalse, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from nerlab.collector import bulk_allocation
from nerlab.corpus.files import archives
from nerlab.corpus.files.folders import content_files, document_name, is_brat
from nerlab.corpus.files.json_text import records
from nerlab.corpus.files.parquet import parquet_paths
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats import DETECTED, FORMATS, READERS, reader
from nerlab.corpus.formats.content import Content, Draft, read_content
from nerlab.corpus.formats.gathering import gathered
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.formats.tags.names_beside import is_tag_names
from nerlab.corpus.io.accounting import NO_SPANS, account_for_fields, check_sense, without_unreached
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tokenising import is_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, Unlabelled, excerpt, log, suggest

FEW_FILES = 12  # more are rather the documents of one corpus than corpora by themselves
_MANY = 10  # documents in a file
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
    members: set[str] = field(default_factory=set)  # its files, if it is a few that are each a corpus
    is_drafts: bool = False  # whether its spans are a model's, which nobody has corrected
    ignored: set[str] = field(default_factory=set)  # the options that had no effect on it, as the user typed them

    @cached_property
    def spaced(self) -> bool:
        return is_spaced(self.documents) if self.schema.spaces is None else self.schema.spaces

    def refuse_drafts(self) -> None:
        if self.is_drafts:
            remedy = "Correct them first. To learn from them as they are, give them as data.silver."
            raise NerlabError(f"these are a model's drafts, not gold labels. {remedy}", Location(str(self.path)))

    def check_as_gold(self) -> None:
        """Raise NerlabError if a score on this corpus would be wrong."""
        self.refuse_drafts()
        spans = [span for document in self.documents for span in document.entities]
        if self.format == "jsonl" and spans and all(span.confidence is not None for span in spans):
            remedy = "Correct them, and delete the confidences. To compare two models, use `evaluate --against`."
            cause = "every span has a confidence, so these are a model's drafts, not gold labels"
            raise NerlabError(f"{cause}. {remedy}", Location(str(self.path)))
        if self.diagnostics.unfit_as_gold:
            raise self.diagnostics.unfit_as_gold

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


def _ignored(draft: Draft) -> set[str]:
    return {
        draft.schema.spell(name, ",".join(map(str, value)) if isinstance(value, tuple) else value)
        for name, value in draft.ignored().items()
        if name not in _ALWAYS_TAKEN
    }


def refuse_ignored(corpora: Sequence[Corpus]) -> None:
    """Raise NerlabError if an option had no effect on any of the files that it was given for."""
    if corpora and (options := set.intersection(*(corpus.ignored for corpus in corpora))):
        cause = f"{min(options)} has no effect on this file, which is read as {corpora[0].format}"
        raise NerlabError(f"{cause}. Leave it out, or name the file's format.", Location(str(corpora[0].path)))


def _read(source: Source, content: Content | None = None) -> Corpus:
    """One file; or `content`, which is the records of several."""
    draft = Draft(source)
    draft.name = "json" if content else ""
    with bulk_allocation():
        documents = read_content(content or _File(), draft)
        if not documents:
            raise source.error("the file holds no sentences. Give one that holds labelled text.")
        check_sense(source, documents, draft.name, draft.schema.text_field)
    path = Path(source.name)
    corpus = Corpus(path, draft.name, documents, source.diagnostics, draft.schema, draft.summary, draft.alternatives)
    if not source.options.predicted:
        account_for_fields(source, documents)
        corpus.documents = without_unreached(source, documents) if draft.name == "doccano" else documents
        corpus.ignored = _ignored(draft)
        corpus.is_drafts = draft.is_drafts
    return corpus


def _is_one_corpus(folder: Path) -> bool:
    return bool(parquet_paths(folder)) or is_brat(folder)


def _lack_of_labels(source: Source) -> NerlabError | None:
    """Why no format is recognised in a file, which may be a script, a picture or raw text."""
    try:
        detect(source)
    except NerlabError as error:
        return error
    return None


def _by_labels(parts: Iterable[Source]) -> tuple[list[Source], list[tuple[Source, NerlabError]]]:
    """Return the sources that have labels, and those that lack them, unless one is the text of a labelled file."""
    sources = [replace(part, diagnostics=Diagnostics()) for part in parts]
    errors = [(source, _lack_of_labels(source)) for source in sources]
    labelled = [source for source, error in errors if not error]
    names = {document_name(source.path) for source in labelled if source.sheet is None}
    return labelled, [(source, error) for source, error in errors if error and document_name(source.path) not in names]


def _labelled_sources(folder: Source, parts: Iterable[Source]) -> list[Source]:
    """Return the files or sheets that have labels, and count the others. If half have none, labels were missed."""
    labelled, lacking = _by_labels(parts)
    texts = [error for source, error in lacking if source.path.suffix.lower() == ".txt" and source.start(1)]
    if not labelled or len(texts) >= len(labelled) or (lacking and folder.options.strict):
        raise next(chain(texts, (error for _, error in lacking)), folder.error("no file here holds labelled text."))
    for source, _ in lacking:
        folder.diagnostics.add("files or sheets in which no labels were recognised, left out", source.place())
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
    joined = Corpus(path, formats, documents, diagnostics, corpora[0].schema, [f"{len(corpora):,} files"])
    joined.is_drafts = any(corpus.is_drafts for corpus in corpora)
    joined.ignored = set.intersection(*(corpus.ignored for corpus in corpora))
    return joined


def _without_copies(corpus: Corpus) -> Corpus:
    """Where files hold the same texts, as annotators' exports do, a text is read from the first that labels it."""
    files: dict[str, set[str]] = defaultdict(set)
    for document in corpus.documents:
        files[document.text].add(document.place.file if document.place else "")
    if 2 * sum(len(namesakes) > 1 for namesakes in files.values()) <= len(files):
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
        _, sources_of_group, values = zip(*group, strict=True)
        yield sources_of_group[0], Values(list(chain.from_iterable(values)), may_be_own=True) if values[0] else None


def _read_folder(source: Source) -> Corpus:
    if _is_one_corpus(source.path):
        return _read(source)
    if content := gathered(source):
        return _read(source, content)
    files = map(source.beside, filterfalse(is_tag_names, content_files(source.path)))
    return _read_parts(source, (sheet for file in files for sheet in file.sheets()))


def _read_parts(source: Source, parts: Iterable[Source]) -> Corpus:
    """Read the files of a folder, or the sheets of a workbook, as one corpus."""
    sources = _labelled_sources(source, parts)
    names = {name for member in sources for name in re.findall("(?i)train|dev|valid|test", member.path.name)}
    if len({name.lower() for name in names}) > 1:
        source.note("its training and its test files were read as one corpus. To keep them apart, name one file.")
    corpora = [_read(member, content) for member, content in _alike(sources)]
    for corpus in corpora:
        if any(document.entities for each in corpora for document in each.documents):
            corpus.diagnostics.found = {k: v for k, v in corpus.diagnostics.found.items() if NO_SPANS not in k}
        source.diagnostics.include(corpus.diagnostics)
    joined = _without_copies(_joined(corpora, Path(source.name), source.diagnostics))
    if len(sources) <= FEW_FILES and len(joined.documents) >= _MANY * len(sources):
        joined.members = {member.name for member in sources}
    return joined


def read_source(source: Source) -> Corpus:
    if source.path.is_dir():
        return _read_folder(source)
    sheets = source.sheets()
    return _read_parts(source, sheets) if len(sheets) > 1 else _read(sheets[0])


def read_among_others(path: str | Path, options: Schema) -> Corpus:
    """`read_corpus` for one of several files that share their options. The caller runs `refuse_ignored` on all."""
    path = Path(path).expanduser()
    with archives.opened(path) as (content, name):
        corpus = read_source(Source(content, options, shown_as=name))
    return replace(corpus, path=path, paths=[path])


def read_corpus(path: str | Path, options: Schema | None = None) -> Corpus:
    """A labelled file, folder or archive, given as much of its schema as is known. The caller reports `diagnostics`."""
    corpus = read_among_others(path, options or Schema())
    refuse_ignored([corpus])
    return corpus


def read_together(paths: Sequence[Path], options: Schema, *, quietly: bool = False) -> Corpus:
    """Several as one, each in its own format."""
    corpora = [read_among_others(path, options) for path in paths]
    refuse_ignored(corpora)
    diagnostics = Diagnostics()
    for corpus in corpora:
        diagnostics.include(corpus.diagnostics)
        if not quietly:
            log.info(corpus.describe())
    return replace(_joined(corpora, paths[0], diagnostics), paths=list(paths))
