"""A document's k best taggings, from those of its sentences."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from nerlab.corpus.text.spans import Reading, Span
from nerlab.inference.tagging.windows import Window, stitch
from nerlab.models.engine import ScoredSpans
from nerlab.turns import pause


def _best_combinations(scores: Sequence[np.ndarray], k: int) -> tuple[np.ndarray, np.ndarray]:
    """The k highest sums of one score from each sorted list, and the ranks [k, lists] that make them."""
    totals = np.zeros(1)
    steps = []
    for window_scores in scores:
        # The pair of ranks (i, j) has (i + 1)(j + 1) − 1 better ones, so few pairs can be among the k best.
        counts = np.minimum(k // np.arange(1, len(totals) + 1), len(window_scores))
        parents = np.repeat(np.arange(len(totals)), counts)
        ranks = np.arange(len(parents)) - np.repeat(counts.cumsum() - counts, counts)
        sums = totals[parents] + window_scores[ranks]
        kept = np.argsort(-sums, kind="stable")[:k]
        totals = sums[kept]
        steps.append((parents[kept], ranks[kept]))
    chosen = np.empty((len(totals), len(scores)), np.int64)
    beam = np.arange(len(totals))
    for index, (parents, ranks) in reversed(list(enumerate(steps))):
        chosen[:, index] = ranks[beam]
        beam = parents[beam]
    return totals, chosen


def combine(
    text: str, parts: Sequence[Window], choices: Sequence[list[ScoredSpans]], labels: Sequence[str], k: int
) -> list[Reading]:
    """Sentences are independent, so a document's best readings combine theirs."""

    @cache
    def spans(window: int, rank: int) -> list[Span]:
        sentence = parts[window].sentence
        found = []
        for _, first, stop, label in choices[window][rank][1].tolist():
            start = sentence.starts[first]
            end = sentence.ends[stop - 1]
            found.append(Span(start, end, labels[label], text[start:end]))
        return found

    totals, chosen = _best_combinations([np.array([score for score, _ in ranked]) for ranked in choices], k)
    boundaries = [window.boundary for window in parts]
    readings = []
    for total, ranks in zip(totals.tolist(), chosen.tolist(), strict=True):
        pause()
        entities = stitch([spans(window, rank) for window, rank in enumerate(ranks)], boundaries)
        readings.append(Reading(math.exp(total), entities))
    return readings


def distinct(readings: Sequence[Reading]) -> list[Reading]:
    """Of readings with the same spans, the first."""
    found: dict[tuple[object, ...], Reading] = {}
    for reading in readings:
        found.setdefault(tuple(span.key for span in reading.entities), reading)
    return list(found.values())
