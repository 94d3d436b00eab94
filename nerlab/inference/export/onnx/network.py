"""A neural model as one ONNX graph, from ids to tags. Each function mirrors the torch module that it is given."""

from functools import partial
from typing import Any

import numpy as np

from nerlab.errors import NerlabError
from nerlab.features.chunks import SPELLING
from nerlab.features.inputs import OFFSETS, SCALE, Input
from nerlab.features.spec import ModelSpec
from nerlab.features.subwords import SUBWORD_SCALE
from nerlab.features.tags import TagSet
from nerlab.features.word_sets import LONGEST
from nerlab.inference.export.onnx import chain, lattice
from nerlab.inference.export.onnx.graph import DOUBLE, FLOAT, INT32, INT64, Graph, Value
from nerlab.models.abilities import ENCODERS, HEADS
from nerlab.models.embedders.embedder import CommonEmbedder
from nerlab.models.heads.base import moves_of
from nerlab.models.registry import head_kind
from nerlab.ops.lstm import joined

Outputs = dict[str, tuple[Value, int, list[str | int]]]


def array_of(tensor: Any) -> np.ndarray:
    return tensor.detach().cpu().numpy()


def _look_up(g: Graph, name: str, table: Any, *shape: str) -> Value:
    shape = shape or ("batch", "time")
    trained = g.Gather(array_of(table.weight), g.input(name, *shape))
    if getattr(table, "projection", None) is None:
        return trained
    return trained + g.input(f"{name}_vectors", *shape, len(table.projection), kind=FLOAT) @ array_of(table.projection)


def linear(x: Value, layer: Any) -> Value:
    return x @ array_of(layer.weight).T + array_of(layer.bias)


def _inside(g: Graph, x: Value, lengths: Value) -> Value:
    """[time, batch]"""
    return x.count(0).widen(1) < lengths


def _shifted(g: Graph, x: Value, offset: int) -> Value:
    padded = g.Pad(x, [max(-offset, 0), 0, 0, max(offset, 0), 0, 0])
    return g.Slice(padded, [max(offset, 0)], x.size(0) + max(offset, 0))


def _transformer(g: Graph, transformer: Any) -> Value:
    count = len(transformer.layers or [0])
    states = g.input("states", "batch", "time", count * transformer.width, kind=FLOAT)
    if transformer.mix is not None:
        states = g.MatMul(array_of(transformer.mix.softmax(0)), g.Reshape(states, [0, 0, count, -1]))
    return linear(states, transformer.projection) if transformer.projection else states


def _spelling(g: Graph, spelling: Any) -> Value:
    letters = g.input("letters", "batch", "time", SPELLING)
    ids = g.Reshape(letters, [-1, SPELLING])
    absent = (ids < 0).widen(1)
    vectors = g.Where(absent, 0.0, g.Transpose(g.Gather(array_of(spelling.letters.weight), ids), perm=[0, 2, 1]))
    found = g.Conv(vectors, *map(array_of, spelling.convolution.parameters()), pads=[1, 1])
    pooled = g.ReduceMax(g.Where(absent, -1.0, found), axes=[2], keepdims=0)
    return g.Reshape(pooled, g.Concat(letters.size(0), letters.size(1), [-1], axis=0))


def _input(g: Graph, embedder: CommonEmbedder, given: Input) -> Value:
    module = embedder.get_submodule(given.module)
    if given.kind == "vectors":
        return g.input(given.name, "batch", "time", embedder.subword_width, kind=FLOAT) * SUBWORD_SCALE
    if module is embedder.units and embedder.capitals:
        return _look_up(g, given.name, module) + _look_up(g, "capitals", embedder.capitals)
    if given.kind == "table":
        return _look_up(g, given.name, module)
    return _spelling(g, module) if given.kind == "spelling" else _transformer(g, module)


def _units(g: Graph, embedder: CommonEmbedder) -> Value:
    """[batch, time, width]"""
    return g.Concat(*(_input(g, embedder, given) for given in embedder.inputs), axis=2)


