"""The spans of the best paths, each with its probability, in one pass and with no logarithm.

With e[t] = exp(emission[t] − its maximum) and F = exp(transition − the largest transition):

    forward    a[t] = (a[t−1] F) · e[t] / n[t]
    backward   b[t] = F (e[t+1] · b[t+1]) / m[t]          n and m scale each row's largest entry to 1

A span with the tags y from s to l has the probability

    opens · Π F[y(t−1), y(t)] · e[t, y(t)] / n[t] · closes / Σ a[l] · b[l]          the product over s < t ≤ l

where `opens` is the part of a[s, y(s)] that comes from tags which do not join y(s), and `closes` is the part of
b[l, y(l)] that goes on to tags which y(l) does not join. Scores too extreme for that are left to `crf`.
"""

import numpy as np

from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.matmul import aligned
from nerlab.kernels.simd import REGISTER_BYTES, WIDE, exp, lanes, load, load_wide, maximum, store
from nerlab.kernels.tag_rows import row_maximum, weighted_sum

FLOOR = 1e-100  # smaller entries are raised to this, since denormal numbers are slow
SAFE = 1e-80  # a sum above this owes nothing to the floor
E, A, B, SCALES, ONWARD = range(5)  # the scratch matrices; SCALES has n in its first column, and m in its second


def padded_width(tags: int) -> int:
    step = WIDE * REGISTER_BYTES // 8
    return -(-tags // step) * step


def factors_of(moves: np.ndarray) -> np.ndarray:
    """[2, tags + 2, padded width]: F with the start's and the end's factors below it, and then Fᵀ."""
    tags = moves.shape[1]
    factors = np.zeros((2, tags + 2, padded_width(tags)))
    moves = moves.astype(np.float64)
    for rows in (slice(tags), slice(tags, tags + 1), slice(tags + 1, None)):
        factors[0, rows, :tags] = np.exp(moves[rows] - moves[rows].max())
    factors[1, :tags, :tags] = factors[0, :tags, :tags].T
    return factors


def room_for(time: int, tags: int) -> np.ndarray:
    room = aligned((5, time, padded_width(tags)), np.dtype(np.float64))
    room[:] = 0
    return room


@inline
def exponentiate(emissions: np.ndarray, e: np.ndarray) -> None:
    tags = emissions.shape[1]
    for t in range(len(emissions)):
        for j in range(tags):
            e[t, j] = emissions[t, j]
        for j in range(tags, e.shape[1]):
            e[t, j] = -np.inf
        peak = row_maximum(e, t, tags)
        for j in range(0, tags, WIDE * lanes(e)):
            store(e, t, j, exp(load_wide(e, t, j) - peak))


@inline
def normalise(rows: np.ndarray, t: int, tags: int) -> float:
    """Scale a row's largest entry to 1, and return what it was."""
    peak = row_maximum(rows, t, tags)
    inverse = 1 / peak
    for j in range(0, tags, lanes(rows)):
        store(rows, t, j, maximum(FLOOR, load(rows, t, j) * inverse))
    return peak


@inline
def forward(factors: np.ndarray, room: np.ndarray, length: int, tags: int) -> None:
    e = room[E]
    a = room[A]
    scales = room[SCALES]
    for t in range(length):
        if t > 0:
            weighted_sum(a[t - 1, :tags], factors[0], a, t)
        for j in range(0, tags, lanes(a)):
            arrived = load(a, t, j) if t > 0 else load(factors[0], tags, j)
            store(a, t, j, arrived * load(e, t, j))
        scales[t, 0] = normalise(a, t, tags)


@inline
def backward(factors: np.ndarray, room: np.ndarray, length: int, tags: int) -> None:
    e = room[E]
    b = room[B]
    scales = room[SCALES]
    onward = room[ONWARD]
    for j in range(0, tags, lanes(b)):
        store(b, length - 1, j, load(factors[0], tags + 1, j))
    scales[length - 1, 1] = normalise(b, length - 1, tags)
    for t in range(length - 2, -1, -1):
        for j in range(0, tags, lanes(b)):
            store(onward, 0, j, load(e, t + 1, j) * load(b, t + 1, j))
        weighted_sum(onward[0, :tags], factors[1], b, t)
        scales[t, 1] = normalise(b, t, tags)


@inline
def is_safe(room: np.ndarray, path: np.ndarray) -> bool:
    """Whether the best path alone keeps every sum well above the floor."""
    for t in range(len(path)):
        least_scale = min(room[SCALES, t, 0], room[SCALES, t, 1])
        if not room[A, t, path[t]] * room[B, t, path[t]] * least_scale > SAFE:
            return False
    return True


@inline
def probability(
    factors: np.ndarray, joins: np.ndarray, room: np.ndarray, path: np.ndarray, first: int, last: int
) -> float:
    e = room[E]
    a = room[A]
    b = room[B]
    scales = room[SCALES]
    f = factors[0]
    opens = a[first, path[first]]
    closes = b[last, path[last]]
    total = 0.0
    for tag in range(len(joins)):
        total += a[last, tag] * b[last, tag]
        if first > 0 and joins[tag, path[first]]:
            opens -= a[first - 1, tag] * f[tag, path[first]] * e[first, path[first]] / scales[first, 0]
        if last + 1 < len(path) and joins[path[last], tag]:
            closes -= f[path[last], tag] * e[last + 1, tag] * b[last + 1, tag] / scales[last, 1]
    inside = 1.0
    for t in range(first + 1, last + 1):
        inside *= f[path[t - 1], path[t]] * e[t, path[t]] / scales[t, 0]
    return min(max(opens * inside * closes / total, 0.0), 1.0)


@kernel
def spans_with_probabilities(
    emissions: np.ndarray, lengths: np.ndarray, paths: np.ndarray, factors: np.ndarray, joins: np.ndarray,
    label_of: np.ndarray, room: np.ndarray, spans: np.ndarray, probabilities: np.ndarray,
) -> int:  # fmt: skip
    """Fill in rows of (sentence, start, end, label) and their probabilities. Returns their number, or −1 if unsafe."""
    tags = emissions.shape[2]
    count = 0
    for row in range(len(emissions)):
        path = paths[row, : lengths[row]]
        has_spans = False
        for tag in path:
            has_spans |= label_of[tag] >= 0
        if not has_spans:
            continue
        exponentiate(emissions[row, : len(path)], room[E])
        forward(factors, room, len(path), tags)
        backward(factors, room, len(path), tags)
        if not is_safe(room, path):
            return -1
        first = 0
        for last in range(len(path)):
            if last + 1 < len(path) and joins[path[last], path[last + 1]]:
                continue
            if label_of[path[last]] >= 0:
                spans[count, 0] = row
                spans[count, 1] = first
                spans[count, 2] = last + 1
                spans[count, 3] = label_of[path[last]]
                probabilities[count] = probability(factors, joins, room, path, first, last)
                count += 1
            first = last + 1
    return count
