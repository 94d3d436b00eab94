"""The lattice on a GPU: one Triton program for each sentence and direction. The equations are in `kernels`.

What does not depend on the state is a few large products outside the kernels, and so are the weights' gradients.
A row is a position of the flattened batch, or a word.

A product with the state takes its matrix `ROWS` rows at a time, so that it fits in registers, and its vector from
memory, where other threads stored it. So a barrier stands between each store and any load of the same address. Only the
sums for a word's first character are stored twice, and two such updates have a barrier between them too. Loop bounds
are the same for a whole program, so all its threads reach each barrier.
"""

import numpy as np
import torch
import triton
import triton.language as tl
from torch import Tensor

from nerlab.ops.backends import full_precision
from nerlab.ops.transfer import send
from nerlab.ops.triton_helpers import launch, triton_kernel

ROWS = tl.constexpr(32)


@triton.jit
def _tanh(x: tl.tensor) -> tl.tensor:
    return 2 * tl.sigmoid(2 * x) - 1


@triton.jit
def _product(
    vector: tl.tensor, matrix: tl.tensor, u: tl.tensor, INNER: tl.constexpr, STRIDE: tl.constexpr, SIZE: tl.constexpr
) -> tl.tensor:
    """Σₖ vector[k] · matrix[k, u]"""
    total = tl.zeros((ROWS, u.shape[0]), vector.dtype.element_ty)
    for first in range(0, INNER, ROWS):
        k = first + tl.arange(0, ROWS)
        tile = tl.load(matrix + k[:, None] * STRIDE + u[None, :], (k < INNER)[:, None] & (u < SIZE)[None, :], other=0)
        total += tl.load(vector + k, k < INNER, other=0)[:, None] * tile
    return tl.sum(total, 0)


@triton.jit
def _gates(
    known: tl.tensor, state: tl.tensor, matrix: tl.tensor, kept: tl.tensor, u: tl.tensor, SIZE: tl.constexpr
) -> tl.tensor:
    """σ, σ and tanh of known + state · matrix, which are also stored in `kept`."""
    a, b, c = _load_three(known, u, SIZE)
    a = tl.sigmoid(a + _product(state, matrix, u, SIZE, 3 * SIZE, SIZE))
    b = tl.sigmoid(b + _product(state, matrix + SIZE, u, SIZE, 3 * SIZE, SIZE))
    c = _tanh(c + _product(state, matrix + 2 * SIZE, u, SIZE, 3 * SIZE, SIZE))
    _store_three(kept, a, b, c, u, SIZE)
    return a, b, c


@triton.jit
def _load(row: tl.tensor, u: tl.tensor, SIZE: tl.constexpr) -> tl.tensor:
    return tl.load(row + u, u < SIZE, other=0)


@triton.jit
def _load_three(row: tl.tensor, u: tl.tensor, SIZE: tl.constexpr) -> tl.tensor:
    return _load(row, u, SIZE), _load(row + SIZE, u, SIZE), _load(row + 2 * SIZE, u, SIZE)


@triton.jit
def _store_three(row: tl.tensor, a: tl.tensor, b: tl.tensor, c: tl.tensor, u: tl.tensor, SIZE: tl.constexpr) -> None:
    tl.store(row + u, a, u < SIZE)
    tl.store(row + SIZE + u, b, u < SIZE)
    tl.store(row + 2 * SIZE + u, c, u < SIZE)