def bilstm(g: Graph, encoder: Any, x: Value, lengths: Value, outputs: Outputs | None = None) -> Value:
    size = encoder.lstm.hidden_size
    both = joined(encoder.lstm.ahead, encoder.lstm.behind)
    weight = array_of(both).reshape(2, 4, size, -1)[:, [0, 3, 1, 2]].reshape(2, 4 * size, -1)  # i o f g
    biases = np.pad(weight[..., -1], ((0, 0), (0, 4 * size)))
    arguments = weight[..., : -size - 1], weight[..., -size - 1 : -1], biases, lengths.to(INT32)
    states = g.LSTM(x, *arguments, hidden_size=size, direction="bidirectional")
    return g.Reshape(g.Transpose(states, perm=[0, 2, 1, 3]), [0, 0, -1])


def marked(g: Graph, x: Value, edges: Value, opening: Value, closing: Value) -> Value:
    """Return the units [time, batch, width] with each word's marks added to its first and its last."""
    sentence, start, end = edges.columns(3)
    for position, mark in ((start, opening), (end - 1, closing)):
        x = g.ScatterND(x, g.beside(position, sentence), mark, reduction="add")
    return x


def fused(
    g: Graph, encoder: Any, x: Value, lengths: Value, words: Value, edges: Value, outputs: Outputs | None = None
) -> Value:
    """Return the lattice's states. `outputs` gains the words' weights."""
    sentence, start, end = edges.columns(3)
    weights = [array_of(parameter) for parameter in encoder.lstm.parameters()]
    length = lengths[sentence]
    read = partial(lattice.direction, g, with_shares=outputs is not None)
    ahead = read(x, words, (sentence, start, end - 1), [weight[0] for weight in weights])
    mirrored = sentence, length - end, length - start - 1
    behind = read(g.ReverseSequence(x, lengths), words, mirrored, [weight[1] for weight in weights])
    if outputs is not None:
        outputs["word_weights"] = g.Concat(ahead[1].widen(0), behind[1].widen(0), axis=0), FLOAT, [2, "words"]
    return g.Concat(ahead[0], g.ReverseSequence(behind[0], lengths), axis=2)


