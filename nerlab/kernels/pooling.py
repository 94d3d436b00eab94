"""Weighted sums of rows."""

import numpy as np

from nerlab.kernels.compiling import kernel
from nerlab.kernels.simd import lanes, load, store


@kernel
def pool(table: np.ndarray, rows: np.ndarray, weights: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None:
    """out[targets[n]] += weights[n] · table[rows[n]], for each n."""
    for n in range(len(rows)):
        for u in range(0, table.shape[1], lanes(table)):
            store(out, targets[n], u, load(out, targets[n], u) + weights[n] * load(table, rows[n], u))


@kernel
def add_ngram_scores(table: np.ndarray, ids: np.ndarray, lengths: np.ndarray, first: int, out: np.ndarray) -> None:
    """out[b, t] += Σₙ table[ids[b, t + first + n], n], over the strings that lie in the sentence.

    `table` is [strings, offsets, tags], and `first` is the first offset.
    """
    for b, length in enumerate(lengths):
        for source in range(length):
            scores = table[ids[b, source]]
            for n in range(len(scores)):
                t = source - first - n
                if 0 <= t < length:
                    for tag in range(scores.shape[1]):
                        out[b, t, tag] += scores[n, tag]
