"""Whether one set of runs is better than another, counting the luck of both the seeds and the sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nerlab.scoring.counts import Pair

_ROUNDS = 1000

Runs = Sequence[Sequence[Pair]]  # for each seed, each document's gold and predicted spans


def _resampled(first: Runs, second: Runs) -> np.ndarray:
    """F1 as [1 + rounds, runs]: on the documents as they are, and then on each bootstrap sample of them."""
    table = np.array([[(2 * len(a & b), len(a) + len(b)) for a, b in pairs] for pairs in (*first, *second)], np.float64)
    rows, counts = np.unique(table.transpose(1, 0, 2), axis=0, return_counts=True)
    draws = np.random.default_rng(0).multinomial(counts.sum(), counts / counts.sum(), _ROUNDS)
    totals = np.tensordot(np.vstack([counts, draws]), rows, 1)
    return totals[..., 0] / np.maximum(totals[..., 1], 1)


def lead(first: Runs, second: Runs) -> dict[str, Any]:
    """The second set's lead in mean F1, its 95% interval, and a two-sided p-value.

    The lead's variance is that of a paired bootstrap over the documents, plus each side's over its seeds. With few
    seeds that is itself uncertain, so the test is Student's, on Welch and Satterthwaite's degrees of freedom.
    """
    from scipy.special import stdtr, stdtrit

    sides = np.split(_resampled(first, second), [len(first)], 1)
    leads = sides[1].mean(1) - sides[0].mean(1)
    by_seed = [(side[0].var(ddof=1) / side.shape[1], side.shape[1] - 1) for side in sides if side.shape[1] > 1]
    variance = leads[1:].var(ddof=1) + sum(spread for spread, _ in by_seed)
    doubt = sum(spread**2 / freedom for spread, freedom in by_seed) + leads[1:].var(ddof=1) ** 2 / (len(first[0]) or 1)
    result = {"difference": float(leads[0]), "counts_seeds": len(by_seed) == 2}
    if not doubt:
        return result | {"interval": [float(leads[0])] * 2, "p_value": float(not leads[0])}
    freedom = variance**2 / doubt
    reach = float(stdtrit(freedom, 0.975) * np.sqrt(variance))
    p_value = float(2 * stdtr(freedom, -abs(leads[0]) / np.sqrt(variance)))
    return result | {"interval": [float(leads[0]) - reach, float(leads[0]) + reach], "p_value": p_value}
