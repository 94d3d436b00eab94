"""The chain recursions as numba kernels, one sentence at a time, in float64.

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

from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.matmul import aligned
from nerlab.kernels.simd import (
    REGISTER_BYTES,
    WIDE,
    exp,
    lanes,
    load,
    load_wide,
    log,
    maximum,
    smallest,
    store,
)
from nerlab.kernels.tag_rows import (
    best_sum,
    gather,
    log_sum_exp,
    row_maximum,
    row_minimum,
    scatter,
    weighted_sum,
    widen,
)

TINY = 1e-250  # an inflow above this has lost nothing that float64 could show
SMALL = 1e-100  # the same, where weights have been divided by an inflow that may be this small
DRIFT = 1e20  # weights are scaled back to 1 only when the largest has strayed this far
START, END = -2, -1  # rows of `transitions`
ALPHA, WEIGHT, INFLOW, MARGINAL = range(4)  # the matrices of `work`, each with a row for each position
SCALES = MARGINAL  # which the forward pass borrows
PEAK, DIVISOR = range(2)  # its columns
_LANES = REGISTER_BYTES // 8


def room_for(time: int, tags: int) -> np.ndarray:
    """Seven scratch matrices on a cache line, as wide as one vector or else as whole wide vectors."""
    step = _LANES if tags <= _LANES else WIDE * _LANES
    return aligned((7, max(time, tags + 2), -(-tags // step) * step), np.dtype(np.float64))


@inline
def exponentiate(transitions: np.ndarray, factors: np.ndarray, transposed: np.ndarray) -> float:
    """factor = exp(transition − top). Spare columns get an ordinary inflow and no marginal. Returns top."""
    tags = len(factors)
    top = -1e300
    for i in range(tags):
        for j in range(tags):
            top = max(top, transitions[i, j])
    for i in range(tags):
        for j in range(0, tags, lanes(factors)):
            store(factors, i, j, exp(load(transitions, i, j) - top))
        for j in range(tags):
            transposed[j, i] = factors[i, j]
        for j in range(tags, factors.shape[1]):
            factors[i, j] = 1
            transposed[i, j] = 0
    return top


@inline
def forward(
    transitions: np.ndarray, factors: np.ndarray, top: float, alpha: np.ndarray, weight: np.ndarray, inflow: np.ndarray
) -> None:
    """Turn the emissions in `alpha` into α."""
    tags = transitions.shape[1]
    for j in range(tags):
        alpha[0, j] += transitions[START, j]
    for t in range(1, len(alpha)):
        peak = max(row_maximum(alpha, t - 1, tags), -1e300)
        for j in range(0, tags, lanes(alpha)):
            store(weight, t - 1, j, exp(load(alpha, t - 1, j) - peak))
        weighted_sum(weight[t - 1, :tags], factors, inflow, t)
        for j in range(0, tags, lanes(alpha)):
            emission = load(alpha, t, j)
            arrived = load(inflow, t, j)
            if smallest(arrived) > TINY:
                store(alpha, t, j, emission + log(arrived) + (peak + top))
                continue
            for k in range(j, min(j + lanes(alpha), tags)):
                if inflow[t, k] > TINY:
                    alpha[t, k] += np.log(inflow[t, k]) + (peak + top)
                    continue
                if alpha[t, k] != -np.inf:
                    alpha[t, k] += log_sum_exp(alpha[t - 1], transitions[:tags, k])
                inflow[t, k] = np.inf  # marks the tag for `backward`, and zeroes its share there


@inline
def exponentiate_emissions(transitions: np.ndarray, work: np.ndarray) -> None:
    """weight[t] = exp(emission[t] − its peak), where the first emissions include the start scores."""
    emissions = work[ALPHA]
    weight = work[WEIGHT]
    start = work[INFLOW]  # whose first row has no other use
    scales = work[SCALES]
    tags = transitions.shape[1]
    wide = WIDE * lanes(emissions)
    for j in range(start.shape[1]):
        start[0, j] = transitions[START, j] if j < tags else 0
    for t in range(len(emissions)):
        for j in range(0, tags, wide):
            emission = load_wide(emissions, t, j)
            store(weight, t, j, emission + load_wide(start, 0, j) if t == 0 else emission)
        scales[t, PEAK] = row_maximum(weight, t, tags)
    for t in range(len(emissions) - 1):
        for j in range(0, tags, wide):
            store(weight, t, j, exp(load_wide(weight, t, j) - scales[t, PEAK]))


@inline
def rescale(weight: np.ndarray, t: int, tags: int) -> float:
    """Bring a row's largest entry back to 1, if it has drifted. Returns the logarithm of the divisor."""
    peak = row_maximum(weight, t, tags)
    if 1 / DRIFT < peak < DRIFT:
        return 0.0
    for j in range(0, tags, lanes(weight)):
        store(weight, t, j, load(weight, t, j) / peak)
    return np.log(peak)


