"""A sentence's k best tag paths, exactly and without torch."""

import numpy as np


def _best_onward(emissions: np.ndarray, moves: np.ndarray, pairs: np.ndarray | None) -> np.ndarray:
    """[time, tags]: the best score of whatever follows a tag, the end included."""
    onward = np.empty(emissions.shape)
    onward[-1] = moves[-1]
    for t in range(len(emissions) - 1, 0, -1):
        transitions = moves[:-2] if pairs is None else moves[:-2] + pairs[t]
        onward[t - 1] = (transitions + emissions[t] + onward[t]).max(1)
    return onward


def _largest(values: np.ndarray, k: int) -> np.ndarray:
    """The indices of the k largest finite values, the largest first."""
    indices = np.flatnonzero(np.isfinite(values))
    if len(indices) > k:
        indices = np.sort(indices[np.argpartition(-values[indices], k)[:k]])
    return indices[np.argsort(-values[indices], kind="stable")]


def best_paths(
    emissions: np.ndarray, moves: np.ndarray, k: int, pairs: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Paths [k, time] and their scores [k], best first, for emissions [time, tags]; fewer if there are fewer.

    It is a beam search that ranks each prefix by its best completion, so no prefix of the k best can be lost.
    """
    tags = moves.shape[1]
    onward = _best_onward(emissions, moves, pairs)
    scores = np.zeros(1)
    last = np.array([tags])  # the row of start scores
    steps = []
    for t, emission in enumerate(emissions):
        grown = scores[:, None] + moves[last] + emission
        if pairs is not None and t > 0:
            grown += pairs[t, last]
        kept = _largest((grown + onward[t]).ravel(), k)
        scores = grown.ravel()[kept]
        parents, last = np.divmod(kept, tags)
        steps.append((parents, last))
    paths = np.empty((len(scores), len(emissions)), np.int64)
    beam = np.arange(len(scores))
    for t, (parents, chosen) in reversed(list(enumerate(steps))):
        paths[:, t] = chosen[beam]
        beam = parents[beam]
    return paths, scores + moves[-1][last]
