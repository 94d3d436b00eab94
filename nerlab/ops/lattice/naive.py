"""The Lattice LSTM as Zhang and Yang (2018) write it: one sentence, one direction, one character at a time.

It is slow, and is here to be read and to be changed. The tests hold every other back end to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor


class Word(NamedTuple):
    first: int  # the index of its first character
    last: int
    embedding: Tensor


def _affine(weight: Tensor, *parts: Tensor) -> Tensor:
    """W [parts] + b, where b is the last column of `weight`."""
    return weight[:, :-1] @ torch.cat(parts) + weight[:, -1]


def _word_cell(word_weight: Tensor, word: Tensor, h_b: Tensor, c_b: Tensor) -> Tensor:
    """Return cʷ, from the states after the word's first character. A word's cell has no output gate."""
    i, f, g = _affine(word_weight, word, h_b).chunk(3)
    return f.sigmoid() * c_b + i.sigmoid() * g.tanh()


def lattice(
    x: Tensor, words: Sequence[Word], char_weight: Tensor, word_weight: Tensor, link_weight: Tensor
) -> tuple[Tensor, list[Tensor]]:
    """Read the characters `x` [length, input] from left to right.

    Returns the states [length, hidden], and for each word its fusion weight α [hidden].
    """
    zero = x.new_zeros(len(link_weight))
    h = {-1: zero}
    c = {-1: zero}
    alphas: dict[int, Tensor] = {}
    for j in range(len(x)):
        i, o, g = _affine(char_weight, x[j], h[j - 1]).chunk(3)
        i, o, g = i.sigmoid(), o.sigmoid(), g.tanh()

        ending = {number: word for number, word in enumerate(words) if word.last == j}
        cells = [_word_cell(word_weight, word.embedding, h[word.first], c[word.first]) for word in ending.values()]
        links = [_affine(link_weight, x[j], cell).sigmoid() for cell in cells]

        if ending:
            alpha = torch.stack([i, *links]).softmax(0)
            c[j] = (alpha * torch.stack([g, *cells])).sum(0)
            alphas |= zip(ending, alpha[1:], strict=True)
        else:  # the paper leaves this open; its authors' code couples the gates
            c[j] = (1 - i) * c[j - 1] + i * g
        h[j] = o * c[j].tanh()
    return torch.stack(list(h.values()))[1:], [alphas[number] for number in range(len(words))]