@inline
def take_logarithms(transitions: np.ndarray, top: float, work: np.ndarray, every_row: bool) -> None:
    """α[t] = emission[t] + log inflow[t] + all that the weights before t were scaled by."""
    alpha = work[ALPHA]
    inflow = work[INFLOW]
    scales = work[SCALES]
    tags = transitions.shape[1]
    for j in range(tags):
        alpha[0, j] += transitions[START, j]
    scale = 0.0
    for t in range(1, len(alpha)):
        scale += scales[t - 1, PEAK] + scales[t - 1, DIVISOR] + top
        if every_row or t == len(alpha) - 1:
            for j in range(0, tags, WIDE * lanes(alpha)):
                store(alpha, t, j, load_wide(alpha, t, j) + log(load_wide(inflow, t, j)) + scale)


@inline
def scaled_forward(transitions: np.ndarray, factors: np.ndarray, top: float, work: np.ndarray, every_row: bool) -> bool:
    """`forward` for ordinary scores, or False, with the emissions as they were. It makes the last α, or every one.

    With weight[t] ∝ inflow[t] · exp(emission[t]), no step waits for a logarithm or an exponential of the one before.
    """
    weight = work[WEIGHT]
    inflow = work[INFLOW]
    scales = work[SCALES]
    tags = transitions.shape[1]
    exponentiate_emissions(transitions, work)
    scales[0, DIVISOR] = 0
    for t in range(1, len(weight)):
        weighted_sum(weight[t - 1, :tags], factors, inflow, t)
        if not row_minimum(inflow, t, tags) > SMALL:
            return False
        if t < len(weight) - 1:
            for j in range(0, tags, lanes(weight)):
                store(weight, t, j, load(weight, t, j) * load(inflow, t, j))
            scales[t, DIVISOR] = rescale(weight, t, tags)
    take_logarithms(transitions, top, work, every_row)
    return True


@inline
def backward(transitions: np.ndarray, factors: np.ndarray, log_z: float, work: np.ndarray, counts: np.ndarray) -> None:
    """Fill in the marginals, and add the expected transitions that `forward` summed in log space to `counts`."""
    alpha = work[ALPHA]
    weight = work[WEIGHT]
    inflow = work[INFLOW]
    marginal = work[MARGINAL]
    tags = transitions.shape[1]
    for j in range(marginal.shape[1]):
        marginal[-1, j] = np.exp(alpha[-1, j] + transitions[END, j] - log_z) if j < tags else 0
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
                arrived = log_sum_exp(alpha[t - 1], transitions[:tags, j])
                for i in range(tags):
                    pair = marginal[t, j] * np.exp(alpha[t - 1, i] + transitions[i, j] - arrived)
                    marginal[t - 1, i] += pair
                    if len(counts):
                        counts[i, j] += pair


@inline
def count_transitions(factors: np.ndarray, work: np.ndarray, counts: np.ndarray, spare: np.ndarray) -> None:
    """counts[i, j] += Σₜ weight[t−1, i] · factor[i, j] · share[t, j], and the expected first and last tags."""
    weight = work[WEIGHT]
    share = work[INFLOW]
    marginal = work[MARGINAL]
    for i in range(counts.shape[1]):
        counts[START, i] = marginal[0, i]
        counts[END, i] = marginal[-1, i]
        if len(weight) > 1:
            weighted_sum(weight[:-1, i], share[1:], spare, 0)
            for j in range(counts.shape[1]):
                counts[i, j] += spare[0, j] * factors[i, j]


