"""The portable path: the chain in vectorised torch, for any device. It loops over time only and never synchronises.

The forward recursion keeps P(tag i at t−1 | tag j at t) for every step. Read from right to left, the posterior is the
Markov chain with those probabilities, and marginals, gradients, entropy and samples are each one sweep along it.
"""

from collections.abc import Iterator

import torch
from torch import Tensor

from nerlab.ops.backends import full_precision

FLOOR = -1e30  # stands for −∞, so that no sum or gradient meets ∞ − ∞


def precise_type(values: Tensor) -> torch.dtype:
    """Totals over a long sentence are taken in float64, on the devices that have it."""
    return values.dtype if values.device.type == "mps" else torch.float64


def _precise(values: Tensor) -> Tensor:
    return values.to(precise_type(values))


def check_paths(paths: Tensor | None, mask: Tensor, tags: int) -> None:
    """A ValueError on a CPU, and on MPS, for which older versions of torch have no asynchronous assertion.

    Elsewhere it is that assertion, as in torch's own losses, so the host never waits.
    """
    if paths is None:
        return
    wrong = ((paths < 0) | (paths >= tags)) & mask
    expected = f"expected tag ids from 0 to {tags - 1}"
    if paths.device.type not in ("cpu", "mps"):
        torch._assert_async(~wrong.any(), expected)
    elif wrong.any():
        where = wrong.nonzero()[0].tolist()
        raise ValueError(f"{expected}, got {int(paths[tuple(where)])} at {where}; mask the positions that have no tag")


def _unfloored(scores: Tensor) -> Tensor:
    return scores.masked_fill(scores < FLOOR / 10, -torch.inf)


class Chain:
    """A batch with each sentence's unmasked positions moved to its front, and each position's best emission at 0."""

    def __init__(self, emissions: Tensor, mask: Tensor, transitions: Tensor) -> None:
        self.mask, self.order = mask.to(torch.uint8).sort(dim=1, descending=True, stable=True)
        self.mask = self.mask.bool()
        self.filled = self.mask[:, 0]
        self.is_last = self.mask & ~torch.nn.functional.pad(self.mask[:, 1:], (0, 1))
        emissions = self.compact(emissions).where(self.mask[..., None], 0).clamp_min(FLOOR)
        self.offsets = emissions.detach().amax(2)
        self.emissions = emissions - self.offsets[..., None]
        transitions = transitions.clamp_min(FLOOR)
        self.transitions = transitions[:-2]
        self.start = transitions[-2]
        self.end = transitions[-1]

    def _index(self, values: Tensor) -> Tensor:
        return self.order.view(*self.order.shape, *[1] * (values.dim() - 2)).expand_as(values)

    def compact(self, values: Tensor) -> Tensor:
        return values.gather(1, self._index(values))

    def spread(self, values: Tensor) -> Tensor:
        """Undo `compact`."""
        return torch.empty_like(values).scatter(1, self._index(values), values)

    def spread_paths(self, backwards: list[Tensor]) -> Tensor:
        """Tags [batch, paths] from the last step to the first, as [batch, paths, time] with −1 where masked."""
        return self.spread(torch.stack(backwards[::-1], 1).where(self.mask[..., None], -1)).mT

    def at_last(self, values: Tensor) -> Tensor:
        """[batch, time, ...] -> [batch, ...]"""
        return values[torch.arange(len(values), device=values.device), (self.mask.sum(1) - 1).clamp_min(0)]


