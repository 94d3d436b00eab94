"""Ranking labelled documents by how likely their labels are wrong.

The evidence is a model that did not learn from the document. Each unit is suspected as far as the model doubts its
given tag, and a document as far as its most suspect units are. The file is evidence too: a name that is labelled
elsewhere is suspect wherever it has no label.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.latin_words import cuts_a_word
from nerlab.corpus.text.relabelling import Changes, relabel
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.spans import Span, free_of
from nerlab.inference.tagging.recogniser import Marginals
from nerlab.inference.tagging.tagger import Tagger
from nerlab.lexicon.matching import match
from nerlab.lexicon.wordlist import Lexicon
from nerlab.scoring.analysis import inner_spans, mistakes
from nerlab.scoring.counts import scorable

# What a model's mistake is, seen from the labels' side.
_FAULTS = {"spurious": "missed", "missed": "spurious", "wrong_boundary": "boundary", "wrong_type": "type"}
_NO_PROBABILITY = 0.5  # the weight of a disagreement with a tagger that gives no confidence


@dataclass
class Suspect:
    index: int  # its place in the file, from 0
    document: Document
    suggested: list[Span]
    suspicion: float

    @property
    def faults(self) -> list[str]:
        """The kinds of fault that the labels have if the model is right."""
        pair = scorable((span.key for span in self.document.entities), (span.key for span in self.suggested))
        return sorted({_FAULTS[mistake.kind] for mistake in mistakes(*pair)})


def given_probabilities(document: Document, table: Marginals, labels: Sequence[str]) -> np.ndarray:
    """For each unit, the model's probability of its given tag. One with a label that the model lacks gets 1."""
    probabilities = table.probabilities
    given = probabilities[:, 0].copy()
    spans = sorted(document.entities, key=lambda span: span.end - span.start)  # the outermost decide
    firsts = np.searchsorted(table.ends, [span.start for span in spans], "right").tolist()
    stops = np.searchsorted(table.starts, [span.end for span in spans]).tolist()
    for span, first, stop in zip(spans, firsts, stops, strict=True):
        if span.label not in labels:
            given[first:stop] = 1
        elif first < stop:
            begins = 1 + 2 * labels.index(span.label)
            given[first:stop] = probabilities[first:stop, begins + 1]
            given[first] = probabilities[first, begins]
            # An I opens an entity too, as IO and IOB1 tags have it, unless the unit before may be of the same type.
            before = probabilities[first - 1, begins : begins + 2].sum() if first else 0
            given[first] += probabilities[first, begins + 1] * (1 - before)
    return given.clip(0, 1)


def _from_marginals(given: np.ndarray) -> float:
    """The chance that any stretch is wrong: each run of doubted units counts once, by its most doubted unit."""
    doubts = 1 - np.concatenate([[1], given, [1]])
    is_peak = (doubts[1:-1] > doubts[:-2]) & (doubts[1:-1] >= doubts[2:])
    evidence = -np.log(1 - doubts[1:-1][is_peak].clip(max=1 - 1e-6))
    total = float(np.sqrt(np.square(evidence).sum()))
    return total / (1 + total)


def _from_spans(document: Document, suggested: list[Span]) -> float:
    given = {span.key for span in document.entities if span.label != UNKNOWN}
    weights = [span.confidence or _NO_PROBABILITY for span in suggested if span.key not in given]
    weights += [_NO_PROBABILITY] * len(given - {span.key for span in suggested})
    return float(1 - np.prod(1 - 0.9 * np.array(weights)))


def _from_inner_spans(document: Document, suggested: list[Span]) -> float:
    """The marginals speak only of the outermost spans, so those inside them are judged by disagreement."""

    def inner(spans: list[Span]) -> list[Span]:
        keys = inner_spans({span.key for span in spans})
        return [span for span in spans if span.key in keys]

    return _from_spans(Document(document.text, inner(document.entities)), inner(suggested))


