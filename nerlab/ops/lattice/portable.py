"""The portable path of the Lattice LSTM: vectorised torch for any device, with both directions in each step.

Whatever does not depend on the state is computed before the loop, and every index is built on the host, so the loop
never synchronises. The equations are in `kernels`.
"""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from nerlab.kernels.packing import reading_order
from nerlab.ops.transfer import send


def _project(embeddings: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Split W [embedding ; state ; 1] into the part that is known beforehand, and the matrix for the state."""
    width = embeddings.shape[2]
    return torch.baddbmm(weight[:, None, :, -1], embeddings, weight[:, :, :width].mT), weight[:, :, width:-1].mT


def _slots(lengths: np.ndarray, edges: np.ndarray, time: int, directions: int) -> tuple[np.ndarray, ...]:
    """Lay the words out by the step at which they end, padded so that both directions have as many at each step.

    Returns the slots at each step; how many steps back its longest word starts; and [5, directions, slots] holding
    the word, its sentence, its last step, how many steps before that it starts, and 1 unless the slot is padding.
    """
    orders = [reading_order(lengths, edges, reverse) for reverse in (False, True)[:directions]]
    counts = np.max([np.bincount(last, minlength=time) for _, last in orders], 0)
    reach = np.zeros(time, np.int64)
    table = np.zeros((5, directions, counts.sum()), np.int64)
    table[3] = 1
    for d, (first, last) in enumerate(orders):
        word = np.argsort(last, kind="stable")
        step = last[word]
        slot = (counts.cumsum() - counts)[step] + np.arange(len(word)) - np.searchsorted(step, step)
        table[:, d, slot] = word, edges[word, 0], step, step - first[word], np.ones_like(word)
        np.maximum.at(reach, last, last - first)
    return counts, reach, table


def lattice(
    x: Tensor,
    lengths: np.ndarray,
    words: Tensor,
    edges: np.ndarray,
    weights: list[Tensor],
    shares: Tensor | None = None,
) -> Tensor:
    """If given, `shares` [directions, words] is filled with each word's fusion weight α, averaged over the units."""
    batch, time, _ = x.shape
    directions, size, _ = weights[2].shape
    if batch * time == 0:
        return x.new_zeros(batch, time, directions * size)

    to_device = partial(send, device=x.device)
    steps = np.arange(time)[:, None]
    inside = steps < lengths
    mirrored = np.where(inside, lengths - 1 - steps, steps)  # each sentence reversed within its own length
    read = np.stack([np.broadcast_to(steps, inside.shape), mirrored][:directions])  # [directions, time, batch]
    counts, reach, (word, sentence, step, back, real) = _slots(lengths, edges, time, directions)
    lane = np.arange(directions)[:, None]
    fused = np.zeros((time, directions, batch, 1), bool)
    fused[step[real > 0], np.nonzero(real)[0], sentence[real > 0]] = True

    mask = to_device(inside.T)[..., None]
    sizes = counts.tolist()
    x = x.where(mask, 0).flatten(0, 1)[to_device((np.arange(batch) * time + read).reshape(directions, -1))]
    char_known, char_matrix = _project(x, weights[0])
    word_known, word_matrix = _project(words[to_device(word)], weights[1])
    link_known, link_matrix = _project(x[to_device(lane), to_device(step * batch + sentence)], weights[2])
    sources = to_device(((back - 1) * directions + lane) * batch + sentence)  # among the latest states, newest first
    targets = to_device(sentence)[..., None].expand(-1, -1, size)
    slots = (
        t.split(sizes, 1) for t in (word_known, link_known, sources, targets, to_device(real)[..., None].to(x.dtype))
    )

    h = c = x.new_zeros(directions, batch, size)
    states: list[Tensor] = []
    found = []
    for known, is_fused, longest, word_in, link_in, source, target, is_real in zip(
        char_known.split(batch, 1), to_device(fused).unbind(), reach.tolist(), *slots, strict=True
    ):
        gates, g = torch.baddbmm(known, h, char_matrix).to(c.dtype).split([2 * size, size], 2)
        i, o = gates.sigmoid().chunk(2, 2)
        g = g.tanh()
        c = torch.lerp(c, g, i)
        if longest:
            h_start, c_start = torch.cat(states[: -longest - 1 : -1]).flatten(0, 1)[source].chunk(2, 2)
            gates, word_g = torch.baddbmm(word_in, h_start, word_matrix).split([2 * size, size], 2)
            word_i, word_f = gates.sigmoid().chunk(2, 2)
            word_cell = torch.addcmul(word_f * c_start, word_i, word_g.tanh())
            char_weight = i.exp()
            weight = torch.baddbmm(link_in, word_cell, link_matrix).sigmoid().exp() * is_real
            total = char_weight.scatter_add(1, target, weight.to(char_weight.dtype))
            c = ((char_weight * g).scatter_add(1, target, (weight * word_cell).to(char_weight.dtype)) / total).where(
                is_fused, c
            )
            if shares is not None:
                found.append((weight / total.gather(1, target)).mean(2))
        h = o * c.tanh()
        states.append(torch.cat([h, c], 2))

    if shares is not None and found:
        shares[to_device(np.nonzero(real)[0]), to_device(word[real > 0])] = torch.cat(found, 1)[to_device(real > 0)]
    written = (read * directions + lane[..., None]) * batch + np.arange(batch)  # mirroring twice changes nothing
    return torch.cat(states).flatten(0, 1)[:, :size][to_device(written.T)].flatten(2).where(mask, 0)
