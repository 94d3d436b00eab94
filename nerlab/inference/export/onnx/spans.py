"""From emissions [time, batch, tags] to rows of (sentence, start, end, label) and their probabilities."""

from typing import Any

import numpy as np

from nerlab.features.nests import Nests
from nerlab.features.tags import TagSet
from nerlab.inference.export.onnx import chain
from nerlab.inference.export.onnx.graph import DOUBLE, INT64, Graph, Value
from nerlab.inference.export.onnx.network import inner_emissions

_DEEPEST = 1000  # depths of a nest. Decoding ends long before


def _spans_of(g: Graph, path: Value, lengths: Value, tag_set: TagSet) -> Value:
    """`path` is [time, batch]."""
    steps = path.count(0)
    labels = g.Gather(tag_set.label_of, path)
    is_entity = (labels > -1) & (steps.widen(1) < lengths)
    joins = g.constant(tag_set.joins.ravel())
    before, after = path[g.Max(steps - 1, 0)], path[g.Min(steps + 1, path.size(0) - 1)]
    goes_back = joins[before * len(tag_set.names) + path] & (steps.widen(1) > 0)
    goes_on = joins[path * len(tag_set.names) + after] & (steps.widen(1) + 1 < lengths)
    firsts, lasts = (g.NonZero(g.Transpose(is_entity & ~goes)) for goes in (goes_back, goes_on))
    return g.beside(firsts[0], firsts[1], lasts[1] + 1, labels.at(firsts[1], firsts[0]))


def _probabilities(
    g: Graph, spans: Value, path: Value, emissions: Value, lengths: Value, moves: np.ndarray, tag_set: TagSet
) -> Value:
    """P(the path's tags in the span) × P(the tag before does not join them) × P(nor does the tag after)."""
    alphas, betas = chain.forward_backward(g, emissions, lengths, moves)
    emissions = emissions.to(DOUBLE)
    transitions = moves[:-2].astype(np.float64)
    parting = np.where(tag_set.joins, -np.inf, transitions)
    sentence, first, end, _ = spans.columns(4)
    last = end - 1
    first_tag, last_tag = path.at(first, sentence), path.at(last, sentence)

    before = path[g.Max(path.count(0) - 1, 0)]
    moved = g.Gather(np.nan_to_num(transitions, neginf=0).ravel(), before * len(transitions) + path)
    running = g.CumSum(moved + g.Squeeze(g.GatherElements(emissions, path.widen(2), axis=2), [2]), 0)
    alpha, beta = alphas.at(first, sentence, first_tag), betas.at(last, sentence, last_tag)
    log_z = g.ReduceLogSumExp((alphas[0] + betas[0]), axes=[1], keepdims=0)
    inside = g.Exp(alpha + running.at(last, sentence) - running.at(first, sentence) + beta - log_z[sentence])

    def share(has_neighbour: Value, logarithms: Value, whole: Value) -> Value:
        return g.Where(has_neighbour, g.Exp(logarithms - whole.widen(1)) @ np.ones(len(transitions)), np.float64(1))

    arriving = alphas.at(g.Max(first - 1, 0), sentence) + g.Gather(parting.T, first_tag)
    leaving = (emissions + betas).at(g.Min(end, path.size(0) - 1), sentence) + g.Gather(parting, last_tag)
    opens = share(first > 0, arriving, alpha - emissions.at(first, sentence, first_tag))
    return inside * opens * share(end < lengths[sentence], leaving, beta)


def best_spans(
    g: Graph, emissions: Value, lengths: Value, moves: np.ndarray, tag_set: TagSet, barred: Value | None = None
) -> tuple[Value, Value]:
    """The best path avoids the tags that are `barred`. A sentence may be empty."""
    least = g.Max(lengths, 1)
    path = chain.viterbi(g, emissions if barred is None else g.Where(barred, -1e4, emissions), least, moves)
    spans = _spans_of(g, path, lengths, tag_set)
    return spans, _probabilities(g, spans, path, emissions, least, moves, tag_set)


def with_nests(
    g: Graph, spans: Value, probabilities: Value, states: Value, inner: Any, nests: Nests
) -> tuple[Value, Value]:
    """Return the spans of all depths, in order. The inside of each span is a sentence for the inner chain."""
    moves = np.where(nests.tag_set.legal, 0, -np.inf).astype(np.float32)
    flat_states = g.Flatten(states, axis=2)

    def descend(_: Value, parents: Value, chances: Value, *found: Value) -> tuple[list[Value], list[Value]]:
        sentence, start, end, label = parents.columns(4)
        offsets = g.Range(0, g.ReduceMax(end - start, keepdims=0), 1).widen(1)
        units = g.Min(start + offsets, end - 1)
        places = label * 4 + offsets.equals(0).to(INT64) * 2 + units.equals(end - 1).to(INT64)
        emissions = inner_emissions(g, inner, flat_states[units * states.size(1) + sentence], places)
        children, given_parent = best_spans(g, emissions, end - start, moves, nests.tag_set)
        parent, first, stop, kind = children.columns(4)
        depth = g.beside(sentence[parent], start[parent] + first, start[parent] + stop, kind % len(nests.ids))
        following = [depth, chances[parent] * given_parent]
        return [*following, *(g.Concat(*pair, axis=0) for pair in zip(found, following, strict=True))], []

    spans, probabilities = g.loop(_DEEPEST, [spans, probabilities] * 2, descend, until_empty=True)[2:]
    sentence, start, end, _ = spans.columns(4)
    time = states.size(0) + 1
    keys = g.Concat([-1 << 40], (sentence * time + start) * time - end, axis=0)  # TopK cannot take an empty list
    order = g.Slice(g.TopK(keys, keys.size(0), largest=0, outputs=2)[1], [1], keys.size(0)) - 1
    return spans[order], probabilities[order]
