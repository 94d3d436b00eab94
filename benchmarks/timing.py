"""Timing two things fairly, and a row of the table."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch


@dataclass
class Row:
    work: str
    peer: str
    ours: str
    theirs: str
    result: str


def seconds(work: Callable[[], Any], calls: int = 1) -> float:
    def now() -> float:
        if torch.cuda.is_initialized():
            torch.cuda.synchronize()
        return time.perf_counter()

    start = now()
    for _ in range(calls):
        work()
    return (now() - start) / calls


def duration(value: float) -> str:
    return f"{value:.2f} s" if value >= 0.5 else f"{1000 * value:.3g} ms"


def ratio_row(work: str, peer: str, pairs: Sequence[tuple[float, float]]) -> Row:
    """Each pair is our time and the peer's, from one round."""
    ratios = [theirs / ours for ours, theirs in pairs]
    median = statistics.median(ratios)
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    result = f"{median:.3g}× ({min(ratios):.3g}–{max(ratios):.3g})"
    return Row(work, peer, duration(ours), duration(theirs), result)


def race(work: str, peer: str, ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int = 7) -> Row:
    """Each side is warmed up, then they take turns. A turn repeats quick work to fill a tenth of a second."""
    calls = [max(1, int(0.1 / (first if (first := seconds(side)) > 0.5 else seconds(side)))) for side in (ours, theirs)]
    return ratio_row(work, peer, [(seconds(ours, calls[0]), seconds(theirs, calls[1])) for _ in range(rounds)])
