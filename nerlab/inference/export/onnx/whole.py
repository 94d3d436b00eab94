"""One graph from code points to spans: the look-ups and the decoding, around the network's own graph."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from onnx import ModelProto

from nerlab.features.nests import Nests
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.inference.export.onnx import lookup, network
from nerlab.inference.export.onnx.characters import CODES, Units, snapped, units_of
from nerlab.inference.export.onnx.graph import FLOAT, INT32, INT64, Graph, Value
from nerlab.inference.export.onnx.spans import best_spans, with_nests
from nerlab.kernels.tagging.layout import Tables
from nerlab.models.abilities import ENCODERS
from nerlab.scoring.calibration import EDGE


def _states(g: Graph, model: Any, tables: Tables, found: lookup.Found, lengths: Value) -> Value:
    x = lookup.unit_inputs(g, tables, found).swap()
    if not ENCODERS[model.spec.model].fuses_words:
        return network.bilstm(g, model.encoder, x, lengths)
    edges = lookup.find_words(g, tables, found.symbols, lengths)
    words, kinds = lookup.word_inputs(g, tables, found.symbols, edges)
    x = network.marked(g, x, edges, *(g.Gather(marks, kinds) for marks in tables.marks))
    return network.fused(g, model.encoder, x, lengths, words, edges)


def _emissions(g: Graph, model: Any, tables: Tables, found: lookup.Found, states: Value, lengths: Value) -> Value:
    emissions = network.linear(states, model.head.linear)
    bigrams = found.bigram_rows * (found.bigram_rows < len(tables.bigram_scores)).to(INT64)
    for name, table, rows in (("units", tables.unit_scores, found.symbols), ("bigrams", tables.bigram_scores, bigrams)):
        if table.size:
            scores = g.Gather(table.reshape(len(table), -1).astype(np.float16), rows).to(FLOAT)
            emissions = network.with_ngrams(g, emissions, name, scores.swap(), lengths)
    return emissions


def _barred(units: Units, spec: ModelSpec, tag_set: TagSet) -> Value:
    """Return [time, batch, tags]: those that would put white space where no entity may have it."""
    only_goes_on = (tag_set.bio_classes > 0) & (tag_set.bio_classes % 2 == 0)
    is_edge = (tag_set.label_of >= 0) & ~np.isin(np.arange(len(tag_set.names)), tag_set.inside[:, 0, 0])
    barred = (units.follows_gap.widen(2) & only_goes_on) | (units.is_gap.widen(2) & (tag_set.label_of >= 0))
    return (barred | (units.is_space.widen(2) & (is_edge & spec.splitter.latin_names))).swap()


def _calibrated(g: Graph, probabilities: Value, spec: ModelSpec) -> Value:
    if not spec.calibration:
        return g.Min(probabilities.to(FLOAT), 1.0)
    held = g.Min(g.Max(probabilities, np.float64(EDGE)), np.float64(1 - EDGE))
    logits = g.Log(held / g.Sub(np.float64(1), held)).to(FLOAT)
    return g.Sigmoid(logits * float(spec.calibration.scale) + float(spec.calibration.shift))


def whole_model(model: Any, tables: Tables, thresholds: Mapping[str, float]) -> ModelProto:
    """`model` is the torch network whose compiled `tables` these are."""
    g = Graph()
    spec = model.spec
    tag_set = TagSet(spec.scheme)
    given = g.input("codes", "batch", "time", kind=INT32).to(INT64)
    codes = g.Pad(g.Min(g.Max(given, 0), CODES), [0, 0, 0, 1])
    units = units_of(g, codes, spec.splitter)
    found = lookup.find(g, tables, units, spec.splitter)
    states = _states(g, model, tables, found, g.Max(units.lengths, 1))
    emissions = _emissions(g, model, tables, found, states, units.lengths)
    moves = network.moves_array(model)
    spans, probabilities = best_spans(g, emissions, units.lengths, moves, tag_set, _barred(units, spec, tag_set))
    if model.head.finds_nests:
        spans, probabilities = with_nests(g, spans, probabilities, states, model.head.inner, Nests(spec.scheme.labels))

    row, first, stop, label = spans.columns(4)
    start, end = units.origins.at(row, first), units.origins.at(row, stop - 1) + 1
    if spec.splitter.whole_words:
        start, end = (snapped(g, codes, row, offsets) for offsets in (start, end))
    confidences = _calibrated(g, probabilities, spec)
    least = np.array([thresholds.get(name, 0) for name in spec.scheme.labels], np.float32)
    is_kept = (start < end) & ~(confidences < g.Gather(least, label))
    return g.model(
        {
            "spans": (g.beside(row, start, end, label).where(is_kept).to(INT32), INT32, ["entities", 4]),
            "confidences": (confidences.where(is_kept), FLOAT, ["entities"]),
        }
    )
