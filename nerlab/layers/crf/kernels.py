"""The chain recursions as numba kernels, one sentence at a time, in float64.

`moves` [tags + 2, tags] holds the transitions [from, to], then the row of start scores and the row of end scores.

Forward: α[t, j] = emission[t, j] + log Σᵢ exp(α[t−1, i] + transition[i, j]). The sum is taken over probabilities,

    inflow[t, j] = Σᵢ weight[t−1, i] · factor[i, j]    weight = exp(α − max α), factor = exp(transition − its max)

which costs an `exp` for each tag, not for each pair. An inflow so small that underflow may have spoilt it is summed
again in log space, so the result is exact for any scores.

Backward: read from right to left, the posterior is a Markov chain with

    P(tag i at t−1 | tag j at t) = weight[t−1, i] · factor[i, j] / inflow[t, j]

so the marginals follow from those of the last position with no further `exp`. They are the gradient of log Z with
respect to the emissions, and the expected number of times that each move is made is its gradient.
"""

import numpy as np

from nerlab.layers.kernels.compiling import inline, kernel
from nerlab.layers.kernels.simd import WIDE, exp, lanes, largest, load, load_wide, log, maximum, smallest, store

TINY = 1e-250  # an inflow above this has lost nothing that float64 could show
START, END = -2, -1  # rows of `moves`


@inline
def gather(emissions: np.ndarray, mask: np.ndarray, positions: np.ndarray, scores: np.ndarray) -> int:
    """Copy a sentence's unmasked emissions to the first rows of `scores`, padded with −∞, and count them."""
    length = 0
    for t in range(len(mask)):
        if mask[t]:
            positions[length] = t
            for j in range(emissions.shape[1]):
                scores[length, j] = emissions[t, j]
            for j in range(emissions.shape[1], scores.shape[1]):
                scores[length, j] = -np.inf
            length += 1
    return length


@inline
def row_maximum(matrix: np.ndarray, row: int, size: int) -> float:
    best = load(matrix, row, 0)
    for j in range(lanes(matrix), size, lanes(matrix)):
        best = maximum(best, load(matrix, row, j))
    return largest(best)


@inline
def weighted_sum(weights: np.ndarray, rows: np.ndarray, out: np.ndarray, row: int) -> None:
    """out[row] = Σᵢ weights[i] · rows[i]"""
    if rows.shape[1] == lanes(rows):  # one register holds a row
        narrow = weights[0] * load(rows, 0, 0)
        for i in range(1, len(weights)):
            narrow = narrow + weights[i] * load(rows, i, 0)
        store(out, row, 0, narrow)
        return
    for j in range(0, rows.shape[1], WIDE * lanes(rows)):
        total = weights[0] * load_wide(rows, 0, j)
        for i in range(1, len(weights)):
            total = total + weights[i] * load_wide(rows, i, j)
        store(out, row, j, total)


@inline
def best_sum(a: np.ndarray, b: np.ndarray) -> tuple[int, float]:
    """The first i with the largest a[i] + b[i], and that sum."""
    index, best = 0, a[0] + b[0]
    for i in range(1, len(b)):
        if a[i] + b[i] > best:
            index, best = i, a[i] + b[i]
    return index, best


@inline
def log_sum_exp(a: np.ndarray, b: np.ndarray) -> float:
    """log Σᵢ exp(a[i] + b[i])"""
    peak, total = best_sum(a, b)[1], 0.0
    if peak == -np.inf:
        return peak
    for i in range(len(b)):
        if not a[i] + b[i] < peak - 40:  # smaller terms cannot change the sum; a NaN does
            total += np.exp(a[i] + b[i] - peak)
    return peak + np.log(total)


@inline
def forward(
    moves: np.ndarray, factors: np.ndarray, top: float, alpha: np.ndarray, weight: np.ndarray, inflow: np.ndarray
) -> float:
    """Turn the emissions in `alpha` into α, and return log Z."""
    tags = moves.shape[1]
    for j in range(tags):
        alpha[0, j] += moves[START, j]
    for t in range(1, len(alpha)):
        peak = max(row_maximum(alpha, t - 1, tags), -1e300)
        for j in range(0, tags, lanes(alpha)):
            store(weight, t - 1, j, exp(load(alpha, t - 1, j) - peak))
        weighted_sum(weight[t - 1, :tags], factors, inflow, t)
        for j in range(0, tags, lanes(alpha)):
            emission, arrived = load(alpha, t, j), load(inflow, t, j)
            if smallest(arrived) > TINY:
                store(alpha, t, j, emission + log(arrived) + (peak + top))
                continue
            for k in range(j, min(j + lanes(alpha), tags)):
                if inflow[t, k] > TINY:
                    alpha[t, k] += np.log(inflow[t, k]) + (peak + top)
                    continue
                if alpha[t, k] != -np.inf:
                    alpha[t, k] += log_sum_exp(alpha[t - 1], moves[:tags, k])
                inflow[t, k] = np.inf  # marks the tag for `backward`, and zeroes its share there
    return log_sum_exp(alpha[-1], moves[END])


