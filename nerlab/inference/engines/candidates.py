"""From the candidates of a head that scores spans, to entities and to each unit's probabilities."""

import numpy as np

from nerlab.features.batches import ranges
from nerlab.models.engine import Predictions

LEAST_PROBABILITY = 0.3  # of an entity. For F1, a span is worth a guess below one half
LEAST_IN_A_NEST = 0.5  # of one that overlaps a likelier span, of which it is more often a near miss


def chosen_spans(spans: np.ndarray, probabilities: np.ndarray, *, may_nest: bool) -> Predictions:
    """Return the likely spans in order, without each one that crosses a likelier one, or overlaps it at all."""
    by_sentence: dict[int, list[tuple[int, int]]] = {}
    kept = []
    likely = np.flatnonzero(probabilities >= LEAST_PROBABILITY)
    for row in likely[np.argsort(-probabilities[likely], kind="stable")].tolist():
        sentence, start, end, _ = spans[row].tolist()
        taken = by_sentence.setdefault(sentence, [])
        overlapping = [(a, b) for a, b in taken if a < end and start < b]
        is_sure = may_nest and probabilities[row] >= LEAST_IN_A_NEST
        if all(is_sure and (a - start) * (b - end) <= 0 for a, b in overlapping):
            taken.append((start, end))
            kept.append(row)
    sentences, starts, ends, labels = spans[kept].T
    order = np.array(kept, np.int64)[np.lexsort((labels, -ends, starts, sentences))]
    return Predictions(spans[order], probabilities[order].astype(np.float64))


def unit_marginals(spans: np.ndarray, probabilities: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return [batch, time, classes]: O, and then each label's B and I. Where spans nest, they share a unit."""
    sentence, start, end, label = spans.T
    owner = np.repeat(np.arange(len(spans)), end - start)
    unit = ranges(start, end - start)
    table = np.zeros(shape, np.float32)
    np.add.at(table, (sentence[owner], unit, 1 + 2 * label[owner] + (unit > start[owner])), probabilities[owner])
    table[..., 0] = (1 - table.sum(2)).clip(min=0)
    return table / table.sum(2, keepdims=True)
