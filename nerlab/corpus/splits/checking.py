"""What is in a corpus and what is wrong with it, as data."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, Literal

from nerlab.corpus.formats.tags.spans import ILL_FORMED
from nerlab.corpus.io.reading import Corpus
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.spans import Span
from nerlab.corpus.text.tasks import task_of
from nerlab.errors import excerpt

RARE = 10  # spans in train
LEAK = 0.25  # the share of a split's sentences that train may hold too, before its score is worthless
ABSENT = 0.005  # the share of a split's spans that may have labels which train lacks
_SHOWN = 5  # examples of each finding
_MAX_LABELS = 500  # beyond this, the wrong column was read


@dataclass
class Finding:
    grade: Literal["pass", "warn", "fail"]
    message: str
    examples: list[str] = field(default_factory=list)  # each starts with its file and line


def _finding(what: str, examples: Sequence[str], remedy: str, *, fails: bool = False) -> Finding:
    if not examples:
        return Finding("pass", f"no {what}")
    return Finding("fail" if fails else "warn", f"{what}: {len(examples):,}. {remedy}", list(examples[:_SHOWN]))


def _spans(corpora: Sequence[Corpus]) -> Iterator[tuple[Span, Document]]:
    documents = (document for corpus in corpora for document in corpus.documents)
    return ((span, document) for document in documents for span in document.entities if span.label != UNKNOWN)


def summary(corpus: Corpus) -> dict[str, Any]:
    lengths = sorted(len(document.text) for document in corpus.documents)
    labels = Counter(span.label for span, _ in _spans([corpus]))
    return {
        "file": str(corpus.path),
        "format": corpus.format,
        "task": task_of(corpus.documents),
        "documents": len(lengths),
        "tokens": sum(len(document.tokens or ()) for document in corpus.documents) or None,
        "characters": sum(lengths),
        "median_length": lengths[len(lengths) // 2],
        "longest": lengths[-1],
        "spans": labels.total(),
        "labels": dict(labels.most_common()),
    }


def _from_reading(corpora: Sequence[Corpus]) -> Iterator[Finding]:
    kinds = dict.fromkeys(what for corpus in corpora for what in corpus.diagnostics.found)
    if ILL_FORMED not in kinds:
        yield Finding("pass", "no ill-formed tags")
    for what in kinds:
        found = [corpus.diagnostics.found[what] for corpus in corpora if what in corpus.diagnostics.found]
        examples = [f"{place}: the first of {count:,} in this file" for count, place in found if count]
        yield Finding("warn", f"{what}: {sum(count for count, _ in found):,}" if examples else what, examples)


def _within_documents(corpora: Sequence[Corpus]) -> Iterator[Finding]:
    edged = [f"{d.place_of(s)}: {excerpt(s.text)}" for s, d in _spans(corpora) if s.text != s.text.strip()]
    yield _finding("spans with white space at an edge", edged, "Tighten them, or they can never be matched exactly.")
    crossing = [
        f"{document.place_of(b)}: {excerpt(a.text)} and {excerpt(b.text)}"
        for corpus in corpora
        for document in corpus.documents
        for a, b in pairwise(sorted(document.entities, key=lambda span: span.key))
        if a.overlaps(b)
    ]
    yield _finding(
        "nested or overlapping spans",
        crossing,
        "A neural model learns nested ones with head=nested; of two that cross, it keeps the longer.",
    )


def _conflicting(corpora: Sequence[Corpus]) -> Finding:
    """Find the texts that a file has twice with different labels, as before and after a correction."""
    examples = []
    for corpus in corpora:
        firsts: dict[str, Document] = {}
        for document in corpus.documents:
            first = firsts.setdefault(document.text, document)
            if first.entities != document.entities:
                examples.append(f"{document.place}: {excerpt(document.text)} has other labels at {first.place}")
    return _finding("texts given twice with different labels", examples, "Keep the right copy of each.")


def _inconsistent(corpora: Sequence[Corpus]) -> Finding:
    """The more lopsided a string's labels, the likelier that the rare one is a slip, so those come first."""
    uses: dict[str, dict[str, list[tuple[Span, Document]]]] = defaultdict(lambda: defaultdict(list))
    for span, document in _spans(corpora):
        uses[span.text][span.label].append((span, document))
    mixed = [sorted(labels.values(), key=len, reverse=True) for labels in uses.values() if len(labels) > 1]
    mixed.sort(key=lambda groups: len(groups[-1]) / len(groups[0]))
    examples = [
        f"{odd[0][1].place_of(odd[0][0])}: {excerpt(odd[0][0].text)} is {odd[0][0].label} {len(odd):,}×, "
        f"but {usual[0][0].label} {len(usual):,}×"
        for usual, *_, odd in mixed
    ]
    return _finding(
        "strings labelled in more than one way",
        examples,
        "Context may explain some; the likeliest mistakes come first.",
    )


