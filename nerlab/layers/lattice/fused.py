"""The fused CPU path of the Lattice LSTM: the kernels behind autograd, with a thread for each direction."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from nerlab.layers.kernels.matmul import panels_for
from nerlab.layers.kernels.threads import in_parallel
from nerlab.layers.lattice.kernels import lattice_backward, lattice_forward
from nerlab.layers.schedule import FIRST_EDGE, Schedule, plan


def _step_sizes(schedules: list[Schedule]) -> tuple[int, int, int]:
    """The most characters, words and links in any one step."""
    words = max(np.diff(rows[steps, FIRST_EDGE]).max(initial=0) for steps, rows, _ in schedules)
    return np.diff(schedules[0].steps).max(initial=0), words, words


class _Lattice(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, schedules: list[Schedule], keep: bool, x: Tensor, words: Tensor, *weights: Tensor) -> Tensor:
        directions, size, count = len(schedules), weights[2].shape[1], len(schedules[0].rows)
        heights = (count - 1, len(words), len(words)) if keep else _step_sizes(schedules)
        inputs = [x.new_empty(directions, n, w.shape[2]) for n, w in zip(heights, weights, strict=True)]
        gates = [x.new_empty(directions, n, w.shape[1]) for n, w in zip(heights, weights, strict=True)]
        cells, out = x.new_empty(directions, count, size), x.new_empty(len(x), directions, size)
        embeddings = x.detach().numpy(), words.detach().numpy()
        groups = [[tensor.detach().numpy() for tensor in group] for group in (weights, inputs, gates)]
        all_cells, all_out = cells.numpy(), out.numpy()

        def work(d: int) -> None:
            matrices, own_inputs, own_gates = (tuple(array[d] for array in group) for group in groups)
            panels, hidden = tuple(panels_for(matrix.T) for matrix in matrices), np.empty_like(all_cells[d])
            hidden[-1] = all_cells[d, -1] = 0
            arrays = *embeddings, matrices, panels, own_inputs, own_gates, all_cells[d], hidden
            lattice_forward(*schedules[d], *arrays, all_out, d, keep)

        if len(x) > count - 1:  # there is padding
            out.zero_()
        in_parallel(work, directions)
        ctx.schedules, ctx.shapes = schedules, (x.shape, words.shape)
        ctx.save_for_backward(cells, *weights, *inputs, *gates)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_out: Tensor) -> tuple[Tensor | None, ...]:
        cells, *saved = ctx.saved_tensors
        weights, inputs, gates, directions = saved[:3], saved[3:6], saved[6:], len(cells)
        d_gates = [torch.empty_like(gate) for gate in gates]
        d_embeddings = [cells.new_zeros(directions, *shape) for shape in ctx.shapes]
        groups = [[tensor.detach().numpy() for tensor in group] for group in (weights, gates, d_gates, d_embeddings)]
        all_cells, link_in, upstream = cells.numpy(), inputs[2].numpy(), d_out.contiguous().numpy()
        heights = _step_sizes(ctx.schedules)

        def work(d: int) -> None:
            matrices, own_gates, own_d_gates, own_d_embeddings = (tuple(a[d] for a in group) for group in groups)
            d_inputs = tuple(np.empty((n, m.shape[1]), m.dtype) for n, m in zip(heights, matrices, strict=True))
            known = matrices, tuple(map(panels_for, matrices)), link_in[d], own_gates, all_cells[d]
            d_states = np.zeros_like(all_cells[d]), np.zeros_like(all_cells[d]), np.empty_like(own_gates[2])
            lattice_backward(*ctx.schedules[d], *known, upstream, d, *own_d_embeddings, d_inputs, own_d_gates, *d_states)

        in_parallel(work, directions)
        with torch.autocast("cpu", enabled=False):
            d_weights = [torch.bmm(d_gate.mT, given) for d_gate, given in zip(d_gates, inputs, strict=True)]
        return None, None, *(gradient.sum(0) for gradient in d_embeddings), *d_weights


def lattice(x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray, weights: list[Tensor]) -> Tensor:
    batch, time, _ = x.shape
    dtype = torch.promote_types(weights[0].dtype, torch.float32)
    tensors = [tensor.to(dtype).contiguous() for tensor in (x.flatten(0, 1), words, *weights)]
    keep = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    out = _Lattice.apply(plan(lengths, time, edges, len(weights[0])), keep, *tensors)
    return out.flatten(1).unflatten(0, (batch, time)).to(weights[0].dtype)