def _changed(table: Marginals, labels: Sequence[str], changes: Changes) -> tuple[Marginals, list[str]]:
    """Return the marginals of the renamed labels, and those labels. A dropped label counts as O."""
    new_labels = sorted({new for label in labels if (new := changes.get(label, label))})
    merging = np.zeros((1 + 2 * len(labels), 1 + 2 * len(new_labels)), np.float32)
    merging[0, 0] = 1
    for number, label in enumerate(labels):
        new = changes.get(label, label)
        for inside in (0, 1):
            merging[1 + 2 * number + inside, 1 + 2 * new_labels.index(new) + inside if new else 0] = 1
    return table._replace(probabilities=table.probabilities @ merging), new_labels


def _suspicion(given: Document, found: Document, table: Marginals, labels: Sequence[str], is_nested: bool) -> float:
    outer = _from_marginals(given_probabilities(given, table, labels))
    return 1 - (1 - outer) * (1 - _from_inner_spans(given, found.entities)) if is_nested else outer


def judge(
    documents: Sequence[Document], indices: Sequence[int], tagger: Tagger, changes: Changes | None = None
) -> list[Suspect]:
    """The suspicion of some documents, by a tagger that did not learn from them. `changes` apply to its labels."""
    judged = [documents[index] for index in indices]
    recogniser = tagger.recogniser
    changes = changes or {}
    tagged, tables = (
        tagger.predict_with_marginals(judged) if recogniser.gives_marginals else (tagger.predict(judged), [])
    )
    relabel(tagged, changes, changes, quietly=True)
    suspects = []
    for row, (index, given, found) in enumerate(zip(indices, judged, tagged, strict=True)):
        if tables:
            table, labels = _changed(tables[row], recogniser.labels, changes)
            suspicion = _suspicion(given, found, table, labels, recogniser.finds_nests)
        else:
            suspicion = 0 if found.failure else _from_spans(given, found.entities)
        suspects.append(Suspect(index, given, found.entities, suspicion))
    return suspects


def _uses(documents: Sequence[Document]) -> tuple[dict[str, Counter[str]], list[list[str]]]:
    """How often each name has each label, where "" is none; and the names that each document leaves unlabelled."""
    uses: dict[str, Counter[str]] = defaultdict(Counter)
    for document in documents:
        for span in document.entities:
            if span.label != UNKNOWN:
                uses[span.text][span.label] += 1
    names = [name for name in uses if len(name) > 1 and "\n" not in name]
    lexicon = Lexicon(names, [1] * len(names), [""] * len(names))
    unlabelled: list[list[str]] = [[] for _ in documents]
    is_free = [free_of(document.entities) for document in documents]
    for row, start, end, word in match(lexicon, [document.text for document in documents], False).tolist():
        is_in_a_word = cuts_a_word(documents[row].text, start, end)
        if not is_in_a_word and is_free[row](Span(start, end, "")):
            uses[names[word]][""] += 1
            unlabelled[row].append(names[word])
    return uses, unlabelled


def add_inconsistency(suspects: Sequence[Suspect]) -> None:
    """Raise each suspicion by the names that the document is expected to have missed, going by the others."""
    uses, unlabelled = _uses([suspect.document for suspect in suspects])
    for suspect, names in zip(suspects, unlabelled, strict=True):
        missed = sum((uses[name].total() - uses[name][""]) / (uses[name].total() + 1) for name in names)
        evidence = suspect.suspicion + missed
        suspect.suspicion = evidence / (1 + evidence)


def inconsistent_strings(documents: Sequence[Document]) -> list[tuple[str, Counter[str]]]:
    """Strings that are labelled in more than one way, the commonest first. "" counts places with no label."""
    uses, _ = _uses(documents)
    mixed = [(name, counts) for name, counts in uses.items() if len(counts) > 1]
    return sorted(mixed, key=lambda pair: (pair[1][""] - pair[1].total(), pair[0]))