class Posterior(Chain):
    """The distribution over paths. All but `sample` can be differentiated.

    `pairs` [batch, time, from, to] are added to the transitions into each position.
    """

    def __init__(self, emissions: Tensor, mask: Tensor, transitions: Tensor, pairs: Tensor | None = None) -> None:
        super().__init__(emissions, mask, transitions)
        # A step's scores lie in memory as [from, batch, to], since reducing the outermost axis is quickest.
        fixed = self.transitions[:, None]
        varying = None if pairs is None else (self.compact(pairs).permute(1, 2, 0, 3) + fixed).unbind()
        self.steps: list[tuple[Tensor, Tensor]] = []  # P(i at t−1 | j at t) = weights[b, i, j] / totals[b, 0, j]
        alphas = []
        peaks = []
        arrived = self.start
        for t, emission in enumerate(self.emissions[:, :, None].unbind(1), 1):
            alpha = arrived + emission
            peaks.append(alpha.detach().amax(2, keepdim=True))
            alphas.append(alpha - peaks[-1])  # normalised at every step, or float32 would lose the differences
            if t < mask.shape[1]:
                scores = alphas[-1].permute(2, 0, 1).contiguous() + (fixed if varying is None else varying[t])
                scores = scores.transpose(0, 1)
                top = scores.detach().amax(1, keepdim=True)
                weights = scores.sub_(top).exp_()
                totals = weights.sum(1, keepdim=True)
                self.steps.append((weights, totals))
                arrived = totals.log() + top
        self.alphas = torch.cat(alphas, 1)
        self.scales = (_precise(torch.cat(peaks, 1)[..., 0]) + self.offsets).where(self.mask, 0).cumsum(1)
        final = self.at_last(self.alphas) + self.end
        self.log_partition = _unfloored(self.scales[:, -1] + final.logsumexp(1)).where(self.filled, 0)
        self.final = final.softmax(1) * (self.filled & (self.log_partition != -torch.inf))[:, None]

    def sweep(self, final: Tensor) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """From the last position to the second: its marginals [batch, 1, tags], and two factors of its pair marginals.

        Then the first position's marginals, with factors of zero.
        """
        *earlier, marginal = (self.is_last[..., None] * final[:, None])[:, :, None].unbind(1)
        for (weights, totals), ending in zip(reversed(self.steps), reversed(earlier), strict=True):
            share = marginal / totals
            yield marginal, weights, share
            marginal = torch.baddbmm(ending, share, weights.mT)
        yield marginal, torch.zeros_like(self.transitions), marginal

    def log_alphas(self) -> Tensor:
        return self.spread(_unfloored(self.alphas + self.scales[..., None]).where(self.mask[..., None], 0))

    def marginals(self) -> Tensor:
        return self.spread(torch.cat([marginal for marginal, _, _ in self.sweep(self.final)][::-1], 1))

    def pair_marginals(self) -> Tensor:
        return self.spread(torch.stack([weights * share for _, weights, share in self.sweep(self.final)][::-1], 1))

    def entropy(self) -> Tensor:
        """H(last tag) + Σₜ H(tag at t−1 | tag at t)"""
        tiny = torch.finfo(self.final.dtype).tiny
        total = -(self.final * self.final.clamp_min(tiny).log()).sum(1)
        for (_, weights, share), (_, totals) in zip(self.sweep(self.final), reversed(self.steps), strict=False):
            total = total - (weights * share * (weights / totals).clamp_min(tiny).log()).sum((1, 2))
        return total

    def sample(self, count: int, generator: torch.Generator | None) -> Tensor:
        def draw(weights: Tensor) -> Tensor:  # the winner of a race between exponential clocks
            return (weights / torch.empty_like(weights).exponential_(generator=generator)).argmax(2)

        last = draw(self.final[:, None].repeat(1, count, 1))
        tags = [last]
        rows = torch.arange(len(last), device=last.device)[:, None]
        for (weights, _), is_last in zip(self.steps[::-1], self.is_last[:, :-1, None].unbind(1)[::-1], strict=True):
            tags.append(last.where(is_last, draw(weights[rows, :, tags[-1]])))
        return self.spread_paths(tags)


def _steps(mask: Tensor, paths: Tensor, tags: int) -> tuple[Tensor, ...]:
    """Each position's tag and the row of `transitions` that leads to it; and the last tag, or `tags` if none."""
    time = torch.arange(mask.shape[1], device=mask.device)
    paths = paths.where(mask, 0)
    latest = time.where(mask, -1).cummax(1).values  # the last unmasked position so far
    current = paths.gather(1, latest.clamp_min(0)).where(latest >= 0, tags)  # row `tags` holds the start scores
    return paths, torch.nn.functional.pad(current[:, :-1], (1, 0), value=tags), current[:, -1]


def path_score(emissions: Tensor, mask: Tensor, transitions: Tensor, paths: Tensor) -> Tensor:
    """[batch]. Masked tags may hold anything."""
    tags = transitions.shape[1]
    paths, previous, last = _steps(mask, paths, tags)
    steps = _precise(emissions.gather(2, paths[..., None])[..., 0]) + transitions[previous, paths]
    return steps.where(mask, 0).sum(1) + transitions[-1][last % tags].where(last < tags, 0)


