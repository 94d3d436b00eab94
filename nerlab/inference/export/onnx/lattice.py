"""One direction of the Lattice LSTM as an ONNX loop. The equations are in `kernels.lattice`."""

from collections.abc import Sequence

import numpy as np

from nerlab.inference.export.onnx.graph import Graph, Value


def direction(
    g: Graph, x: Value, words: Value, places: Sequence[Value], weights: list[np.ndarray], *, with_shares: bool
) -> tuple[Value, ...]:
    """Return the hidden states [time, batch, hidden], and `with_shares` each word's fusion weight.

    `x` is [time, batch, width] in reading order, and `places` are each word's sentence, first step and last step.
    A ring of the latest states, as long as the longest word, keeps a step's cost the same however long the sentence is.
    """
    sentence, first, last = places
    size = len(weights[2])
    time = x.size(0)
    batch = x.size(1)

    def project(embeddings: Value, weight: np.ndarray) -> tuple[Value, Value]:
        """What is known of W [embedding ; state ; 1] beforehand, and the matrix for the state."""
        return embeddings @ weight[:, : -size - 1].T + weight[:, -1], g.constant(weight[:, -size - 1 : -1].T)

    back = last - first - 1  # where in the ring the word's first character is, when its last is read
    order = g.TopK(g.Concat(last, time, axis=0), last.size(0) + 1, largest=0, outputs=2)[1]
    order = g.Slice(order, [0], [-1])  # one more word, after all the others, kept the list from being empty
    ending = g.ScatterElements(g.zeros(time + 1, dtype=np.int64), last + 1, last * 0 + 1, reduction="add")
    bounds = g.CumSum(ending, 0)
    depth = g.ReduceMax(g.Concat(back, [0], axis=0)) + 1
    char_known, char_matrix = project(x, weights[0])
    word_known, word_matrix = project(words[order], weights[1])
    link_known, link_matrix = project(g.GatherND(x, g.beside(last, sentence)[order]), weights[2])
    by_word = [word_known, link_known, g.beside(back, sentence)[order], sentence[order].widen(1)]
    nothing = g.zeros(batch, [size])
    no_shares = g.zeros(depth, batch)

    def step(t: Value, h: Value, c: Value, ring: Value) -> tuple[list[Value], list[Value]]:
        low = bounds[t.widen(0)]
        high = bounds[t.widen(0) + 1]
        word_in, link_in, source, target = (g.Slice(values, low, high) for values in by_word)
        h_start, c_start = g.Split(g.GatherND(ring, source), axis=1, outputs=2)
        i, f, new = g.Split(word_in + h_start @ word_matrix, axis=1, outputs=3)
        word_cell = g.Sigmoid(f) * c_start + g.Sigmoid(i) * g.Tanh(new)
        weight = g.Exp(g.Sigmoid(link_in + word_cell @ link_matrix))

        i, o, new = g.Split(char_known[t] + h @ char_matrix, axis=1, outputs=3)
        i = g.Sigmoid(i)
        new = g.Tanh(new)
        char_weight = g.Exp(i)
        linked = g.ScatterND(nothing, target, weight, reduction="add")
        total = char_weight + linked
        fused = g.ScatterND(char_weight * new, target, weight * word_cell, reduction="add") / total
        c = g.Where(linked < 0.5, c + i * (new - c), fused)  # a word's weight is 1 or more
        h = g.Sigmoid(o) * g.Tanh(c)

        ring = g.Concat(g.Concat(h, c, axis=1).widen(0), g.Slice(ring, [0], [-1]), axis=0)
        if not with_shares:
            return [h, c, ring], [h]
        shares = g.Gather(weight / g.GatherND(total, target) @ np.full((size, 1), 1 / size, np.float32), 0, axis=1)
        return [h, c, ring], [h, g.ScatterND(no_shares, source, shares)]

    states, *shares = g.loop(time, [nothing, nothing, g.zeros(depth, batch, [2 * size])], step)[3:]
    return states, *(stack.at(last, back, sentence) for stack in shares)
