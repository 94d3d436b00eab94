"""The order in which a fused recurrence visits a batch, worked out on the host."""

from typing import NamedTuple

import numpy as np

POSITION, PREVIOUS, FIRST_EDGE = range(3)  # the columns of `rows`
WORD, START, END = range(3)  # the columns of `edges`
NO_WORDS = np.empty((0, 3), np.int64)


class Schedule(NamedTuple):
    """A row is one character. Step t takes the rows `steps[t]:steps[t + 1]`, so padding costs nothing.

    `rows` gives each row's position in the flattened padded batch, the row read before it, and the first of the
    edges that end at it. One more row stands for "before the sentence", and closes the last range of edges.
    `edges` gives each word's index and its two end rows.
    """

    steps: np.ndarray
    rows: np.ndarray
    edges: np.ndarray


def reading_order(lengths: np.ndarray, edges: np.ndarray, reverse: bool) -> tuple[np.ndarray, np.ndarray]:
    """The steps at which a direction reads the first and the last character of each word."""
    sentence, start, end = edges.T
    return (lengths[sentence] - end, lengths[sentence] - 1 - start) if reverse else (start, end - 1)


def plan(lengths: np.ndarray, time: int, edges: np.ndarray, directions: int) -> list[Schedule]:
    """A schedule for each direction, for edges given as rows of (sentence, start, end)."""
    order = np.argsort(-lengths, kind="stable")
    step, rank = np.nonzero(np.arange(lengths.max(initial=0))[:, None] < lengths[order])
    steps = np.searchsorted(step, np.arange(lengths.max(initial=0) + 1))
    sentence, edge_rank = order[rank], np.argsort(order)[edges[:, 0]]
    schedules = []
    for reverse in (False, True)[:directions]:
        first, last = reading_order(lengths, edges, reverse)
        start, end = steps[first] + edge_rank, steps[last] + edge_rank
        by_end = np.argsort(end, kind="stable")
        rows = np.zeros((len(step) + 1, 3), np.int64)
        rows[:-1, POSITION] = sentence * time + (lengths[sentence] - 1 - step if reverse else step)
        rows[:-1, PREVIOUS] = np.where(step > 0, steps[step - 1] + rank, len(step))
        rows[1:, FIRST_EDGE] = np.bincount(end, minlength=len(step)).cumsum()
        schedules.append(Schedule(steps, rows, np.stack([by_end, start[by_end], end[by_end]], 1)))
    return schedules