def _alike(rare: str, common: str, counts: Counter[str]) -> bool:
    a, b = (re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold()) for label in (rare, common))
    if a == b:
        return bool(a)
    subtype = re.search(r"[._-][^._-]+$", rare)
    if min(len(a), len(b)) < 3 or (subtype and sum(label.endswith(subtype[0]) for label in counts) > 1):
        return False  # PER.NOM beside PER.NAM and LOC.NOM is a system, not a slip
    if a.startswith(b) or b.startswith(a):
        return not subtype
    return 5 * counts[rare] <= counts[common] and (
        sorted(a) == sorted(b) or SequenceMatcher(None, a, b).ratio() >= 0.75
    )


def _first_places(corpora: Sequence[Corpus]) -> dict[str, str]:
    """Return where each label first stands."""
    first: dict[str, str] = {}
    for span, document in _spans(corpora):
        if span.label not in first:
            first[span.label] = str(document.place_of(span))
    return first


def _has_many_other_labels(corpus: Corpus, trained: Counter[str]) -> bool:
    are_other = [span.label not in trained for span, _ in _spans([corpus])]
    return sum(are_other) > ABSENT * len(are_other)


def _label_findings(train: Corpus, corpora: Sequence[Corpus]) -> Iterator[Finding]:
    counts, trained = (Counter(span.label for span, _ in _spans(some)) for some in (corpora, [train]))
    if not trained or len(counts) > _MAX_LABELS:
        cause = f"there are {len(counts):,} different labels" if trained else "there are no spans"
        yield Finding("fail", f"{cause}. Check the format and the tag column.", [str(train.path)])
        return
    first = _first_places([train, *corpora])
    pairs = combinations([label for label, _ in counts.most_common()], 2)
    alike = [f"{first[b]}: {b} ({counts[b]:,}) beside {a} ({counts[a]:,})" for a, b in pairs if _alike(b, a, counts)]
    yield _finding("near-duplicate label names", alike, "Merge them with `nerlab convert --rename`.")
    rare = [f"{first[label]}: {label} ({n})" for label, n in trained.most_common()[::-1] if n < RARE]
    yield _finding(f"labels with under {RARE} spans in train", rare, "Label more, or merge or drop them.")
    if len(corpora) > 1:
        absent = [f"{first[label]}: {label} ({n:,})" for label, n in counts.items() if label not in trained]
        fails = any(_has_many_other_labels(corpus, trained) for corpus in corpora)
        yield _finding("labels absent from train", absent, "No model can predict them.", fails=fails)


def _shared(corpora: Sequence[Corpus]) -> Finding:
    """Short sentences, such as headings, recur by chance, so only a large share is a failure."""
    seen: dict[str, Document] = {}
    examples = []
    fails = False
    for corpus in corpora:
        keys = ["".join(document.text.split()) for document in corpus.documents]
        again = [(d, seen[key]) for d, key in zip(corpus.documents, keys, strict=True) if key in seen and key]
        examples += again
        fails |= len(again) > LEAK * len(keys)
        seen = dict(zip(keys[::-1], corpus.documents[::-1], strict=True)) | seen
    examples.sort(key=lambda pair: -len(pair[0].text))
    lines = [f"{document.place}: {excerpt(document.text)} is also at {other.place}" for document, other in examples]
    return _finding("sentences shared between splits", lines, "They inflate the scores.", fails=fails)


def is_training_file(path: Path) -> bool:
    return "train" in path.name.lower()


def check(corpora: Sequence[Corpus]) -> list[Finding]:
    """The training split is the first file that is named so, or else the first."""
    train = next((corpus for corpus in corpora if is_training_file(corpus.path)), corpora[0])
    corpora = [train, *(corpus for corpus in corpora if corpus is not train)]
    findings = [*_from_reading(corpora), *_within_documents(corpora), _conflicting(corpora)]
    covered = sum(len(span.text) for span, _ in _spans([train])) / max(1, sum(len(d.text) for d in train.documents))
    if task_of(train.documents) == "ner" and (covered < 0.8 or not train.spaced):  # words and chunks are ambiguous
        findings.append(_inconsistent(corpora))
    return [*findings, *_label_findings(train, corpora), *[_shared(corpora)] * (len(corpora) > 1)]
