"""The fused CPU path of a recurrent layer: its two kernels behind autograd, with a thread for each direction.

The first weight matrix multiplies a row for each character, and any others a row for each word.
"""

from types import ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from nerlab.layers.kernels.matmul import BLOCK, panels_for, transposed_product
from nerlab.layers.kernels.threads import in_parallel
from nerlab.layers.schedule import FIRST_EDGE, Schedule, plan


def _step_sizes(schedules: list[Schedule], matrices: int) -> list[int]:
    """The most rows that each matrix multiplies in any one step."""
    words = max(np.diff(rows[steps, FIRST_EDGE]).max(initial=0) for steps, rows, _ in schedules)
    return [np.diff(schedules[0].steps).max(initial=0), *[words] * (matrices - 1)]


def _arrays(*groups: Any) -> list[list[np.ndarray]]:
    return [[tensor.detach().numpy() for tensor in group] for group in groups]


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, kernels: ModuleType, schedules: list[Schedule], keep: bool, x: Tensor, words: Tensor, *weights: Tensor
    ) -> Tensor:
        directions, size, count = len(schedules), weights[0].shape[2] - x.shape[1] - 1, len(schedules[0].rows)
        heights = [count - 1, *[len(words)] * (len(weights) - 1)] if keep else _step_sizes(schedules, len(weights))
        inputs = [x.new_empty(directions, n, w.shape[2]) for n, w in zip(heights, weights, strict=True)]
        gates = [x.new_empty(directions, n, w.shape[1]) for n, w in zip(heights, weights, strict=True)]
        cells, out = x.new_empty(directions, count, size), x.new_empty(len(x), directions, size)
        embeddings, (all_cells, all_out), *groups = _arrays((x, words), (cells, out), weights, inputs, gates)

        def work(d: int) -> None:
            matrices, own_inputs, own_gates = (tuple(array[d] for array in group) for group in groups)
            panels, hidden = tuple(panels_for(matrix.T) for matrix in matrices), np.empty_like(all_cells[d])
            hidden[-1] = all_cells[d, -1] = 0
            arrays = *embeddings, matrices, panels, own_inputs, own_gates, all_cells[d], hidden
            kernels.forward(*schedules[d], *arrays, all_out, d, keep)

        if len(x) > count - 1:  # there is padding
            out.zero_()
        in_parallel(work, directions)
        ctx.kernels, ctx.schedules, ctx.shapes = kernels, schedules, (x.shape, words.shape)
        ctx.save_for_backward(cells, *weights, *inputs, *gates)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_out: Tensor) -> tuple[Tensor | None, ...]:
        cells, *saved = ctx.saved_tensors
        n = len(saved) // 3
        weights, inputs, gates = saved[:n], saved[n:-n], saved[-n:]
        d_weights, d_gates = ([torch.empty_like(tensor) for tensor in group] for group in (weights, gates))
        d_embeddings = [cells.new_empty(len(cells), *shape) for shape in ctx.shapes]
        groups = _arrays(weights, inputs, gates, d_weights, d_gates, d_embeddings)
        all_cells, upstream, heights = cells.numpy(), d_out.contiguous().numpy(), _step_sizes(ctx.schedules, n)

        def work(d: int) -> None:
            matrices, own_inputs, own_gates, d_matrices, own_d_gates, (d_x, d_words) = (
                tuple(array[d] for array in group) for group in groups
            )
            d_x[:] = d_words[:] = 0
            d_inputs = tuple(np.empty((n, m.shape[1]), m.dtype) for n, m in zip(heights, matrices, strict=True))
            known = matrices, tuple(map(panels_for, matrices)), own_inputs, own_gates, all_cells[d], upstream, d
            d_states = np.zeros_like(all_cells[d]), np.zeros_like(all_cells[d])
            d_word_cells = np.empty((len(d_words), all_cells.shape[2]), all_cells.dtype)
            ctx.kernels.backward(
                *ctx.schedules[d], *known, d_x, d_words, d_inputs, own_d_gates, *d_states, d_word_cells
            )
            for given, d_gate, d_matrix in zip(own_inputs, own_d_gates, d_matrices, strict=True):
                transposed_product(d_gate, given, d_matrix, panels_for(given[:BLOCK]))

        in_parallel(work, len(cells))
        return None, None, None, *(gradient.sum(0) for gradient in d_embeddings), *d_weights


def recur(
    kernels: ModuleType, x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray, weights: list[Tensor]
) -> Tensor:
    """`kernels` is a module with a `forward` and a `backward` kernel."""
    batch, time, _ = x.shape
    dtype = torch.promote_types(weights[0].dtype, torch.float32)
    tensors = [tensor.to(dtype).contiguous() for tensor in (x.flatten(0, 1), words, *weights)]
    keep = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    out = _Recurrence.apply(kernels, plan(lengths, time, edges, len(weights[0])), keep, *tensors)
    return out.flatten(1).unflatten(0, (batch, time)).to(weights[0].dtype)
