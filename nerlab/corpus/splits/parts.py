"""The files of a run, each read by itself, and what is to be said of them side by side."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import Corpus, read_among_others
from nerlab.corpus.text.document import SILENT, Document, known
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.tokenising import is_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, log
from nerlab.files import sha256

Source = Path | list[Document]
_TELLING = 10  # a file lacks a label by design if it should have had so many spans of it, at the other files' rate


@dataclass
class Part:
    """One file of a split, or a caller's list."""

    split: str
    name: str  # its dataset's, or else its own
    path: Path | None
    documents: list[Document]
    spaced: bool
    corpus: Corpus | None = None  # as its file was read


def labels_of(documents: Iterable[Document]) -> set[str]:
    return {span.label for document in documents for span in document.entities} - {UNKNOWN}


def documents_of(parts: Iterable[Part], *splits: str) -> list[Document]:
    """Those of the given splits, or of all."""
    return [document for part in parts if part.split in splits or not splits for document in part.documents]


def _copied(document: Document, name: str, strict: bool, diagnostics: Diagnostics) -> Document:
    """A copy of a caller's document, without the spans that do not lie in its text."""
    spans = []
    for span in document.entities:
        if 0 <= span.start < span.end <= len(document.text):
            spans.append(replace(span))
        elif strict:
            cause = f"the span {span.start}–{span.end} does not fit a text of {len(document.text)} characters"
            raise NerlabError(f"{cause}. Fix it.", Location(name))
        else:
            diagnostics.lose("spans that do not fit their text", Location(name))
    return replace(document, entities=spans)


def read_part(split: str, source: Source, dataset: str, options: Schema, diagnostics: Diagnostics) -> Part:
    """Read one file, or copy a caller's list, which relabelling must not change."""
    is_scored = split in ("dev", "test")
    if isinstance(source, list):
        strict = options.strict or is_scored
        copies = [_copied(each, f"{split}[{n}]", strict, diagnostics) for n, each in enumerate(source)]
        spaced = is_spaced(source) if options.spaces is None else options.spaces
        return Part(split, split, None, list(known(copies, diagnostics)), spaced)
    corpus = read_among_others(source, options)
    log.info(corpus.describe())
    if is_scored:
        corpus.check_as_gold()
    elif split == "train":
        corpus.refuse_drafts()
    diagnostics.include(corpus.diagnostics)
    name = str(source) if dataset == "files" else dataset
    return Part(split, name, source, list(known(corpus.documents, diagnostics)), corpus.spaced, corpus)


def are_one_file(parts: Sequence[Part], first: str, second: str) -> bool:
    """Whether two splits were given the very same files, or equal lists."""
    sources = [
        [part.path.resolve() if part.path else part.documents for part in parts if part.split == split]
        for split in (first, second)
    ]
    return bool(sources[0]) and sources[0] == sources[1]


def learnt_checksums(parts: Sequence[Part]) -> list[str]:
    """Return the checksum of each file that a model learns from, so that nobody takes a score on it for a test."""
    held_out = ("test",) if are_one_file(parts, "train", "dev") else ("dev", "test")
    learnt, held = (
        {sha256(p.path) for p in parts if p.path and p.split in wanted} for wanted in (("train",), held_out)
    )
    return sorted(learnt - held)


def checksums(parts: Sequence[Part]) -> dict[str, dict[str, str]]:
    """For each split, the names of its files, and one checksum."""
    found = {}
    for split in dict.fromkeys(part.split for part in parts if part.path):
        paths = [part.path for part in parts if part.path and part.split == split]
        sums = list(map(sha256, paths))
        joined = sums[0] if len(sums) == 1 else hashlib.sha256("".join(sums).encode()).hexdigest()
        found[split] = {"file": ", ".join(path.name for path in paths), "sha256": joined}
    return found


def _by_name(parts: Iterable[Part]) -> dict[str, list[Document]]:
    """Return the documents of each file or named dataset. An archive of several corpora counts as its files."""
    found: dict[str, list[Document]] = {}
    for part in parts:
        members = part.corpus.members if part.corpus and part.name == str(part.path) else set()
        for document in part.documents:
            file = document.place and document.place.file
            found.setdefault(file if file in members else part.name, []).append(document)
    return found


def mark_silence(parts: Sequence[Part]) -> None:
    """Note on each document the labels that its file, or its named dataset, never uses."""
    labels = labels_of(documents_of(parts))
    for name, documents in _by_name(parts).items():
        if silent := sorted(labels - labels_of(documents)):
            log.info(f"{name} says nothing of {', '.join(silent)}")
            for document in documents:
                document.meta = document.meta | {SILENT: sorted({*silent, *document.silent_on})}


def refuse_silence(parts: Sequence[Part]) -> None:
    """Raise NerlabError if one training file lacks another's label, though it is large enough to have met it."""
    files = _by_name(part for part in parts if part.split in ("train", "silver"))
    gold_labels = labels_of(documents_of(parts, "train"))
    sizes = {name: sum(len(document.text) for document in in_file) for name, in_file in files.items()}
    counts = {
        name: Counter(span.label for each in in_file for span in each.entities) for name, in_file in files.items()
    }
    rates: dict[str, float] = {}
    for name, by_label in counts.items():
        rates |= {label: max(rates.get(label, 0), count / sizes[name]) for label, count in by_label.items()}
    for name, by_label in counts.items():
        absent = (gold_labels or rates.keys() - {UNKNOWN}) - by_label.keys()
        lacking = sorted(label for label in absent if rates[label] * sizes[name] >= _TELLING)
        if lacking:
            remedy = "Add data.partial=true if nobody looked for those in it, or data.partial=false if it holds none."
            raise NerlabError(f"it has no {', '.join(lacking)}, which other files have. {remedy}", Location(name))