def _gradient(posterior: Posterior, mask: Tensor, paths: Tensor | None) -> tuple[Tensor, Tensor]:
    """One sweep, which takes a fraction of the operations that autograd would."""
    final = posterior.final
    tags = posterior.final.shape[1]
    pairs = final.new_zeros(tags, *final.shape).transpose(0, 1)
    found = []
    for marginal, weights, share in posterior.sweep(final):
        found.append(marginal)
        pairs.addcmul_(weights, share)
    marginals = posterior.spread(torch.cat(found[::-1], 1))
    counts = torch.cat([pairs, found[-1], final[:, None]], 1)
    if paths is None:
        return marginals, counts
    paths, previous, last = _steps(mask, paths, tags)
    taken = -(mask & (posterior.log_partition != -torch.inf)[:, None]).to(final.dtype)
    cells = torch.cat([previous * tags + paths, (tags + 1) * tags + last[:, None] % tags], 1)
    counts.flatten(1).scatter_add_(1, cells, torch.cat([taken, taken.amin(1, keepdim=True)], 1))
    return marginals.scatter_add_(2, paths[..., None], taken[..., None]), counts


@torch.no_grad()
def sums(
    emissions: Tensor, mask: Tensor, transitions: Tensor, paths: Tensor | None, gradient: bool, alphas: bool
) -> tuple[Tensor, ...]:
    _, time, tags = emissions.shape
    check_paths(paths, mask, tags)
    with full_precision(emissions.device):
        posterior = Posterior(emissions, mask, transitions)
        totals = posterior.log_partition
        marginals = emissions.new_empty(0, time, tags)
        forward = totals.new_empty(0, time, tags)
        counts = emissions.new_empty(0, tags + 2, tags)
        if alphas:
            forward = posterior.log_alphas()
            marginals = posterior.marginals() if gradient else marginals
        elif gradient:
            marginals, counts = _gradient(posterior, mask, paths)
    if paths is not None:
        totals = (totals - path_score(emissions, mask, transitions, paths)).where(totals != -torch.inf, torch.inf)
    return totals, forward.contiguous(), marginals.contiguous(), counts.contiguous()


@torch.no_grad()
def top_k(emissions: Tensor, mask: Tensor, transitions: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The k best paths [batch, k, time] and their scores [batch, k]. A state is a tag and a rank among its paths."""
    chain = Chain(emissions, mask, transitions)
    first, *rest = chain.emissions.repeat_interleave(k, 2).unbind(1)
    into = chain.transitions.repeat_interleave(k, 0).T.contiguous()  # [to, from state]
    unused = (torch.arange(first.shape[1], device=first.device) % k > 0) * FLOOR
    bests = [first + chain.start.repeat_interleave(k) + unused]
    pointers = []
    for emission in rest:
        scores = (bests[-1] - bests[-1].amax(1, keepdim=True))[:, None] + into
        arrived, pointer = scores.max(2) if k == 1 else scores.topk(k, 2)
        bests.append(arrived.flatten(1) + emission)
        pointers.append(pointer.flatten(1))
    best = torch.stack(bests, 1)
    final, last = (chain.at_last(best) + chain.end.repeat_interleave(k)).topk(k, 1)
    states = [last]
    for pointer, is_last in zip(pointers[::-1], chain.is_last[:, :-1, None].unbind(1)[::-1], strict=True):
        states.append(last.where(is_last, pointer.gather(1, states[-1])))
    removed = _precise(best.amax(2)).where(~chain.is_last, 0) + chain.offsets
    totals = (final + removed.where(chain.mask, 0).sum(1, keepdim=True)).where(chain.filled[:, None], unused[:k])
    return chain.spread_paths(states).div(k, rounding_mode="floor"), _unfloored(totals).to(emissions.dtype)


def viterbi(emissions: Tensor, mask: Tensor, transitions: Tensor) -> tuple[Tensor, Tensor]:
    paths, scores = top_k(emissions, mask, transitions, 1)
    return paths[:, 0].contiguous(), scores[:, 0].contiguous()