def _lattice(g: Graph, encoder: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    edges = g.input("edges", "words", 3)
    tables = encoder.words
    words = _look_up(g, "words", tables.words, "words")
    classes = g.input("classes", "words")
    if tables.with_kinds:
        _, start, end = edges.columns(3)
        kind = g.Gather(array_of(tables.classes.weight), classes)
        kind = kind + g.Gather(array_of(tables.lengths.weight), g.Min(end - start, LONGEST))
        inner, opening, closing = g.Split(kind, tables.widths, axis=1, outputs=3)
        words = words + inner
        x = marked(g, x, edges, opening, closing)
    return fused(g, encoder, x, lengths, words, edges, outputs)


def _soft_lexicon(g: Graph, embedder: Any) -> Value:
    """[batch, time, 4 × word_size], from the arrays of `features.word_sets`."""
    words = _look_up(g, "words", embedder.words, "words")
    words = words + g.Gather(array_of(embedder.classes.weight), g.input("classes", "words"))
    words = words + g.Gather(array_of(embedder.lengths.weight), g.input("word_lengths", "words"))
    members = words[g.input("set_words", "members")] * g.input("set_weights", "members", kind=FLOAT).widen(1)
    units = g.input("units", "batch", "time")
    empty = g.zeros(units.size(0) * units.size(1) * 4, [embedder.words.embedding_dim])
    pooled = g.ScatterND(empty, g.input("set_targets", "members").widen(1), members, reduction="add")
    return g.Reshape(pooled, g.Concat(units.size(0), units.size(1), [-1], axis=0))


def _cnn(g: Graph, encoder: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    states = linear(x, encoder.entry)
    mask = _inside(g, x, lengths).widen(2)
    ones = np.ones(encoder.output_size, np.float32)
    for layer, step in zip(encoder.layers, encoder.dilations, strict=True):
        inside = g.Where(mask, g.LayerNormalization(states, ones), 0.0)
        states = states + g.Relu(
            linear(g.Concat(_shifted(g, inside, -step), inside, _shifted(g, inside, step), axis=2), layer)
        )
    return g.LayerNormalization(states, ones)


def _identity(g: Graph, encoder: Any, x: Value, lengths: Value, outputs: Outputs) -> Value:
    return x


# Each takes and gives [time, batch, width].
_ENCODERS = {"lstm": bilstm, "lattice": _lattice, "cnn": _cnn, "identity": _identity}


def check_exportable(spec: ModelSpec) -> None:
    remedy = "Export it as a bundle."
    if spec.model not in ENCODERS:
        raise NerlabError(f"only {', '.join(ENCODERS)} export to ONNX, and this model is {spec.model}. {remedy}")
    if not head_kind(spec.head).is_chain:
        chains = ", ".join(name for name, kind in HEADS.items() if kind.is_chain)
        raise NerlabError(f"only the heads {chains} export to ONNX, and this model has head={spec.head}. {remedy}")


def _decoding(g: Graph, emissions: Value, lengths: Value, moves: np.ndarray) -> Outputs:
    inside = _inside(g, emissions, lengths)
    tags = g.Where(inside, chain.viterbi(g, emissions, lengths, moves), -1)
    alphas, betas = chain.forward_backward(g, emissions, lengths, moves)
    marginals = chain.marginals(g, alphas, betas)
    shape: list[str | int] = ["batch", "time", moves.shape[1]]
    return {
        "tags": (g.Transpose(tags), INT64, shape[:2]),
        "emissions": (emissions.swap(), FLOAT, shape),
        "alphas": (alphas.swap(), DOUBLE, shape),
        "marginals": (g.Where(inside.widen(2), marginals, 0.0).swap(), FLOAT, shape),
        "moves": (g.constant(moves), FLOAT, list(moves.shape)),
    }


def with_ngrams(g: Graph, emissions: Value, name: str, scores: Value, lengths: Value) -> Value:
    """Return the emissions plus the `scores` [time, batch, offsets × tags] of the n-grams around each position."""
    scores = g.Where(_inside(g, emissions, lengths).widen(2), scores, 0.0)
    for offset, part in zip(OFFSETS[name], g.Split(scores, axis=2, outputs=len(OFFSETS[name])), strict=True):
        emissions = emissions + _shifted(g, part, offset)
    return emissions


def moves_array(network: Any) -> np.ndarray:
    return array_of(moves_of(network.head, TagSet(network.spec.scheme).legal, network.device))


def inner_emissions(g: Graph, inner: Any, states: Value, places: Value) -> Value:
    hidden = states @ array_of(inner.entry.weight).T + g.Gather(array_of(inner.places.weight), places)
    penalties = array_of(inner.penalties.on(inner.entry.weight.device))
    return linear(g.Relu(hidden), inner.linear) + g.Gather(penalties, places)


def to_onnx(network: Any) -> bytes:
    g = Graph()
    extras = Outputs()
    head = network.head
    lengths = g.input("lengths", "batch")
    inputs = _units(g, network.embedder)
    if network.extra is not None:
        inputs = g.Concat(inputs, _soft_lexicon(g, network.extra), axis=2)
    states = _ENCODERS[ENCODERS[network.spec.model].encoder](g, network.encoder, inputs.swap(), lengths, extras)
    emissions = linear(states, head.linear)
    for name, table in head.ngrams.items():
        emissions = with_ngrams(g, emissions, name, _look_up(g, name, table).swap() * SCALE, lengths)
    if head.finds_nests:
        extras["hidden"] = states.swap(), FLOAT, ["batch", "time", network.encoder.output_size]
    return g.model(_decoding(g, emissions, lengths, moves_array(network)) | extras).SerializeToString()


def inner_to_onnx(inner: Any) -> bytes:
    g = Graph()
    width = inner.entry.in_features
    device = inner.entry.weight.device
    states = g.Reshape(g.input("hidden", "sentences", "units", width, kind=FLOAT), [-1, width])
    units, places = (g.Transpose(g.input(name, "batch", "time")) for name in ("inner_units", "inner_places"))
    emissions = inner_emissions(g, inner, states[units], places)
    outputs = _decoding(g, emissions, g.input("lengths", "batch"), array_of(inner.moves.on(device)))
    return g.model(outputs).SerializeToString()