@inline
def path_score(emissions: np.ndarray, transitions: np.ndarray, path: np.ndarray, positions: np.ndarray) -> float:
    score = 0.0
    previous = START
    for t in positions:
        score += transitions[previous, path[t]] + emissions[t, path[t]]
        previous = path[t]
    return score + transitions[END, previous]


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
    part: int, parts: int, emissions: np.ndarray, mask: np.ndarray, given: np.ndarray, paths: np.ndarray,
    results: np.ndarray, alphas: np.ndarray, marginals: np.ndarray, counts: np.ndarray, scratch: np.ndarray,
    positions: np.ndarray,
) -> bool:  # fmt: skip
    """The sums for one share of the sentences, or False if a path has a tag id that does not exist."""
    tags = emissions.shape[2]
    room = scratch[:4]
    factors = scratch[4, :tags]
    transposed = scratch[5, :tags]
    table = scratch[6, : tags + 2]
    widen(given, table)
    top = exponentiate(table, factors, transposed)
    transitions = table[:, :tags]
    for b in range(part, len(emissions), parts):
        results[b] = 0
        alphas[b : b + 1] = 0
        marginals[b : b + 1] = 0
        counts[b : b + 1] = 0
        length = gather(emissions[b], mask[b], positions, room[ALPHA])
        if length == 0:
            continue
        work = room[:, :length]
        used = positions[:length]
        for t in used[: length if len(paths) else 0]:
            if not 0 <= paths[b, t] < tags:
                return False
        if not scaled_forward(transitions, factors, top, work, len(alphas) > 0):
            forward(transitions, factors, top, work[ALPHA], work[WEIGHT], work[INFLOW])
        log_z = results[b] = log_sum_exp(work[ALPHA, -1], transitions[END])
        if log_z == -np.inf:
            results[b] = np.inf if len(paths) else log_z
            continue
        if len(paths):
            results[b] -= path_score(emissions[b], transitions, paths[b], used)
        if len(alphas):
            scatter(work[ALPHA], used, alphas[b])
        if len(marginals):
            sentence_counts = counts[b, : tags + 2 if len(counts) else 0]
            backward(transitions, transposed, log_z, work, sentence_counts)
            scatter(work[MARGINAL], used, marginals[b])
            if len(counts):
                count_transitions(factors, work, sentence_counts, room[ALPHA])
                if len(paths):
                    subtract_path(paths[b], used, marginals[b], sentence_counts)
    return True


@kernel
def crf_viterbi(
    part: int, parts: int, emissions: np.ndarray, mask: np.ndarray, given: np.ndarray, paths: np.ndarray,
    scores: np.ndarray, scratch: np.ndarray, positions: np.ndarray,
) -> None:  # fmt: skip
    """best[t, j] = emission[t, j] + maxᵢ (best[t−1, i] + transition[i, j]); the way back is found again, not stored."""
    tags = emissions.shape[2]
    best = scratch[0]
    padded = scratch[1, : tags + 2]
    widen(given, padded)
    transitions = padded[:, :tags]
    for b in range(part, len(emissions), parts):
        paths[b] = -1
        scores[b] = 0
        length = gather(emissions[b], mask[b], positions, best)
        if length == 0:
            continue
        for j in range(tags):
            best[0, j] += transitions[START, j]
        for t in range(1, length):
            if tags <= lanes(best):  # one register holds them all
                narrow = best[t - 1, 0] + load(padded, 0, 0)
                for i in range(1, tags):
                    narrow = maximum(best[t - 1, i] + load(padded, i, 0), narrow)
                store(best, t, 0, load(best, t, 0) + narrow)
                continue
            for j in range(0, tags, WIDE * lanes(best)):
                arrived = best[t - 1, 0] + load_wide(padded, 0, j)
                for i in range(1, tags):
                    arrived = maximum(best[t - 1, i] + load_wide(padded, i, j), arrived)
                store(best, t, j, load_wide(best, t, j) + arrived)
        tag, scores[b] = best_sum(best[length - 1], transitions[END])
        for t in range(length - 1, 0, -1):
            paths[b, positions[t]] = tag
            tag = best_sum(best[t - 1], transitions[:tags, tag])[0]
        paths[b, positions[0]] = tag
