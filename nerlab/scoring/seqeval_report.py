"""A run's final figures, from seqeval, so that they compare with other people's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from nerlab.corpus.text.schemes import Scheme
from nerlab.scoring.counts import FIGURES, Counts, Pair


def seqeval_scores(pairs: Sequence[Pair]) -> dict[str, Any]:
    """`Counts.scores`, with every figure computed by seqeval unless spans overlap, which tags cannot show.

    seqeval misreads prefixes such as M- and B_, so it is given IOB2 rebuilt from the spans, with numbers for labels.
    """
    scores = Counts.of(pairs).scores()
    if not scores["per_type"] or any(
        a[1] > b[0] for pair in pairs for spans in pair for a, b in pairwise(sorted(spans))
    ):
        return scores
    from seqeval.metrics import classification_report  # it brings scikit-learn with it

    numbers = {label: str(n) for n, label in enumerate(scores["per_type"])}
    scheme = Scheme("bio")
    sides: tuple[list[list[str]], ...] = ([], [])
    for pair in pairs:
        edges = {edge for spans in pair for span in spans for edge in span[:2]}
        unit = {edge: n for n, edge in enumerate(sorted(edges))}
        for side, spans in zip(sides, pair, strict=True):
            side.append(scheme.encode([(unit[a], unit[b], numbers[label]) for a, b, label in spans], len(unit) + 1))
    report = classification_report(*sides, output_dict=True, zero_division=0)
    rows = {"micro avg": scores, "macro avg": scores["macro"]} | {numbers[k]: v for k, v in scores["per_type"].items()}
    for name, row in rows.items():
        row.update({ours: float(report[name][ours.replace("f1", "f1-score")]) for ours in FIGURES})
    return scores
