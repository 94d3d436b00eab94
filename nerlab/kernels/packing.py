"""The order in which a fused recurrence visits a batch, so that padding costs nothing."""

from typing import NamedTuple

import numpy as np

POSITION, PREVIOUS, FIRST_EDGE = range(3)  # the columns of `rows`
WORD, START, END, END_POSITION = range(4)  # the columns of `edges`


class Schedule(NamedTuple):
    """A row is one character. Step t takes the rows `steps[t]:steps[t + 1]`, so padding costs nothing.

    `rows` gives each row's position in the flattened padded batch, the row read before it, and the first of the
    edges that end at it. One more row stands for "before the sentence", and closes the last range of edges.
    `edges` gives each word's index, its two end rows, and the position of the second.
    """

    steps: np.ndarray
    rows: np.ndarray
    edges: np.ndarray


def reading_order(lengths: np.ndarray, edges: np.ndarray, reverse: bool) -> tuple[np.ndarray, np.ndarray]:
    """The steps at which a direction reads the first and the last character of each word."""
    sentence, start, end = edges.T
    return (lengths[sentence] - end, lengths[sentence] - 1 - start) if reverse else (start, end - 1)


def share_out(lengths: np.ndarray, shares: int) -> list[np.ndarray]:
    """The sentences dealt to and fro, longest first, so that the shares have nearly the same number of characters."""
    order = np.argsort(-lengths, kind="stable")
    turn = np.arange(len(lengths)) % (2 * shares)
    owner = np.minimum(turn, 2 * shares - 1 - turn)
    return [order[owner == share] for share in range(max(1, min(shares, len(lengths))))]


def plan(lengths: np.ndarray, time: int, edges: np.ndarray, directions: int, order: np.ndarray) -> list[Schedule]:
    """A schedule for each direction over the sentences in `order`, longest first. Edges are (sentence, start, end)."""
    ranks = np.full(len(lengths), -1)
    longest = lengths[order].max(initial=0)
    ranks[order] = np.arange(len(order))
    words = np.flatnonzero(ranks[edges[:, 0]] >= 0)
    edges = edges[words]
    step, rank = np.nonzero(np.arange(longest)[:, None] < lengths[order])
    steps = np.searchsorted(step, np.arange(longest + 1))
    sentence = order[rank]
    edge_rank = ranks[edges[:, 0]]
    schedules = []
    for reverse in (False, True)[:directions]:
        first, last = reading_order(lengths, edges, reverse)
        start = steps[first] + edge_rank
        end = steps[last] + edge_rank
        by_end = np.argsort(end, kind="stable")
        rows = np.zeros((len(step) + 1, 3), np.int64)
        rows[:-1, POSITION] = sentence * time + (lengths[sentence] - 1 - step if reverse else step)
        rows[:-1, PREVIOUS] = np.where(step > 0, steps[step - 1] + rank, len(step))
        rows[1:, FIRST_EDGE] = np.bincount(end, minlength=len(step)).cumsum()
        listed = np.stack([words, start, end, rows[end, POSITION]], 1)
        schedules.append(Schedule(steps, rows, listed[by_end]))
    return schedules
