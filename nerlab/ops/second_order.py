"""Viterbi over pairs of tags, with a beam, for a second-order HMM.

    best[t, j, k] = maxᵢ (best[t−1, i, j] + transition[i, j, k]) + log(first[t, k] + second(oₜ, j, k))

The last index of `transitions` [tags + 1]³ stands for the edge of the sentence. A pair that falls more than `beam`
below the best is dropped, which leaves few of the tags³ sums to do.
"""

import numpy as np

from nerlab.kernels.compiling import inline, kernel

Array = np.ndarray


@inline
def extend(best: Array, floor: float, transitions: Array, arrived: Array, pointers: Array) -> None:
    arrived[:] = -np.inf
    for i in range(len(best)):
        for j in range(len(best)):
            if best[i, j] > floor:
                for k in range(len(best)):
                    if best[i, j] + transitions[i, j, k] > arrived[j, k]:
                        arrived[j, k] = best[i, j] + transitions[i, j, k]
                        pointers[j, k] = i


@inline
def emit(arrived: Array, first: Array, pairs: Array, second: Array, best: Array) -> float:
    """`pairs` lists the (j, k) with which this symbol was seen, and `second` their share of its probability."""
    edge = len(first)
    peak = -np.inf
    for k in range(edge):
        plain = np.log(first[k])
        for j in range(edge + 1):
            best[j, k] = arrived[j, k] + plain
    for n in range(len(pairs)):
        j = pairs[n, 0]
        k = pairs[n, 1]
        best[j, k] = arrived[j, k] + np.log(first[k] + second[n])
    for j in range(edge + 1):
        best[j, edge] = -np.inf
        for k in range(edge):
            peak = max(peak, best[j, k])
    return peak


@kernel
def pair_viterbi(
    symbols: Array, first: Array, offsets: Array, pairs: Array, second: Array, transitions: Array, beam: float,
    best: Array, arrived: Array, pointers: Array, path: Array,
) -> float:  # fmt: skip
    """Fill in one sentence's `path`, and return its score, which is −∞ if the beam left no way to the end."""
    edge = len(best) - 1
    peak = 0.0
    best[:] = -np.inf
    best[edge, edge] = 0
    for t, symbol in enumerate(symbols):
        extend(best, peak - beam, transitions, arrived, pointers[t])
        entries = slice(offsets[symbol], offsets[symbol + 1])
        peak = emit(arrived, first[symbol], pairs[entries], second[entries], best)
    extend(best, -np.inf, transitions, arrived, pointers[len(symbols)])
    j = 0
    k = edge
    for last in range(edge):
        if arrived[last, edge] > arrived[j, edge]:
            j = last
    score = arrived[j, edge]
    for t in range(len(symbols) if score > -np.inf else 0, 0, -1):
        path[t - 1] = j
        j, k = pointers[t, j, k], j
    return score
