"""From units to the network's inputs, through a compiled model's tables. It mirrors `kernels.tagging.lookup`."""

from typing import NamedTuple

import numpy as np

from nerlab.corpus.text.sentences import Splitter
from nerlab.inference.export.onnx.characters import CODES, Units, shifted
from nerlab.inference.export.onnx.graph import FLOAT, INT64, Graph, Value
from nerlab.kernels.tagging.layout import ABSENT, KIND, ROW, HashTable, Rows, Tables, home


class Found(NamedTuple):
    """The first three are [batch, time]."""

    symbols: Value
    capitals: Value
    bigram_rows: Value


def _values_of(g: Graph, table: HashTable, keys: Value) -> Value:
    """Return each key's value, or ABSENT. It looks at all the slots to which any key has been moved from its home."""
    stored, values = table.entries.T
    taken = np.flatnonzero(stored != ABSENT)
    reach = 1 + (taken - home(stored[taken], table.slots)).max(initial=0)
    slots = (keys % table.slots * int(home(1, table.slots)) % table.slots).widen(1) + np.arange(reach)
    is_match = g.Gather(np.pad(stored, (0, reach), constant_values=ABSENT), slots).equals(keys.widen(1))
    candidates = g.Gather(np.pad(values, (0, reach)).astype(np.int32), slots)
    return g.ReduceMax(g.Where(is_match, candidates, np.int32(ABSENT)), axes=[1], keepdims=0).to(INT64)


def find(g: Graph, tables: Tables, units: Units, splitter: Splitter) -> Found:
    codes = np.arange(CODES + 1)
    codes[list(map(ord, splitter.simplified))] = list(map(ord, splitter.simplified.values()))
    codes[0] = ord("\n")  # which follows a sentence's last unit
    entries = g.Gather(tables.symbols.take(codes, mode="clip"), units.codes).to(INT64)
    symbols = entries / 2
    keys = symbols * len(tables.units) + shifted(g, symbols, 1)
    rows = g.Max(_values_of(g, tables.bigram_rows, g.Reshape(keys, [-1])), 0)
    return Found(symbols, entries % 2, g.Reshape(rows, g.Shape(keys)))


def _known(g: Graph, table: Rows, rows: Value) -> Value:
    """Rows of float32 are stored in half the room."""
    stored = table.known.astype(np.float16) if table.known.dtype == np.float32 else table.known
    return g.Gather(stored, rows).to(FLOAT) * table.scales


def unit_inputs(g: Graph, tables: Tables, found: Found) -> Value:
    """[batch, time, width]"""
    units = g.Gather(tables.units, found.symbols) + g.Gather(tables.capitals, found.capitals)
    if not tables.bigrams.known.size:
        return units
    bigrams = _known(g, tables.bigrams, found.bigram_rows)
    if tables.bigrams.parts.any():
        halves = g.constant(tables.bigrams.parts / 2)
        composed = halves[found.symbols] + halves[shifted(g, found.symbols, 1)]
        bigrams = bigrams + composed * found.bigram_rows.equals(0).to(FLOAT).widen(2)
    return g.Concat(units, bigrams, axis=2)


def find_words(g: Graph, tables: Tables, symbols: Value, lengths: Value) -> Value:
    """Return rows of (sentence, start, end, node). Walks from all positions take a step together."""
    sentence, start = g.Transpose(g.NonZero(symbols.count(1) < lengths.widen(1))).columns(2)
    is_word = g.constant(tables.nodes[:, KIND] != ABSENT)

    def step(_: Value, walks: Value, found: Value) -> tuple[list[Value], list[Value]]:
        sentence, start, end, node = walks.columns(4)
        node = _values_of(g, tables.trie, node * len(tables.units) + symbols.at(sentence, end))
        walks = g.beside(sentence, start, end + 1, node)
        words = walks.where((node > 0) & is_word[node])
        return [walks.where((node > 0) & (end + 1 < lengths[sentence])), g.Concat(found, words, axis=0)], []

    walks = g.beside(sentence, start, start, start * 0)
    return g.loop(symbols.size(1), [walks, g.zeros([0, 4], dtype=np.int64)], step, until_empty=True)[1]


def word_inputs(g: Graph, tables: Tables, symbols: Value, edges: Value) -> tuple[Value, Value]:
    """Return the words' embeddings [words, width], and their kinds."""
    sentence, start, end, node = edges.columns(4)
    rows, kinds = (g.Gather(tables.nodes[:, column], node).to(INT64) for column in (ROW, KIND))
    words = _known(g, tables.words, rows)
    if tables.words.parts.any():
        sums = g.CumSum(g.Gather(tables.words.parts, symbols), 1, exclusive=1)
        shares = rows.equals(0).to(FLOAT) / (end - start).to(FLOAT)
        words = words + (sums.at(sentence, end) - sums.at(sentence, start)) * shares.widen(1)
    return words + g.Gather(tables.kinds, kinds), kinds