@triton_kernel
def lattice_forward(
    char_known: tl.tensor,
    word_known: tl.tensor,
    link_known: tl.tensor,
    char_matrix: tl.tensor,
    word_matrix: tl.tensor,
    link_matrix: tl.tensor,
    lengths: tl.tensor,
    bounds: tl.tensor,
    listed: tl.tensor,
    origins: tl.tensor,
    hidden: tl.tensor,
    cells: tl.tensor,
    before: tl.tensor,
    word_cells: tl.tensor,
    char_gates: tl.tensor,
    word_gates: tl.tensor,
    links: tl.tensor,
    time: tl.tensor,
    rows: tl.tensor,
    SIZE: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    """Rows and words are counted over both directions. `before` gets the state that each character starts from."""
    sentence = tl.program_id(0).to(tl.int64)
    direction = tl.program_id(1).to(tl.int64)
    u = tl.arange(0, WIDTH)
    length = tl.load(lengths + sentence)
    square = direction * SIZE * SIZE
    h = tl.zeros((WIDTH,), hidden.dtype.element_ty)
    c = tl.zeros_like(h)
    for t in range(length):
        row = direction * rows + sentence * time + tl.where(direction == 0, t, length - 1 - t)
        tl.store(before + row * SIZE + u, h, u < SIZE)
        tl.debug_barrier()
        i, o, g = _gates(
            char_known + row * 3 * SIZE,
            before + row * SIZE,
            char_matrix + 3 * square,
            char_gates + row * 3 * SIZE,
            u,
            SIZE,
        )
        total = tl.exp(i)
        fused = total * g
        low = tl.load(bounds + row)
        high = tl.load(bounds + row + 1)
        for place in range(low, high):
            word = tl.load(listed + place)
            first = tl.load(origins + word) * SIZE
            at = word * SIZE
            word_i, word_f, word_g = _gates(
                word_known + 3 * at, hidden + first, word_matrix + 3 * square, word_gates + 3 * at, u, SIZE
            )
            word_cell = word_f * _load(cells + first, u, SIZE) + word_i * word_g
            tl.store(word_cells + at + u, word_cell, u < SIZE)
            tl.debug_barrier()
            link = tl.sigmoid(
                _load(link_known + at, u, SIZE) + _product(word_cells + at, link_matrix + square, u, SIZE, SIZE, SIZE)
            )
            tl.store(links + at + u, link, u < SIZE)
            total += tl.exp(link)
            fused += tl.exp(link) * word_cell
        c = tl.where(high > low, fused / total, (1 - i) * c + i * g)
        h = o * _tanh(c)
        tl.store(cells + row * SIZE + u, c, u < SIZE)
        tl.store(hidden + row * SIZE + u, h, u < SIZE)


@triton_kernel
def lattice_backward(
    d_hidden: tl.tensor,
    d_cells: tl.tensor,
    char_matrix: tl.tensor,
    word_matrix: tl.tensor,
    link_matrix: tl.tensor,
    lengths: tl.tensor,
    bounds: tl.tensor,
    listed: tl.tensor,
    origins: tl.tensor,
    cells: tl.tensor,
    word_cells: tl.tensor,
    char_gates: tl.tensor,
    word_gates: tl.tensor,
    links: tl.tensor,
    d_char_gates: tl.tensor,
    d_word_gates: tl.tensor,
    d_links: tl.tensor,
    time: tl.tensor,
    rows: tl.tensor,
    SIZE: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    """`d_hidden` starts as the gradient of the output, and `d_cells` at zero. Words add to both."""
    sentence = tl.program_id(0).to(tl.int64)
    direction = tl.program_id(1).to(tl.int64)
    u = tl.arange(0, WIDTH)
    length = tl.load(lengths + sentence)
    square = direction * SIZE * SIZE
    dh = tl.zeros((WIDTH,), cells.dtype.element_ty)
    dc = tl.zeros_like(dh)
    for step in range(length):
        row = direction * rows + sentence * time + tl.where(direction == 0, length - 1 - step, step)
        i, o, g = _load_three(char_gates + row * 3 * SIZE, u, SIZE)
        c = _load(cells + row * SIZE, u, SIZE)
        back = tl.where(length - 1 > step, 2 * direction - 1, 0)  # to the character read before, if there is one
        earlier = tl.where(back != 0, _load(cells + (row + back) * SIZE, u, SIZE), 0)
        squashed = _tanh(c)
        dh += _load(d_hidden + row * SIZE, u, SIZE)
        dc += _load(d_cells + row * SIZE, u, SIZE) + dh * o * (1 - squashed * squashed)
        low = tl.load(bounds + row)
        high = tl.load(bounds + row + 1)
        total = tl.exp(i)
        for place in range(low, high):
            total += tl.exp(_load(links + tl.load(listed + place) * SIZE, u, SIZE))
        for place in range(low, high):
            word = tl.load(listed + place)
            first = tl.load(origins + word) * SIZE
            at = word * SIZE
            link = _load(links + at, u, SIZE)
            dv = tl.exp(link) * dc / total
            tl.store(d_links + at + u, dv * (_load(word_cells + at, u, SIZE) - c) * link * (1 - link), u < SIZE)
            tl.debug_barrier()
            dv += _product(d_links + at, link_matrix + square, u, SIZE, SIZE, SIZE)
            word_i, word_f, word_g = _load_three(word_gates + 3 * at, u, SIZE)
            d_word_i = dv * word_g * word_i * (1 - word_i)
            d_word_g = dv * word_i * (1 - word_g * word_g)
            d_word_f = dv * _load(cells + first, u, SIZE) * word_f * (1 - word_f)
            _store_three(d_word_gates + 3 * at, d_word_i, d_word_f, d_word_g, u, SIZE)
            tl.debug_barrier()
            d_start = _product(d_word_gates + 3 * at, word_matrix + 3 * square, u, 3 * SIZE, SIZE, SIZE)
            tl.store(d_hidden + first + u, _load(d_hidden + first, u, SIZE) + d_start, u < SIZE)
            tl.store(d_cells + first + u, _load(d_cells + first, u, SIZE) + dv * word_f, u < SIZE)
        dg = tl.where(high > low, tl.exp(i) * dc / total, i * dc)
        di = tl.where(high > low, dg * (g - c), (g - earlier) * dc)
        _store_three(
            d_char_gates + row * 3 * SIZE, di * i * (1 - i), dh * squashed * o * (1 - o), dg * (1 - g * g), u, SIZE
        )
        tl.debug_barrier()
        dh = _product(d_char_gates + row * 3 * SIZE, char_matrix + 3 * square, u, 3 * SIZE, SIZE, SIZE)
        dc = tl.where(high > low, 0, (1 - i) * dc)


def options(size: int) -> dict[str, int]:
    """A kernel is compiled once for each of these, whatever the batch.

    Left to itself, the assembler spills to keep within 128 registers, though a block of eight warps may have 255.
    """
    return {"SIZE": size, "WIDTH": max(triton.next_power_of_2(size), 32), "num_warps": 8, "maxnreg": 255}


def _tables(
    lengths: np.ndarray, edges: np.ndarray, time: int, directions: int, device: torch.device
) -> tuple[Tensor, ...]:
    """In one copy: the lengths; each row's range in the list of words by their last row; that list; and each word's
    first row, and its last position.
    """
    rows = len(lengths) * time
    sentence, start, end = edges.T
    ends = np.stack([end - 1, start][:directions]) + sentence * time
    origins = np.stack([start, end - 1][:directions]) + sentence * time
    lanes = np.arange(directions)[:, None] * rows
    bounds = np.bincount((ends + lanes).ravel() + 1, minlength=directions * rows + 1).cumsum()
    parts = [
        lengths,
        bounds,
        np.argsort((ends + lanes).ravel(), kind="stable"),
        (origins + lanes).ravel(),
        ends.ravel(),
    ]
    return send(np.concatenate(parts), device).split([len(part) for part in parts])


def _real(x: Tensor, lengths: Tensor) -> Tensor:
    """[rows, width], with zeros for whatever the padding holds."""
    return x.where((torch.arange(x.shape[1], device=x.device) < lengths[:, None])[..., None], 0).flatten(0, 1)


def _embeddings(x: Tensor, words: Tensor, ends: Tensor, directions: int) -> list[Tensor]:
    """What each of the three weights multiplies beside the state, as [directions, rows, width]."""
    return [
        x.expand(directions, -1, -1),
        words.expand(directions, -1, -1),
        x[ends].view(directions, len(words), x.shape[1]),
    ]


def forward(
    x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray, weights: list[Tensor], outputs: list[Tensor]
) -> None:
    batch, time, _ = x.shape
    directions, size, _ = weights[2].shape
    rows = x.shape[0] * x.shape[1]
    out, sharing, kept_cells, *kept = outputs
    *tables, ends = _tables(lengths, edges, time, directions, x.device)
    embeddings = _embeddings(_real(x, tables[0]), words, ends, directions)
    with full_precision(x.device):
        known = [
            torch.baddbmm(w[:, None, :, -1], e, w[..., : -size - 1].mT)
            for e, w in zip(embeddings, weights, strict=True)
        ]
    matrices = [weight[..., -size - 1 : -1].mT.contiguous() for weight in weights]
    hidden, cells, before = x.new_zeros(3, directions, rows, size).unbind()
    gates = [gate.zero_() for gate in kept[3:]] if kept_cells.numel() else list(map(torch.empty_like, known))
    word_cells = torch.empty_like(known[2])
    arguments = *known, *matrices, *tables, hidden, cells, before, word_cells, *gates, time, rows
    launch(lattice_forward, (batch, directions), *arguments, **options(size))
    out.view(rows, directions, size).copy_(hidden.transpose(0, 1))
    sharing.fill_(1)
    if kept_cells.numel():
        kept_cells.zero_()[:, :rows] = cells
        states = before, hidden.flatten(0, 1)[tables[3]].view_as(word_cells), word_cells
        for inputs, embedding, state in zip(kept[:3], embeddings, states, strict=True):
            torch.cat([embedding, state, state.new_ones(()).expand(*state.shape[:2], 1)], 2, out=inputs)


def backward(
    d_out: Tensor, x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray, weights: list[Tensor],
    saved: list[Tensor],
) -> list[Tensor]:  # fmt: skip
    batch, time, width = x.shape
    directions, size, _ = weights[2].shape
    rows = x.shape[0] * x.shape[1]
    cells = saved[1][:, :rows].contiguous()
    inputs = saved[2:5]
    gates = saved[5:]
    *tables, ends = _tables(lengths, edges, time, directions, x.device)
    d_hidden = d_out.view(rows, directions, size).transpose(0, 1).clone(memory_format=torch.contiguous_format)
    matrices = [w[..., -size - 1 : -1].contiguous() for w in weights]
    d_gates = list(map(torch.zeros_like, gates))
    word_cells = inputs[2][..., -size - 1 : -1].contiguous()
    arguments = d_hidden, torch.zeros_like(cells), *matrices, *tables, cells, word_cells, *gates, *d_gates, time, rows
    launch(lattice_backward, (batch, directions), *arguments, **options(size))
    with full_precision(x.device):
        d_x, d_words, d_ends = (torch.bmm(d, w[..., : -size - 1]) for d, w in zip(d_gates, weights, strict=True))
        d_weights = [torch.bmm(d.mT, given) for d, given in zip(d_gates, inputs, strict=True)]
    return [d_x.sum(0).index_add_(0, ends, d_ends.flatten(0, 1)).view(batch, time, width), d_words.sum(0), *d_weights]
