"""The files of a run, each read by itself, and what is to be said of them side by side."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

from nerlab.corpus.document import Document
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.schema import Schema
from nerlab.corpus.schemes import UNKNOWN
from nerlab.corpus.silver import SILENT, answered, plain
from nerlab.corpus.tokenising import is_spaced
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
            raise NerlabError(f"{cause}. Mend it, or leave strict out.", Location(name))
        else:
            diagnostics.add("spans that do not fit their text, left out", Location(name))
    return replace(document, entities=spans)


def read_part(split: str, source: Source, dataset: str, options: Schema, diagnostics: Diagnostics) -> Part:
    if isinstance(source, list):  # the caller's own, which relabelling must not change
        copies = [_copied(each, f"{split}[{n}]", options.strict, diagnostics) for n, each in enumerate(source)]
        return Part(split, split, None, copies, is_spaced(source) if options.spaces is None else options.spaces)
    corpus = read_corpus(source, options)
    log.info(corpus.describe())
    diagnostics.include(corpus.diagnostics)
    name = str(source) if dataset == "files" else dataset
    return Part(split, name, source, answered(corpus.documents, diagnostics), corpus.spaced)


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
    found: dict[str, list[Document]] = {}
    for part in parts:
        found.setdefault(part.name, []).extend(part.documents)
    return found


def mark_silence(parts: Sequence[Part]) -> None:
    """Note on each document the labels that its file, or its named dataset, never uses."""
    labels = labels_of(documents_of(parts))
    for name, documents in _by_name(parts).items():
        if silent := sorted(labels - labels_of(documents)):
            log.info(f"{name} says nothing of {', '.join(silent)}")
            for document in documents:
                document.meta = document.meta | {SILENT: silent}


def warn_of_silence(parts: Sequence[Part]) -> None:
    """Where one training file lacks another's label, though it is large enough to have met it."""
    files = _by_name(part for part in parts if part.split == "train")
    sizes = {name: sum(len(document.text) for document in own) for name, own in files.items()}
    counts = {name: Counter(span.label for each in own for span in each.entities) for name, own in files.items()}
    rates: dict[str, float] = {}
    for name, own in counts.items():
        rates |= {label: max(rates.get(label, 0), count / sizes[name]) for label, count in own.items()}
    for name, own in counts.items():
        lacking = sorted(
            label for label in rates.keys() - own.keys() - {UNKNOWN} if rates[label] * sizes[name] >= _TELLING
        )
        if lacking:
            cause = f"{name} has no {', '.join(lacking)}, so it teaches that there are none"
            log.warning(f"{cause}. If it was not labelled for them, add data.partial=true.")


def count_overlaps(parts: Sequence[Part], diagnostics: Diagnostics) -> None:
    """The sentences that stand in two splits. A file that is given for both is taken to be meant."""
    for first, second in combinations(("train", "dev", "test"), 2):
        paths = {part.path for part in parts if part.split == first and part.path}
        later = documents_of((part for part in parts if part.path not in paths), second)
        known = {plain(document.text) for document in documents_of(parts, first)} if later else set()
        for document in later:
            if plain(document.text) in known:
                diagnostics.add(f"{second} sentences that also stand in {first}", document.place)
