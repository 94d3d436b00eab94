"""Ranking labelled documents by how likely their labels are wrong.

The evidence is a model that did not learn from the document. Each unit is suspected as far as the model doubts its
given tag, and a document as far as its most suspect units are. The file is evidence too: a name that is labelled
elsewhere is suspect wherever it has no label.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nerlab.corpus.document import Document, Span
from nerlab.corpus.latin_words import cuts_a_word
from nerlab.corpus.schemes import UNKNOWN
from nerlab.corpus.silver import FAILURE
from nerlab.inference.recogniser import Marginals
from nerlab.inference.tagger import Tagger
from nerlab.lexicon.matching import match
from nerlab.lexicon.wordlist import Lexicon
from nerlab.scoring.analysis import mistakes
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
    for span in sorted(document.entities, key=lambda span: span.end - span.start):  # the outermost decide
        first = int(np.searchsorted(table.ends, span.start, "right"))
        stop = int(np.searchsorted(table.starts, span.end))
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


def judge(documents: Sequence[Document], indices: Sequence[int], tagger: Tagger) -> list[Suspect]:
    """The suspicion of some documents, by a tagger that did not learn from them."""
    own = [documents[index] for index in indices]
    recogniser = tagger.recogniser
    if recogniser.gives_marginals:
        tagged, tables = tagger.predict_with_marginals(own)
        labels = list(recogniser.labels)
        scores = [_from_marginals(given_probabilities(*pair, labels)) for pair in zip(own, tables, strict=True)]
    else:
        tagged = tagger.predict(own)
        pairs = zip(own, tagged, strict=True)
        scores = [0 if FAILURE in found.meta else _from_spans(given, found.entities) for given, found in pairs]
    return [
        Suspect(index, document, found.entities, score)
        for index, document, found, score in zip(indices, own, tagged, scores, strict=True)
    ]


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
    for row, start, end, word in match(lexicon, [document.text for document in documents], False).tolist():
        is_in_a_word = cuts_a_word(documents[row].text, start, end)
        if not is_in_a_word and not any(span.start < end and start < span.end for span in documents[row].entities):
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
