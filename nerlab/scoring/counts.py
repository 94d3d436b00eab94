"""Entity-level precision, recall and F1, counted over spans."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.spans import Span, free_of

Key = tuple[int, int, str]
Pair = tuple[set[Key], set[Key]]  # a document's gold spans, and its predicted ones
FIGURES = ("precision", "recall", "f1")


def scorable(gold: Iterable[Key], predicted: Iterable[Key], unlabelled: Collection[str] = ()) -> Pair:
    """Both sets of spans, less what nobody labelled: UNKNOWN stretches, what touches them, and `unlabelled` types."""
    gold = set(gold)
    predicted = {span for span in predicted if span[2] not in unlabelled}
    if unknown := [Span(start - 1, end + 1, label) for start, end, label in gold if label == UNKNOWN]:
        is_clear = free_of(unknown)
        gold, predicted = ({key for key in keys if is_clear(Span(*key))} for keys in (gold, predicted))
    return gold, predicted


def span_pairs(gold: Iterable[Document], predicted: Iterable[Document], unlabelled: Collection[str] = ()) -> list[Pair]:
    """Return what is scored of each document. One whose gold entities are unknown has nothing."""
    return [
        (set(), set())
        if a.failure
        else scorable((span.key for span in a.entities), (span.key for span in b.entities), {*unlabelled, *a.silent_on})
        for a, b in zip(gold, predicted, strict=True)
    ]


def figures(correct: int, predicted: int, gold: int) -> dict[str, Any]:
    return {
        "precision": correct / predicted if predicted else 0.0,
        "recall": correct / gold if gold else 0.0,
        "f1": 2 * correct / (predicted + gold) if correct else 0.0,
        "correct": correct,
        "predicted": predicted,
        "gold": gold,
    }


@dataclass
class Counts:
    """Spans by label. Counts from different shards or processes add up."""

    correct: Counter[str] = field(default_factory=Counter)
    predicted: Counter[str] = field(default_factory=Counter)
    gold: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "Counts":
        """From the gold and the predicted spans of each document."""
        pairs = list(pairs)
        return cls(
            Counter(span[2] for gold, predicted in pairs for span in gold & predicted),
            Counter(span[2] for _, predicted in pairs for span in predicted),
            Counter(span[2] for gold, _ in pairs for span in gold),
        )

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.correct + other.correct, self.predicted + other.predicted, self.gold + other.gold)

    def scores(self) -> dict[str, Any]:
        """The micro-averaged figures, with "macro" and "per_type" beside them."""
        labels = sorted(self.gold | self.predicted)
        per_type = {label: figures(self.correct[label], self.predicted[label], self.gold[label]) for label in labels}
        macro = {name: sum(row[name] for row in per_type.values()) / max(len(labels), 1) for name in FIGURES}
        micro = figures(self.correct.total(), self.predicted.total(), self.gold.total())
        return micro | {"macro": macro, "per_type": per_type}
