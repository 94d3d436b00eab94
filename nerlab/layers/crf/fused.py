"""The fused CPU path: the chain kernels as functions of tensors. It offers what `portable` does, with equal results."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from nerlab.layers.crf.kernels import crf_sums, crf_viterbi
from nerlab.layers.kernels.simd import REGISTER_BYTES, WIDE
from nerlab.layers.kernels.threads import in_parallel

_WORTH_A_THREAD = 1_500_000  # positions × pairs of tags


def _array(tensor: Tensor) -> np.ndarray:
    return np.ascontiguousarray(tensor.numpy(force=True))


def _padded(*shape: int) -> np.ndarray:
    """Uninitialised float64 rows, aligned, and widened to one vector or else to whole wide vectors."""
    step = REGISTER_BYTES // 8 * (WIDE if shape[-1] > REGISTER_BYTES // 8 else 1)
    return torch.empty(*shape[:-1], -(-shape[-1] // step) * step, dtype=torch.float64, device="cpu").numpy()


def _share_out(emissions: np.ndarray, work: Callable[[np.ndarray], None]) -> None:
    batch, _, tags = emissions.shape
    parts = max(1, min(torch.get_num_threads(), batch, emissions.size * tags // _WORTH_A_THREAD))
    in_parallel(lambda part: work(np.arange(part, batch, parts)), parts)


def sums(
    emissions: Tensor, mask: Tensor, moves: Tensor, paths: Tensor | None, gradient: bool, alpha: bool = False
) -> tuple[Tensor, ...]:
    """log Z less the score of `paths`; α; and the gradients with respect to the emissions and each sentence's moves."""
    scores, kept, table = _array(emissions), _array(mask), moves.detach().numpy().astype(np.float64, order="C")
    batch, time, tags = scores.shape
    top = max(float(table[:tags].max()), -1e300)
    factors = _padded(2, tags, tags)
    factors[0, :, tags:], factors[1, :, tags:] = 1, 0  # spare columns get an ordinary inflow and no marginal
    factors[0, :, :tags] = np.exp(table[:tags] - top)
    factors[1, :, :tags] = factors[0, :, :tags].T
    gold = np.empty((0, 0), np.int64) if paths is None else _array(paths)
    outputs = (
        np.zeros(batch),
        np.zeros((batch * alpha, time, tags)),
        np.zeros((batch * gradient, time, tags), scores.dtype),
        np.zeros((batch * gradient, tags + 2, tags), scores.dtype),
    )

    def work(rows: np.ndarray) -> None:
        room, positions = _padded(4, time, tags), np.empty(time, np.int64)
        crf_sums(rows, scores, kept, table, factors, top, gold, *outputs, room, positions)

    _share_out(scores, work)
    return tuple(map(torch.from_numpy, outputs))


class _Sums(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, emissions: Tensor, mask: Tensor, moves: Tensor, paths: Tensor | None, gradient: bool
    ) -> Tensor:
        results, _, marginals, counts = sums(emissions, mask, moves, paths, gradient)
        ctx.save_for_backward(marginals, counts)
        return results

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        marginals, counts = ctx.saved_tensors
        weights = upstream.to(marginals.dtype)
        d_emissions = torch.from_numpy(_array(weights)[:, None, None] * marginals.numpy())  # numpy is quicker here
        return d_emissions, None, counts.flatten(1).T.mv(weights).view(counts.shape[1:]), None, None


def log_partition(emissions: Tensor, mask: Tensor, moves: Tensor, paths: Tensor | None = None) -> Tensor:
    gradient = torch.is_grad_enabled() and (emissions.requires_grad or moves.requires_grad)
    return _Sums.apply(emissions, mask, moves, paths, gradient)


def alphas_and_marginals(emissions: Tensor, mask: Tensor, moves: Tensor) -> tuple[Tensor, Tensor]:
    _, alphas, marginals, _ = sums(emissions, mask, moves, None, gradient=True, alpha=True)
    return alphas, marginals


def viterbi(emissions: Tensor, mask: Tensor, moves: Tensor) -> tuple[Tensor, Tensor]:
    scores, kept, table = _array(emissions), _array(mask), moves.detach().numpy().astype(np.float64, order="C")
    batch, time, tags = scores.shape
    transitions = _padded(tags, tags)
    transitions[:, :tags], transitions[:, tags:] = table[:tags], 0
    paths, totals = np.full((batch, time), -1, np.int64), np.zeros(batch, scores.dtype)

    def work(rows: np.ndarray) -> None:
        crf_viterbi(
            rows, scores, kept, table, transitions, paths, totals, _padded(time, tags), np.empty(time, np.int64)
        )

    _share_out(scores, work)
    return torch.from_numpy(paths), torch.from_numpy(totals)
