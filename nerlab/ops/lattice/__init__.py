"""The Lattice LSTM's recurrence. `nerlab.LatticeLSTM` describes the arguments, and `kernels` has the equations."""

import torch
from torch import Tensor

from nerlab.ops.choosing import choose
from nerlab.ops.lattice import portable
from nerlab.ops.recurrent import hidden_size, recurrence
from nerlab.ops.transfer import host_arrays


def _portable(
    x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor], shares: Tensor | None = None
) -> Tensor:
    if torch.jit.is_tracing():
        raise RuntimeError("nerlab's portable lattice cannot be traced: the trace would keep this batch's words.")
    sizes, table = host_arrays(lengths, edges, x.shape[1])
    return portable.lattice(x, sizes, words, table, weights, shares)


def lattice(x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor], backend: str) -> Tensor:
    chosen = choose("lattice", backend, x.device, weights[0].dtype, hidden_size(x, weights))
    if chosen != "portable":
        return recurrence("lattice", chosen, x, lengths, words, edges, weights)
    plain = torch.compiler.disable(_portable) if torch.compiler.is_compiling() else _portable
    return plain(x, lengths, words, edges, weights)


def word_weights(x: Tensor, lengths: Tensor, words: Tensor, edges: Tensor, weights: list[Tensor]) -> Tensor:
    shares = x.new_zeros(len(weights[0]), len(edges))
    _portable(x, lengths, words, edges, weights, shares)
    return shares
