"""How far a score could be chance. Documents are the unit that is resampled, with a fixed seed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nerlab.scoring.counts import Pair

ROUNDS = 10_000
_AT_ONCE = 100  # rounds


def _kinds(*systems: Sequence[Pair]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of (2 × correct, gold + predicted) for each system, and how many documents have each.

    Resampling these, rather than the documents, costs the same however large the corpus.
    """
    table = np.array([[(2 * len(a & b), len(a) + len(b)) for a, b in pairs] for pairs in systems]).transpose(1, 0, 2)
    return np.unique(table, axis=0, return_counts=True)


def _f1(totals: np.ndarray) -> np.ndarray:
    return totals[..., 0] / np.maximum(totals[..., 1], 1)


def _bootstrap(rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """F1 as [rounds, systems]"""
    random = np.random.default_rng(0)
    draws = (random.multinomial(counts.sum(), counts / counts.sum(), _AT_ONCE) for _ in range(ROUNDS // _AT_ONCE))
    return np.concatenate([_f1(np.tensordot(draw, rows, 1)) for draw in draws])


def interval(pairs: Sequence[Pair]) -> list[float]:
    """The 95% bootstrap interval of F1."""
    return np.percentile(_bootstrap(*_kinds(pairs)), [2.5, 97.5]).tolist()


def paired_test(first: Sequence[Pair], second: Sequence[Pair]) -> dict[str, Any]:
    """The second system's lead in F1, its 95% interval, and a two-sided p-value by approximate randomisation."""
    rows, counts = _kinds(first, second)
    totals = np.tensordot(counts, rows, 1)
    random = np.random.default_rng(0)
    lead = float(np.diff(_f1(totals))[0])
    extreme = 0
    for _ in range(ROUNDS // _AT_ONCE):
        swapped = random.binomial(counts, 0.5, (_AT_ONCE, len(counts)))
        leads = np.diff(_f1(totals + np.tensordot(swapped, rows[:, ::-1] - rows, 1)))
        extreme += int((np.abs(leads) >= abs(lead) - 1e-12).sum())
    spread = np.percentile(np.diff(_bootstrap(rows, counts)), [2.5, 97.5]).tolist()
    return {"difference": lead, "interval": spread, "p_value": (extreme + 1) / (ROUNDS + 1)}
