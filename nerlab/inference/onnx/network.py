"""A neural model as one ONNX graph, from ids to tags. Each function mirrors the torch module that it is given."""

from typing import Any

import numpy as np

from nerlab.errors import NerlabError
from nerlab.features.featuriser import SPELLING
from nerlab.inference.onnx import chain, lattice
from nerlab.inference.onnx.graph import DOUBLE, FLOAT, INT64, Graph, Value
from nerlab.layers.embeddings import LONGEST, UnitEmbedding
from nerlab.layers.shifting import OFFSETS, SCALE

Outputs = dict[str, tuple[Value, int, list[str | int]]]


def _array(tensor: Any) -> np.ndarray:
    return tensor.detach().cpu().numpy()


def _look_up(g: Graph, name: str, table: Any, *shape: str) -> Value:
    shape = shape or ("batch", "time")
    own = g.Gather(_array(table.weight), g.input(name, *shape))
    if getattr(table, "projection", None) is None:
        return own
    return own + g.input(f"{name}_vectors", *shape, len(table.projection), kind=FLOAT) @ _array(table.projection)


def _linear(x: Value, layer: Any) -> Value:
    return x @ _array(layer.weight).T + _array(layer.bias)


def _inside(g: Graph, x: Value, lengths: Value) -> Value:
    """[time, batch]"""
    return g.Range(0, g.Squeeze(x.size(0)), 1).widen(1) < lengths


def _shifted(g: Graph, x: Value, offset: int) -> Value:
    padded = g.Pad(x, [max(-offset, 0), 0, 0, max(offset, 0), 0, 0])
    return g.Slice(padded, [max(offset, 0)], x.size(0) + max(offset, 0))


def _units(g: Graph, embedding: UnitEmbedding) -> Value:
    """[batch, time, width]"""
    parts = [_look_up(g, "units", embedding.units)]
    if embedding.bigrams is not None:
        parts.append(_look_up(g, "bigrams", embedding.bigrams))
    if (spelling := embedding.spelling) is not None:
        letters = g.input("letters", "batch", "time", SPELLING)
        ids = g.Reshape(letters, [-1, SPELLING])
        absent = (ids < 0).widen(1)
        vectors = g.Where(absent, 0.0, g.Transpose(g.Gather(_array(spelling.letters.weight), ids), perm=[0, 2, 1]))
        found = g.Conv(vectors, *map(_array, spelling.convolution.parameters()), pads=[1, 1])
        pooled = g.ReduceMax(g.Where(absent, -1.0, found), axes=[2], keepdims=0)
        parts.append(g.Reshape(pooled, g.Concat(letters.size(0), letters.size(1), [-1], axis=0)))
    return g.Concat(*parts, *(_look_up(g, name, table) for name, table in embedding.columns.items()), axis=2)


def _bilstm(g: Graph, model: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    size = model.settings.hidden_size
    weight = _array(model.encoder.weight()).reshape(2, 4, size, -1)[:, [0, 3, 1, 2]].reshape(2, 4 * size, -1)  # i o f g
    biases = np.pad(weight[..., -1], ((0, 0), (0, 4 * size)))
    arguments = weight[..., : -size - 1], weight[..., -size - 1 : -1], biases, g.Cast(lengths, to=6)  # int32
    states = g.LSTM(x, *arguments, hidden_size=size, direction="bidirectional")
    return g.Reshape(g.Transpose(states, perm=[0, 2, 1, 3]), [0, 0, -1])


def _lattice(g: Graph, model: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    edges, tables = g.input("edges", "words", 3), model.words
    sentence, start, end = (g.Gather(edges, column, axis=1) for column in range(3))
    words, classes = _look_up(g, "words", tables.words, "words"), g.input("classes", "words")
    if tables.with_kinds:
        kind = g.Gather(_array(tables.classes.weight), classes)
        kind = kind + g.Gather(_array(tables.lengths.weight), g.Min(end - start, LONGEST))
        inner, opening, closing = g.Split(kind, tables.widths, axis=1, outputs=3)
        words = words + inner
        for position, mark in ((start, opening), (end - 1, closing)):
            x = g.ScatterND(x, g.Concat(position.widen(1), sentence.widen(1), axis=1), mark, reduction="add")

    weights, length = [_array(parameter) for parameter in model.encoder.parameters()], lengths[sentence]
    ahead = lattice.direction(g, x, words, sentence, start, end - 1, [weight[0] for weight in weights])
    mirrored = g.ReverseSequence(x, lengths), words, sentence, length - end, length - start - 1
    behind = lattice.direction(g, *mirrored, [weight[1] for weight in weights])
    outputs["word_weights"] = g.Concat(ahead[1].widen(0), behind[1].widen(0), axis=0), FLOAT, [2, "words"]
    return g.Concat(ahead[0], g.ReverseSequence(behind[0], lengths), axis=2)


def _cnn(g: Graph, model: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    states, mask, ones = (
        _linear(x, model.entry),
        _inside(g, x, lengths).widen(2),
        np.ones(model.settings.hidden_size, np.float32),
    )
    for layer, step in zip(model.layers, model.settings.dilations, strict=True):
        inside = g.Where(mask, g.LayerNormalization(states, ones), 0.0)
        states = states + g.Relu(
            _linear(g.Concat(_shifted(g, inside, -step), inside, _shifted(g, inside, step), axis=2), layer)
        )
    return g.LayerNormalization(states, ones)


ENCODERS = {"bilstm_crf": _bilstm, "lattice_lstm": _lattice, "cnn_crf": _cnn}  # of [time, batch, width]


def check_exportable(name: str) -> None:
    if name not in ENCODERS:
        raise NerlabError(
            f"only {', '.join(ENCODERS)} export to ONNX, and this model is {name}. Export it as a bundle."
        )


def to_onnx(model: Any) -> bytes:
    g, extras = Graph(), Outputs()
    lengths, moves = g.input("lengths", "batch"), _array(model.crf.moves())
    states = ENCODERS[model.recipe.model](g, model, _units(g, model.embedding).swap(), lengths, extras)
    emissions, inside = _linear(states, model.head), _inside(g, states, lengths)
    for name, table in model.ngrams.items():
        scores = g.Where(inside.widen(2), _look_up(g, name, table).swap() * SCALE, 0.0)
        for offset, part in zip(OFFSETS[name], g.Split(scores, axis=2, outputs=len(OFFSETS[name])), strict=True):
            emissions = emissions + _shifted(g, part, offset)
    tags = g.Where(inside, chain.viterbi(g, emissions, lengths, moves), -1)
    alphas, marginals = chain.posterior(g, emissions, lengths, moves)
    shape: list[str | int] = ["batch", "time", model.crf.num_tags]
    outputs: Outputs = {
        "tags": (g.Transpose(tags), INT64, shape[:2]),
        "emissions": (emissions.swap(), FLOAT, shape),
        "alphas": (alphas.swap(), DOUBLE, shape),
        "marginals": (g.Where(inside.widen(2), marginals, 0.0).swap(), FLOAT, shape),
        "moves": (g.constant(moves), FLOAT, list(moves.shape)),
    }
    outputs.update(extras)
    return g.model(outputs).SerializeToString()
