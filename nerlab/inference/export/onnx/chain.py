"""The CRF as ONNX loops. Emissions are [time, batch, tags], and `moves` is laid out as `CRF.moves` has it."""

import numpy as np

from nerlab.inference.export.onnx.graph import DOUBLE, FLOAT, Graph, Value


def _backwards(g: Graph, values: Value, lengths: Value) -> Value:
    """Each sentence reversed within its own length, with zeros at padding."""
    return g.ReverseSequence(values, lengths, time_axis=0, batch_axis=1)


def viterbi(g: Graph, emissions: Value, lengths: Value, moves: np.ndarray) -> Value:
    """The best path as [time, batch], arbitrary at padding.

    The scores are summed from the right, so that the path can be read off from the left with no table of pointers.
    """
    transitions = g.constant(moves[:-2])
    flipped = _backwards(g, emissions, lengths)
    into = g.constant(moves[:-2].T.copy())

    def rise(t: Value, onward: Value) -> tuple[list[Value], list[Value]]:
        best = onward + flipped[t]
        best = best - g.ReduceMax(best, axes=[1])
        return [g.ReduceMax(best.widen(2) + into, axes=[1], keepdims=0)], [best]

    def choose(t: Value, entering: Value) -> tuple[list[Value], list[Value]]:
        tag = g.ArgMax(entering + best[t], axis=1, keepdims=0)
        return [transitions[tag]], [tag]

    nothing = g.zeros(emissions.size(1), emissions.size(2))
    best = _backwards(g, g.loop(emissions.size(0), [nothing + moves[-1]], rise)[1], lengths)
    return g.loop(emissions.size(0), [nothing + moves[-2]], choose)[1]


def _arrivals(g: Graph, emissions: Value, first: np.ndarray, transitions: np.ndarray) -> Value:
    """log Σ over the paths up to each tag, without its own emission; summed over probabilities, in float64."""
    top = transitions[np.isfinite(transitions)].max()
    factors = g.constant(np.exp(transitions - top))

    def step(t: Value, arrived: Value) -> tuple[list[Value], list[Value]]:
        alpha = arrived + emissions[t]
        peak = g.ReduceMax(alpha, axes=[1])
        return [g.Log(g.Exp(alpha - peak) @ factors) + (peak + top)], [arrived]

    start = g.zeros(emissions.size(1), emissions.size(2), dtype=np.float64) + first
    return g.loop(emissions.size(0), [start], step)[1]


def forward_backward(g: Graph, emissions: Value, lengths: Value, moves: np.ndarray) -> tuple[Value, Value]:
    """Return the log forward and backward vectors, both [time, batch, tags] and arbitrary at padding."""
    emissions = g.Cast(emissions, to=DOUBLE)
    moves = moves.astype(np.float64)
    alphas = _arrivals(g, emissions, moves[-2], moves[:-2]) + emissions
    betas = _backwards(g, _arrivals(g, _backwards(g, emissions, lengths), moves[-1], moves[:-2].T), lengths)
    return alphas, betas


def marginals(g: Graph, alphas: Value, betas: Value) -> Value:
    both = alphas + betas
    return g.Softmax(g.Cast(both - g.ReduceMax(both, axes=[2]), to=FLOAT), axis=2)
