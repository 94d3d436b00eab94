"""The CRF on a GPU: one Triton program for each sentence, with the loop over time inside.

Each step keeps α less its maximum, in the inputs' precision, and adds that maximum to a float64 total:

    arrived[t, j] = log Σᵢ exp(α[t−1, i] + transition[i, j])        α[t, j] = arrived[t, j] + emission[t, j]

Read from right to left, the posterior is a Markov chain, from which the marginals and the expected transitions follow:

    P(tag i at t−1 | tag j at t) = exp(α[t−1, i] + transition[i, j] − arrived[t, j])

The transition matrix is read `ROWS` rows at a time, so that registers suffice for any number of tags. A thread then
needs parts of α that other threads computed. They pass through memory: every such store is followed by a barrier before
its load, and goes to a row of its own, so no later store can overtake a load. Masks are the same for a whole program,
so all its threads reach each barrier.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from nerlab.ops.crf import portable
from nerlab.ops.triton_helpers import launch, triton_kernel

ROWS = tl.constexpr(32)
FLOOR = tl.constexpr(portable.FLOOR)


@triton.jit
def _floored(pointers: tl.tensor, present: tl.tensor) -> tl.tensor:
    """−∞ and padding become FLOOR, so that no difference is ∞ − ∞. A NaN stays."""
    values = tl.load(pointers, present, other=FLOOR)
    return tl.where(values < FLOOR, FLOOR, values)


@triton.jit
def _unfloored(score: tl.tensor) -> tl.tensor:
    return tl.where(score < FLOOR / 10, -float("inf"), score)


@triton.jit
def _normalised(arrived: tl.tensor, emission: tl.tensor) -> tl.tensor:
    """Their sum less its maximum, and that maximum in float64."""
    top = tl.max(emission)
    alpha = arrived + (emission - top)
    peak = tl.max(alpha)
    return tl.where(alpha - peak < FLOOR, FLOOR, alpha - peak), top.to(tl.float64) + peak.to(tl.float64)


@triton.jit
def _tile(alpha: tl.tensor, transitions: tl.tensor, first: tl.tensor, j: tl.tensor, TAGS: tl.constexpr) -> tl.tensor:
    """α[i] + transition[i, j], for `ROWS` tags i from `first`."""
    i = first + tl.arange(0, ROWS)
    present = (i < TAGS)[:, None] & (j < TAGS)[None, :]
    return _floored(alpha + i, i < TAGS)[:, None] + _floored(transitions + i[:, None] * TAGS + j[None, :], present)


@triton.jit
def _log_sum(alpha: tl.tensor, transitions: tl.tensor, j: tl.tensor, like: tl.tensor, TAGS: tl.constexpr) -> tl.tensor:
    peak = tl.zeros_like(like) + 4 * FLOOR
    total = tl.zeros_like(like)
    for first in range(0, TAGS, ROWS):
        scores = _tile(alpha, transitions, first, j, TAGS)
        higher = tl.maximum(peak, tl.max(scores, 0))
        total = total * tl.exp(peak - higher) + tl.sum(tl.exp(scores - higher[None, :]), 0)
        peak = higher
    return peak + tl.log(total)


@triton_kernel
def crf_sums(
    emissions: tl.tensor,
    mask: tl.tensor,
    transitions: tl.tensor,
    paths: tl.tensor,
    totals: tl.tensor,
    alphas: tl.tensor,
    marginals: tl.tensor,
    counts: tl.tensor,
    scratch: tl.tensor,
    time: tl.tensor,
    with_paths: tl.tensor,
    with_alphas: tl.tensor,
    with_marginals: tl.tensor,
    with_counts: tl.tensor,
    TAGS: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    """The outputs start at zero. `scratch` has three rows for each position: α, arrived, and the marginals."""
    row = tl.program_id(0).to(tl.int64)
    j = tl.arange(0, WIDTH)
    origin = row * time
    real = j < TAGS
    start = _floored(transitions + TAGS * TAGS + j, real)
    end = _floored(transitions + (TAGS + 1) * TAGS + j, real)

    alpha = start
    scale = tl.zeros((), tl.float64)
    gold = tl.zeros((), tl.float64)
    last = origin - 1
    tag = row * 0 + TAGS  # the row of start scores follows the tags' own
    for t in range(time):
        here = origin + t
        if tl.load(mask + here) != 0:
            arrived = start
            if last >= origin:
                arrived = _log_sum(scratch + last * 3 * TAGS, transitions, j, start, TAGS)
            alpha, gain = _normalised(arrived, _floored(emissions + here * TAGS + j, real))
            scale = scale + gain
            last = here
            tl.store(scratch + here * 3 * TAGS + j, alpha, real)
            tl.store(scratch + (here * 3 + 1) * TAGS + j, arrived, real)
            tl.debug_barrier()
            if with_alphas != 0:
                tl.store(alphas + here * TAGS + j, _unfloored(alpha.to(tl.float64) + scale), real)
            if with_paths != 0:
                following = tl.minimum(tl.maximum(tl.load(paths + here), 0), TAGS - 1)
                gold += tl.load(transitions + tag * TAGS + following).to(tl.float64)
                gold += tl.load(emissions + here * TAGS + following).to(tl.float64)
                tag = following

    if last >= origin:
        final, gain = _normalised(alpha, end)
        weights = tl.where(real, tl.exp(final), 0)
        log_z = _unfloored(scale + gain + tl.log(tl.sum(weights)).to(tl.float64))
        total = log_z
        if with_paths != 0:
            gold += tl.load(transitions + (TAGS + 1) * TAGS + tag).to(tl.float64)
            total = tl.where(log_z == -float("inf"), float("inf"), log_z - gold)
        tl.store(totals + row, total)

        if (with_marginals != 0) & (log_z != -float("inf")):
            own_counts = counts + row * (TAGS + 2) * TAGS
            marginal = weights / tl.sum(weights)
            later = last
            later_tag = row * 0 - 1
            for step in range(time):
                here = origin + time - 1 - step
                if tl.load(mask + here) != 0:
                    own_tag = tl.load(paths + here, with_paths != 0, other=-1)
                    if here < last:
                        entering = tl.load(scratch + (later * 3 + 1) * TAGS + j, real, other=0)
                        for first in range(0, TAGS, ROWS):
                            i = first + tl.arange(0, ROWS)
                            scores = _tile(scratch + here * 3 * TAGS, transitions, first, j, TAGS) - entering[None, :]
                            pairs = marginal[None, :] * tl.exp(tl.where(scores > 0, 0, scores))
                            tl.store(scratch + (here * 3 + 2) * TAGS + i, tl.sum(pairs, 1), i < TAGS)
                            if with_counts != 0:  # this step's barrier parts these sums from the next step's
                                cells = own_counts + i[:, None] * TAGS + j[None, :]
                                present = (i < TAGS)[:, None] & real[None, :]
                                pairs -= ((i == own_tag)[:, None] & (j == later_tag)[None, :]).to(pairs.dtype)
                                tl.store(cells, tl.load(cells, present) + pairs, present)
                        tl.debug_barrier()
                        marginal = tl.load(scratch + (here * 3 + 2) * TAGS + j, real, other=0)
                        marginal = marginal / tl.sum(marginal)  # or rounding would add up along a long sentence
                    gradient = marginal - (j == own_tag).to(marginal.dtype)
                    tl.store(marginals + here * TAGS + j, gradient, real)
                    if (with_counts != 0) & (here == last):
                        tl.store(own_counts + (TAGS + 1) * TAGS + j, gradient, real)
                    later = here
                    later_tag = own_tag
            if with_counts != 0:
                tl.store(own_counts + TAGS * TAGS + j, marginal - (j == later_tag).to(marginal.dtype), real)


@triton_kernel
def crf_viterbi(
    emissions: tl.tensor,
    mask: tl.tensor,
    transitions: tl.tensor,
    paths: tl.tensor,
    totals: tl.tensor,
    scratch: tl.tensor,
    pointers: tl.tensor,
    time: tl.tensor,
    TAGS: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    """`paths` start at −1 and `totals` at zero. Of equally good tags, the first wins."""
    row = tl.program_id(0).to(tl.int64)
    j = tl.arange(0, WIDTH)
    origin = row * time
    real = j < TAGS
    start = _floored(transitions + TAGS * TAGS + j, real)
    end = _floored(transitions + (TAGS + 1) * TAGS + j, real)

    best = start
    scale = tl.zeros((), tl.float64)
    last = origin - 1
    for t in range(time):
        here = origin + t
        if tl.load(mask + here) != 0:
            arrived = start
            source = tl.zeros_like(j)
            if last >= origin:
                arrived = tl.zeros_like(start) + 4 * FLOOR
                for first in range(0, TAGS, ROWS):
                    top, index = tl.max(
                        _tile(scratch + last * TAGS, transitions, first, j, TAGS), 0, return_indices=True
                    )
                    source = tl.where(top > arrived, first + index, source)
                    arrived = tl.maximum(top, arrived)
            best, gain = _normalised(arrived, _floored(emissions + here * TAGS + j, real))
            scale = scale + gain
            last = here
            tl.store(scratch + here * TAGS + j, best, real)
            tl.store(pointers + here * TAGS + j, tl.minimum(source, TAGS - 1), real)
            tl.debug_barrier()

    if last >= origin:
        score, tag = tl.max(best + end, 0, return_indices=True)
        tl.store(totals + row, _unfloored(scale + score.to(tl.float64)))
        tag = tl.minimum(tag, TAGS - 1)
        for step in range(time):
            here = origin + time - 1 - step
            if tl.load(mask + here) != 0:
                tl.store(paths + here, tag)
                tag = tl.load(pointers + here * TAGS + tag)


def options(tags: int) -> dict[str, int]:
    """A kernel is compiled once for each of these, whatever the batch."""
    width = max(triton.next_power_of_2(tags), 32)
    return {"TAGS": tags, "WIDTH": width, "num_warps": min(width // 8, 8)}


def _inputs(emissions: Tensor, mask: Tensor, transitions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return emissions.contiguous(), mask.contiguous().view(torch.uint8), transitions.contiguous()


def sums(
    emissions: Tensor, mask: Tensor, transitions: Tensor, paths: Tensor | None, gradient: bool, alphas: bool
) -> tuple[Tensor, ...]:
    batch, time, tags = emissions.shape
    portable.check_paths(paths, mask, tags)
    outputs = (
        emissions.new_zeros(batch, dtype=torch.float64),
        emissions.new_zeros(batch if alphas else 0, time, tags, dtype=torch.float64),
        emissions.new_zeros(batch if gradient else 0, time, tags),
        emissions.new_zeros(batch if gradient and not alphas else 0, tags + 2, tags),
    )
    ids = emissions.new_empty(1, dtype=torch.int64) if paths is None else paths.contiguous()
    flags = map(int, (paths is not None, alphas, gradient, gradient and not alphas))
    arguments = *_inputs(emissions, mask, transitions), ids, *outputs, emissions.new_empty(batch, time, 3, tags)
    launch(crf_sums, (batch,), *arguments, time, *flags, **options(tags))
    return outputs


def viterbi(emissions: Tensor, mask: Tensor, transitions: Tensor) -> tuple[Tensor, Tensor]:
    batch, time, tags = emissions.shape
    outputs = emissions.new_full((batch, time), -1, dtype=torch.int64), emissions.new_zeros(batch)
    scratch = emissions.new_empty(emissions.shape), emissions.new_empty(emissions.shape, dtype=torch.int32)
    launch(crf_viterbi, (batch,), *_inputs(emissions, mask, transitions), *outputs, *scratch, time, **options(tags))
    return outputs
