"""Fitting a CRF over indicator features: its negative log-likelihood with L2, and L-BFGS."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import torch

from nerlab.ops.crf import portable, sums
from nerlab.ops.sparse import add_gradient, add_scores

_MEMORY = 10  # L-BFGS's pairs of vectors
_PERIOD = 10  # evaluations over which progress is judged


class Layer(NamedTuple):
    """The shape of a sparse linear layer, as `ops.sparse` describes it, onto tags or onto pairs of tags."""

    offsets: np.ndarray
    outputs: np.ndarray

    def scores(self, features: np.ndarray, weights: np.ndarray, *shape: int) -> np.ndarray:
        """[batch, time, templates] -> [batch, time, *shape]"""
        scores = np.zeros((features.shape[0] * features.shape[1], np.prod(shape)), np.float32)
        add_scores(features.reshape(len(scores), -1), *self, weights, scores)
        return scores.reshape(*features.shape[:2], *shape)

    def back(self, features: np.ndarray, d_scores: np.ndarray, d_weights: np.ndarray) -> None:
        positions = features.shape[0] * features.shape[1]
        add_gradient(features.reshape(positions, -1), *self, d_weights, d_scores.reshape(positions, -1))


class Part(NamedTuple):
    """A padded batch, with the features of its states and of its transitions."""

    states: np.ndarray
    pairs: np.ndarray
    tags: torch.Tensor
    mask: torch.Tensor


class Objective:
    """Of one vector: the state weights, the weights of input-conditioned transitions, and the CRF's moves."""

    def __init__(self, parts: Sequence[Part], states: Layer, pairs: Layer, legal: np.ndarray, l2: float) -> None:
        self.parts = parts
        self.states = states
        self.pairs = pairs
        self.legal = legal
        self.l2 = l2
        self._cuts = np.cumsum([len(states.outputs), len(pairs.outputs)])
        self.size = int(self._cuts[-1]) + legal.size

    def split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        states, pairs, moves = np.split(vector, self._cuts)
        return states, pairs, np.where(self.legal, moves.reshape(self.legal.shape), -np.inf)

    def _with_pairs(self, part: Part, scores: torch.Tensor, moves: torch.Tensor, weights: np.ndarray) -> tuple:
        """Transitions that vary by position take the portable path."""
        size = moves.shape[1]
        pair_scores = torch.from_numpy(self.pairs.scores(part.pairs, weights, size, size))
        inputs = [tensor.requires_grad_() for tensor in (scores, moves.float(), pair_scores)]
        with torch.enable_grad():
            log_z = portable.Posterior(inputs[0], part.mask, *inputs[1:]).log_partition
            chosen = pair_scores.flatten(2).gather(2, (part.tags.roll(1, 1) * size + part.tags)[..., None])[..., 0]
            gold = portable.path_score(inputs[0], part.mask, inputs[1], part.tags).sum()
            gold = gold + chosen[:, 1:][part.mask[:, 1:]].sum()
            loss = log_z.sum() - gold
        return loss.detach(), *torch.autograd.grad(loss, inputs, materialize_grads=True)

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = 2 * self.l2 * vector.astype(np.float64)
        states, pairs, moves = self.split(vector)
        d_states, d_pairs, d_moves = np.split(gradient, self._cuts)
        total = self.l2 * float(torch.from_numpy(vector).square().sum())
        table = torch.from_numpy(moves)
        states = states.astype(np.float32)
        pairs = pairs.astype(np.float32)
        for part in self.parts:
            scores = torch.from_numpy(self.states.scores(part.states, states, moves.shape[1]))
            if len(pairs):
                loss, d_scores, made, d_pair_scores = self._with_pairs(part, scores, table, pairs)
                self.pairs.back(part.pairs, d_pair_scores.contiguous().numpy(), d_pairs)
            else:
                loss, _, d_scores, made = sums(scores, part.mask, table, part.tags, gradient=True)
                made = made.sum(0)
            self.states.back(part.states, d_scores.contiguous().numpy(), d_states)
            total = total + float(loss.sum())
            d_moves[:] = d_moves + made.numpy().ravel()
        return total, gradient


class _Converged(Exception):
    pass


def minimise(
    objective: Objective,
    counts: np.ndarray,
    evaluations: int,
    tolerance: float,
    report: Callable[[int, float], bool | None],
) -> np.ndarray:
    """L-BFGS from zero, until the loss falls by less than the share `tolerance` in a while, or `report` says True.

    Frequent features have far steeper gradients than rare ones, so each weight is scaled by its count.
    """
    scale = (1 + counts / (20 * max(objective.l2, 0.05))) ** -0.25
    point = torch.zeros(objective.size, requires_grad=True)
    losses = [np.inf]
    best = np.zeros(objective.size)

    def closure() -> float:
        nonlocal best
        vector = point.detach().numpy() * scale
        loss, gradient = objective(vector)
        point.grad = torch.from_numpy((gradient * scale).astype(np.float32))
        best = vector if loss < losses[-1] else best
        losses.append(min(loss, losses[-1]))
        stalled = len(losses) > _PERIOD and losses[-1 - _PERIOD] - losses[-1] < tolerance * losses[-1]
        if report(len(losses) - 1, losses[-1]) or stalled or len(losses) > evaluations:
            raise _Converged
        return loss

    limits = {"max_iter": evaluations, "max_eval": 2 * evaluations, "tolerance_change": 0}
    with suppress(_Converged):
        torch.optim.LBFGS([point], history_size=_MEMORY, line_search_fn="strong_wolfe", **limits).step(closure)
    return best
