"""Choosing the confidence above which a label's spans have a wanted precision, on text that is yet to come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nerlab.corpus.text.document import Document
from nerlab.scoring.counts import Pair

_RISK = 0.02  # of one test of a threshold. It is low, since new text is a sample too, and may fall short by chance.


class Choice(NamedTuple):
    """For one label. Without a threshold, the figures are those of all its spans."""

    threshold: float | None
    precision: float
    lower_bound: float
    recall: float
    recall_before: float
    spans: int  # that the model found
    more_spans: int | None = (
        None  # a rough count of the further spans that it needs; None if its best spans fall short even so
    )


def lower_bound(right: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Clopper and Pearson's, for the precision."""
    from scipy.special import betaincinv

    return np.where(right > 0, betaincinv(np.maximum(right, 1), kept - right + 1, _RISK), 0)


def least_spans(precision: float) -> int:
    """Return the number of spans that show this precision if every one of them is correct."""
    return math.ceil(math.log(_RISK) / math.log(precision))


def _more_spans(right: np.ndarray, kept: np.ndarray, precision: float) -> int | None:
    """By how many spans the file would have to grow, if its most confident ones stayed as precise as they are."""
    if not len(kept):
        return least_spans(precision)
    for factor in 1.1 ** np.arange(1, 75):
        if (lower_bound(factor * right, factor * kept) >= precision).any():
            return int(float(f"{math.ceil((factor - 1) * kept[-1]):.2g}"))
    return None


def choose(confidences: np.ndarray, is_right: np.ndarray, gold: int, precision: float) -> Choice:
    """The lowest threshold at which the lower bound reaches the precision."""
    order = np.argsort(-confidences, kind="stable")
    confidences = confidences[order]
    is_cut = np.append(confidences[:-1] > confidences[1:], True)[: len(confidences)]  # ties stay together
    right = is_right[order].cumsum()[is_cut]
    kept = np.flatnonzero(is_cut) + 1
    if not len(kept):
        return Choice(None, 0, 0, 0, 0, 0, _more_spans(right, kept, precision))
    bounds = lower_bound(right, kept)
    passing = np.flatnonzero(bounds >= precision)
    best = passing[-1] if len(passing) else -1
    recalls = (float(right[cut] / max(gold, 1)) for cut in (best, -1))
    figures = (float(right[best] / kept[best]), float(bounds[best]), *recalls, len(confidences))
    if not len(passing):
        return Choice(None, *figures, _more_spans(right, kept, precision))  # type: ignore[arg-type,call-arg]
    return Choice(math.floor(confidences[kept[best] - 1] * 1e6) / 1e6, *figures)  # type: ignore[arg-type]


def choose_all(
    predicted: Sequence[Document], pairs: Sequence[Pair], labels: Sequence[str], precision: float
) -> dict[str, Choice]:
    choices = {}
    for label in labels:
        rows = [
            (span.confidence or 0, span.key in gold)
            for document, (gold, scored) in zip(predicted, pairs, strict=True)
            for span in document.entities
            if span.label == label and span.key in scored
        ]
        confidences, is_right = np.array(rows, np.float64).reshape(-1, 2).T
        wanted = sum(span[2] == label for gold, _ in pairs for span in gold)
        choices[label] = choose(confidences, is_right, wanted, precision)
    return choices
