"""The portable path: the chain in vectorised torch, for any device. It loops over time only and never synchronises.

Functions take emissions [batch, time, tags], a boolean mask [batch, time], and `moves` [tags + 2, tags]: the
transitions [from, to], then the start scores, then the end scores. Masked positions are skipped, as if cut out.

The forward recursion keeps P(tag i at t−1 | tag j at t) for every step. Read from right to left, the posterior is the
Markov chain with those probabilities, and marginals, gradients, entropy and samples are each one sweep along it.
"""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

FLOOR = -1e30  # stands for −∞, so that no sum or gradient meets ∞ − ∞


def _precise(values: Tensor) -> Tensor:
    """Totals over a long sentence are taken in float64, on the devices that have it."""
    return values if values.device.type == "mps" else values.double()


def _unfloored(scores: Tensor) -> Tensor:
    return scores.masked_fill(scores < FLOOR / 10, -torch.inf)


class Chain:
    """A batch with each sentence's unmasked positions moved to its front, and each position's best emission at 0."""

    def __init__(self, emissions: Tensor, mask: Tensor, moves: Tensor) -> None:
        self.mask, self.order = mask.to(torch.uint8).sort(dim=1, descending=True, stable=True)
        self.mask = self.mask.bool()
        self.filled = self.mask[:, 0]
        self.is_last = self.mask & ~torch.nn.functional.pad(self.mask[:, 1:], (0, 1))
        emissions = self.compact(emissions).where(self.mask[..., None], 0).clamp_min(FLOOR)
        self.offsets = emissions.detach().amax(2)
        self.emissions = emissions - self.offsets[..., None]
        moves = moves.clamp_min(FLOOR)
        self.transitions, self.start, self.end = moves[:-2], moves[-2], moves[-1]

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

    def __init__(self, emissions: Tensor, mask: Tensor, moves: Tensor, pairs: Tensor | None = None) -> None:
        super().__init__(emissions, mask, moves)
        # A step's scores lie in memory as [from, batch, to], since reducing the outermost axis is quickest.
        fixed = self.transitions[:, None]
        varying = None if pairs is None else (self.compact(pairs).permute(1, 2, 0, 3) + fixed).unbind()
        self.steps: list[tuple[Tensor, Tensor]] = []  # P(i at t−1 | j at t) = weights[b, i, j] / totals[b, 0, j]
        alphas, peaks = [], []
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
        tags, rows = [last], torch.arange(len(last), device=last.device)[:, None]
        for (weights, _), is_last in zip(self.steps[::-1], self.is_last[:, :-1, None].unbind(1)[::-1], strict=True):
            tags.append(last.where(is_last, draw(weights[rows, :, tags[-1]])))
        return self.spread_paths(tags)


class _LogPartition(torch.autograd.Function):
    """Its gradient is one sweep, which takes a fraction of the operations that autograd would."""

    @staticmethod
    def forward(ctx: Any, emissions: Tensor, mask: Tensor, moves: Tensor) -> Tensor:
        posterior = Posterior(emissions, mask, moves)
        ctx.save_for_backward(*[tensor for step in posterior.steps for tensor in step])  # freed after the backward pass
        ctx.posterior, posterior.steps = posterior, []
        return posterior.log_partition.clone()

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        posterior, saved = ctx.posterior, ctx.saved_tensors
        posterior.steps = list(zip(saved[::2], saved[1::2], strict=True))
        final = posterior.final * upstream.to(posterior.final.dtype)[:, None]
        counts, marginals = final.new_zeros(final.shape[1], *final.shape).transpose(0, 1), []
        with torch.autocast("cuda" if final.is_cuda else "cpu", enabled=False):
            for marginal, weights, share in posterior.sweep(final):
                marginals.append(marginal)
                counts.addcmul_(weights, share)
        posterior.steps = []
        moves = torch.cat([counts, marginals[-1], final[:, None]], 1).sum(0)
        return posterior.spread(torch.cat(marginals[::-1], 1)), None, moves


def path_score(emissions: Tensor, mask: Tensor, moves: Tensor, paths: Tensor) -> Tensor:
    """[batch]. Masked tags may hold anything."""
    tags, time = moves.shape[1], torch.arange(mask.shape[1], device=mask.device)
    paths = paths.where(mask, 0)
    latest = time.where(mask, -1).cummax(1).values  # the last unmasked position so far
    current = paths.gather(1, latest.clamp_min(0)).where(latest >= 0, tags)  # row `tags` holds the start scores
    previous = torch.nn.functional.pad(current[:, :-1], (1, 0), value=tags)
    steps = _precise(emissions.gather(2, paths[..., None])[..., 0]) + moves[previous, paths]
    return steps.where(mask, 0).sum(1) + moves[-1][current[:, -1] % tags].where(latest[:, -1] >= 0, 0)


def log_partition(emissions: Tensor, mask: Tensor, moves: Tensor, paths: Tensor | None = None) -> Tensor:
    """log Z [batch] in float64, less the score of `paths` if they are given."""
    total = _LogPartition.apply(emissions, mask, moves)
    if paths is None:
        return total
    return (total - path_score(emissions, mask, moves, paths)).where(total != -torch.inf, torch.inf)


def alphas_and_marginals(
    emissions: Tensor, mask: Tensor, moves: Tensor, pairs: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """The log forward vectors, in float64, and the marginals: both [batch, time, tags]."""
    posterior = Posterior(emissions, mask, moves, pairs)
    return posterior.spread(_unfloored(posterior.alphas + posterior.scales[..., None])), posterior.marginals()


@torch.no_grad()
def top_k(emissions: Tensor, mask: Tensor, moves: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The k best paths [batch, k, time] and their scores [batch, k]. A state is a tag and a rank among its paths."""
    chain = Chain(emissions, mask, moves)
    first, *rest = chain.emissions.repeat_interleave(k, 2).unbind(1)
    transitions = chain.transitions.repeat_interleave(k, 0).T.contiguous()  # [to, from state]
    unused = (torch.arange(first.shape[1], device=first.device) % k > 0) * FLOOR
    bests, pointers = [first + chain.start.repeat_interleave(k) + unused], []
    for emission in rest:
        scores = (bests[-1] - bests[-1].amax(1, keepdim=True))[:, None] + transitions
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


def viterbi(emissions: Tensor, mask: Tensor, moves: Tensor) -> tuple[Tensor, Tensor]:
    paths, scores = top_k(emissions, mask, moves, 1)
    return paths[:, 0], scores[:, 0]