@inline
def backward(moves: np.ndarray, factors: np.ndarray, log_z: float, work: np.ndarray, counts: np.ndarray) -> None:
    """Fill in the marginals, and add the expected moves that `forward` summed in log space to `counts`."""
    alpha, weight, inflow, marginal, tags = work[0], work[1], work[2], work[3], moves.shape[1]
    for j in range(marginal.shape[1]):
        marginal[-1, j] = np.exp(alpha[-1, j] + moves[END, j] - log_z) if j < tags else 0
    share = inflow  # marginal / inflow takes its place
    for t in range(len(alpha) - 1, 0, -1):
        marked = row_maximum(inflow, t, tags) == np.inf
        for j in range(0, tags, lanes(alpha)):
            store(share, t, j, load(marginal, t, j) / load(inflow, t, j))
        weighted_sum(share[t, :tags], factors, marginal, t - 1)
        for i in range(0, tags, lanes(alpha)):
            store(marginal, t - 1, i, load(marginal, t - 1, i) * load(weight, t - 1, i))
        for j in range(tags if marked else 0):
            if share[t, j] == 0 and marginal[t, j] > 0:
                arrived = log_sum_exp(alpha[t - 1], moves[:tags, j])
                for i in range(tags):
                    pair = marginal[t, j] * np.exp(alpha[t - 1, i] + moves[i, j] - arrived)
                    marginal[t - 1, i] += pair
                    counts[i, j] += pair


@inline
def count_moves(factors: np.ndarray, work: np.ndarray, counts: np.ndarray, spare: np.ndarray) -> None:
    """counts[i, j] += Σₜ weight[t−1, i] · factor[i, j] · share[t, j], and the expected first and last tags."""
    weight, share, marginal = work[1], work[2], work[3]
    for i in range(counts.shape[1]):
        counts[START, i], counts[END, i] = marginal[0, i], marginal[-1, i]
        if len(weight) > 1:
            weighted_sum(weight[:-1, i], share[1:], spare, 0)
            for j in range(counts.shape[1]):
                counts[i, j] += spare[0, j] * factors[i, j]


@inline
def path_score(emissions: np.ndarray, moves: np.ndarray, path: np.ndarray, positions: np.ndarray) -> float:
    score, previous = 0.0, START
    for t in positions:
        score += moves[previous, path[t]] + emissions[t, path[t]]
        previous = path[t]
    return score + moves[END, previous]


@inline
def subtract_path(path: np.ndarray, positions: np.ndarray, marginals: np.ndarray, counts: np.ndarray) -> None:
    previous = START
    for t in positions:
        marginals[t, path[t]] -= 1
        counts[previous, path[t]] -= 1
        previous = path[t]
    counts[END, previous] -= 1


@kernel
def crf_sums(
    rows: np.ndarray,
    emissions: np.ndarray,
    mask: np.ndarray,
    moves: np.ndarray,
    factors: np.ndarray,
    top: float,
    paths: np.ndarray,
    results: np.ndarray,
    alphas: np.ndarray,
    marginals: np.ndarray,
    counts: np.ndarray,
    room: np.ndarray,
    positions: np.ndarray,
) -> None:
    """For each sentence in `rows`: log Z, less the score of its path if `paths` are given, and the gradient of that.

    `factors` holds the factors and their transpose. The outputs start at zero, and those with no rows are not wanted.
    A caller that wants `alphas` is after the posterior, not a gradient, so `counts` is then left incomplete.
    """
    tags = moves.shape[1]
    for b in rows:
        length = gather(emissions[b], mask[b], positions, room[0])
        if length == 0:
            continue
        work, used = room[:, :length], positions[:length]
        log_z = results[b] = forward(moves, factors[0], top, work[0], work[1], work[2])
        if log_z == -np.inf:
            results[b] = np.inf if len(paths) else log_z
            continue
        if len(paths):
            results[b] -= path_score(emissions[b], moves, paths[b], used)
        if len(alphas):
            for t in range(length):
                for j in range(tags):
                    alphas[b, used[t], j] = work[0, t, j]
        if len(marginals):
            backward(moves, factors[1], log_z, work, counts[b])
            for t in range(length):
                for j in range(tags):
                    marginals[b, used[t], j] = work[3, t, j]
            if not len(alphas):
                count_moves(factors[0], work, counts[b], room[0])
            if len(paths):
                subtract_path(paths[b], used, marginals[b], counts[b])


@kernel
def crf_viterbi(
    rows: np.ndarray,
    emissions: np.ndarray,
    mask: np.ndarray,
    moves: np.ndarray,
    transitions: np.ndarray,
    paths: np.ndarray,
    scores: np.ndarray,
    best: np.ndarray,
    positions: np.ndarray,
) -> None:
    """best[t, j] = emission[t, j] + maxᵢ (best[t−1, i] + transition[i, j]); the way back is found again, not stored."""
    tags = moves.shape[1]
    for b in rows:
        length = gather(emissions[b], mask[b], positions, best)
        if length == 0:
            continue
        for j in range(tags):
            best[0, j] += moves[START, j]
        for t in range(1, length):
            if tags <= lanes(best):  # one register holds them all
                narrow = best[t - 1, 0] + load(transitions, 0, 0)
                for i in range(1, tags):
                    narrow = maximum(best[t - 1, i] + load(transitions, i, 0), narrow)
                store(best, t, 0, load(best, t, 0) + narrow)
                continue
            for j in range(0, tags, WIDE * lanes(best)):
                arrived = best[t - 1, 0] + load_wide(transitions, 0, j)
                for i in range(1, tags):
                    arrived = maximum(best[t - 1, i] + load_wide(transitions, i, j), arrived)
                store(best, t, j, load_wide(best, t, j) + arrived)
        tag, scores[b] = best_sum(best[length - 1], moves[END])
        for t in range(length - 1, 0, -1):
            paths[b, positions[t]] = tag
            tag = best_sum(best[t - 1], moves[:tags, tag])[0]
        paths[b, positions[0]] = tag
