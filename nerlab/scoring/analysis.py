"""Why a score is what it is: errors by kind, confusions, and recall on what training did and did not hold."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from nerlab.corpus.splits.silver import plain
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.scoring.calibration import calibration_error, outcomes
from nerlab.scoring.counts import FIGURES, Counts, Key, Pair, span_pairs
from nerlab.scoring.significance import interval

KINDS = ("wrong_type", "wrong_boundary", "missed", "spurious")


class Mistake(NamedTuple):
    kind: str
    gold: Key | None
    predicted: list[Key]


def mistakes(gold: set[Key], predicted: set[Key]) -> list[Mistake]:
    """One for each gold span that was not found, and one for each prediction that touches none of those."""
    wrong = sorted(predicted - gold)
    starts = [span[0] for span in wrong]
    reach = list(accumulate((span[1] for span in wrong), max))
    found = []
    for span in sorted(gold - predicted):
        near = wrong[bisect_left(reach, span[0] + 1) : bisect_left(starts, span[1])]
        near = [other for other in near if other[1] > span[0]]
        kind = "wrong_boundary" if near else "missed"
        if any(other[:2] == span[:2] for other in near):
            kind = "wrong_type"
        found.append(Mistake(kind, span, near))
    explained = {other for mistake in found for other in mistake.predicted}
    return found + [Mistake("spurious", None, [span]) for span in wrong if span not in explained]


def confusions(pairs: Sequence[Pair]) -> Counter[tuple[str | None, str | None]]:
    """Counts of (gold label, predicted label) over the same stretch; None where the other side has no such span."""
    counts: Counter[tuple[str | None, str | None]] = Counter()
    for gold, predicted in pairs:
        counts.update((span[2], span[2]) for span in gold & predicted)
        unmatched: dict[tuple[int, int], list[str]] = {}
        for span in sorted(predicted - gold):
            unmatched.setdefault(span[:2], []).append(span[2])
        for span in sorted(gold - predicted):
            counts[span[2], unmatched[span[:2]].pop() if unmatched.get(span[:2]) else None] += 1
        counts.update((None, label) for labels in unmatched.values() for label in labels)
    return counts


def familiarity(gold: Sequence[Document], pairs: Sequence[Pair], seen: Collection[str]) -> dict[str, Any]:
    """Recall on the gold spans whose text was a span in training, and on the others."""
    outcomes = Counter(
        (document.text[span[0] : span[1]] in seen, span in predicted)
        for document, (wanted, predicted) in zip(gold, pairs, strict=True)
        for span in wanted
    )
    groups = {
        name: (outcomes[known, True], outcomes[known, False]) for name, known in (("seen", True), ("unseen", False))
    }
    return {
        name: {"recall": hits / (hits + misses) if hits + misses else None, "gold": hits + misses}
        for name, (hits, misses) in groups.items()
    }


def inner_spans(spans: set[Key]) -> set[Key]:
    """Those that lie inside a longer one."""
    inner = set()
    reach = 0
    outer = (0, 0)
    for span in sorted(spans, key=lambda span: (span[0], -span[1])):
        if span[1] > reach:
            reach = span[1]
            outer = span[:2]
        elif span[:2] != outer:
            inner.add(span)
    return inner


def breakdown(
    gold: Sequence[Document], predicted: Sequence[Document], pairs: Sequence[Pair], seen: Collection[str] | None
) -> dict[str, Any]:
    """ "seen" and "unseen", given the training spans; "inner", where gold is nested; and "calibration_error"."""
    found = {} if seen is None else familiarity(gold, pairs, seen)
    if inner := [span in pair[1] for pair in pairs for span in inner_spans(pair[0])]:
        found["inner"] = {"recall": sum(inner) / len(inner), "gold": len(inner)}
    probabilities, right = outcomes(predicted, pairs)
    return found | ({"calibration_error": calibration_error(probabilities, right)} if len(probabilities) else {})


def on_new_sentences(gold: Sequence[Document], pairs: Sequence[Pair], train: Sequence[Document]) -> dict[str, Any]:
    """Return {"new_sentences": the scores on the sentences that `train` lacks}, or {} if it lacks them all."""
    learnt = {plain(document.text) for document in train} - {""}
    new = [pair for document, pair in zip(gold, pairs, strict=True) if plain(document.text) not in learnt]
    if len(new) == len(gold):
        return {}
    scores = Counts.of(new).scores()
    return {"new_sentences": {name: scores[name] for name in FIGURES} | {"sentences": len(new), "of": len(gold)}}


def analyse(
    gold: Sequence[Document], predicted: Sequence[Document], seen: Collection[str] | None = None
) -> dict[str, Any]:
    """The scores, with "interval", "errors" and the `breakdown`."""
    pairs = span_pairs(gold, predicted)
    kinds = Counter(mistake.kind for pair in pairs if pair[0] != pair[1] for mistake in mistakes(*pair))
    details = {"interval": interval(pairs), "errors": {kind: kinds[kind] for kind in KINDS}}
    return Counts.of(pairs).scores() | details | breakdown(gold, predicted, pairs, seen)


def is_nested(documents: Sequence[Document]) -> bool:
    """Return whether more spans lie inside others than slips of labelling would explain."""
    keys = [{span.key for span in document.entities if span.label != UNKNOWN} for document in documents]
    inner = sum(len(inner_spans(spans)) for spans in keys if len(spans) > 1)
    return 100 * inner > sum(map(len, keys))
