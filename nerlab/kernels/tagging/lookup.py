"""From code points to a network's inputs: symbols, bigrams, the lexicon's words, and the sums of their rows."""

import numpy as np

from nerlab.features.inputs import FIRST_OFFSET
from nerlab.features.word_sets import BEGIN, END, MIDDLE, SINGLE
from nerlab.kernels.compiling import allocating, allocating_kernel, inline, routine
from nerlab.kernels.rows import Array
from nerlab.kernels.simd import prefetch
from nerlab.kernels.tagging import layout
from nerlab.kernels.tagging.layout import ABSENT, KIND, ROW, HashTable, Rows, Tables

_AHEAD = 8  # keys, whose slots are fetched from memory while one is searched for
_CACHE_LINE = 64  # bytes
_LINE_FEED = ord("\n")
home = inline(layout.home)


@routine
def replace_by_values(table: HashTable, keys: Array) -> None:
    entries = table.entries
    for n in range(len(keys)):
        prefetch(entries[:, 0], home(keys[min(n + _AHEAD, len(keys) - 1)], table.slots))
        slot = home(keys[n], table.slots)
        while entries[slot, 0] != keys[n] and entries[slot, 0] != ABSENT:
            slot += 1
        keys[n] = entries[slot, 1]


@inline
def fetch(row: Array) -> None:
    for u in range(0, len(row) + 1, _CACHE_LINE // row.itemsize):
        prefetch(row, u)


@routine
def add(target: Array, row: Array, factor: float) -> None:
    """Add a multiple of a row to the first numbers of `target`."""
    for u in range(len(row)):
        target[u] += np.float32(factor) * row[u]


@routine
def add_embedding(target: Array, rows: Rows, row: int, symbols: Array) -> None:
    known = rows.known[row]
    for u in range(len(known)):
        target[u] += rows.scales[u] * np.float32(known[u])
    if row == 0:
        for symbol in symbols:
            add(target, rows.parts[symbol], 1 / len(symbols))


@routine
def add_scores(scores: Array, source: int, by_offset: Array) -> None:
    """Add an n-gram's scores [offsets, tags] to those of the positions around it in its sentence."""
    for n in range(len(by_offset)):
        t = source - FIRST_OFFSET - n
        if 0 <= t < len(scores):
            add(scores[t], by_offset[n], 1.0)


@routine
def read_units(tables: Tables, codes: Array, symbols: Array, units: Array, scores: Array) -> None:
    """Fill in one sentence's symbols, with a line feed after them, and add their rows and their scores."""
    for t in range(len(codes)):
        entry = tables.symbols[min(codes[t], len(tables.symbols) - 1)]
        symbols[t] = entry >> 1
        add(units[t], tables.units[symbols[t]], 1.0)
        if entry & 1:
            add(units[t], tables.capitals[1], 1.0)
        add_scores(scores, t, tables.unit_scores[symbols[t]])
    symbols[len(codes)] = tables.symbols[_LINE_FEED] >> 1


@routine
def read_bigrams(tables: Tables, symbols: Array, rows: Array, units: Array, scores: Array) -> None:
    """Add the rows and the scores of one sentence's bigrams. `rows` is room for a number at each."""
    for t in range(len(rows)):
        rows[t] = symbols[t] * len(tables.units) + symbols[t + 1]
    replace_by_values(tables.bigram_rows, rows)
    for t in range(len(rows)):
        rows[t] = max(rows[t], 0)
        fetch(tables.bigrams.known[rows[t]])
    for t in range(len(rows)):
        add_embedding(units[t, tables.units.shape[1] :], tables.bigrams, rows[t], symbols[t : t + 2])
        add_scores(scores, t, tables.bigram_scores[rows[t] if rows[t] < len(tables.bigram_scores) else 0])


@allocating
def find_words(tables: Tables, symbols: Array, lengths: Array) -> Array:
    """Return rows of (sentence, start, end, node), by length and then by place. All walks take a step together."""
    walks = np.empty((3, symbols.size), np.int64)
    sentences, starts, nodes = walks[0], walks[1], walks[2]
    count = 0
    for sentence in range(len(lengths)):
        for start in range(lengths[sentence]):
            sentences[count], starts[count], nodes[count] = sentence, start, 0
            count += 1
    found = np.empty((2 * count, 4), np.int64)
    total = 0
    length = 0
    while count:
        for n in range(count):
            nodes[n] = nodes[n] * len(tables.units) + symbols[sentences[n], starts[n] + length]
        replace_by_values(tables.trie, nodes[:count])
        length += 1
        if total + count > len(found):
            found = np.concatenate((found, found))
        going = 0
        for n in range(count):
            sentence, start, node = sentences[n], starts[n], nodes[n]
            if node != ABSENT and tables.nodes[node, KIND] != ABSENT:
                found[total, 0], found[total, 1], found[total, 2], found[total, 3] = (
                    sentence,
                    start,
                    start + length,
                    node,
                )
                total += 1
            sentences[going], starts[going], nodes[going] = sentence, start, node
            going += node != ABSENT and start + length < lengths[sentence]
        count = going
    return found[:total]


@routine
def read_words(tables: Tables, symbols: Array, found: Array, words: Array, units: Array) -> None:
    """Fill in each word's embedding, and mark its first and its last unit."""
    for n in range(len(found)):
        fetch(tables.words.known[tables.nodes[found[min(n + _AHEAD, len(found) - 1), 3], ROW]])
        sentence, start, end, node = found[n, 0], found[n, 1], found[n, 2], found[n, 3]
        kind = tables.nodes[node, KIND]
        add_embedding(words[n], tables.words, tables.nodes[node, ROW], symbols[sentence, start:end])
        add(words[n], tables.kinds[kind], 1.0)
        add(units[sentence, start], tables.marks[0, kind], 1.0)
        add(units[sentence, end - 1], tables.marks[1, kind], 1.0)


@inline
def role(unit: int, start: int, end: int) -> int:
    if unit == start:
        return SINGLE if end - start == 1 else BEGIN
    return END if unit == end - 1 else MIDDLE


@routine
def pool_words(weights: Array, found: Array, words: Array, totals: Array, sets: Array) -> None:
    """Add each word to one of the four `sets` [batch, time, 4 × width] of each of its units, as SoftLexicon does."""
    for n in range(len(found)):
        for unit in range(found[n, 1], found[n, 2]):
            totals[found[n, 0], unit] += weights[found[n, 3]]
    for n in range(len(found)):
        sentence, start, end, node = found[n, 0], found[n, 1], found[n, 2], found[n, 3]
        for unit in range(start, end):
            first = role(unit, start, end) * words.shape[1]
            add(sets[sentence, unit, first:], words[n], 4 * weights[node] / totals[sentence, unit])


@allocating_kernel
def look_up(tables: Tables, codes: Array, lengths: Array) -> tuple[Array, Array, Array, Array]:
    """Return the units, edges, words and scores of `Inputs`, for padded code points [batch, time]."""
    batch, time = codes.shape
    width = tables.units.shape[1] + tables.bigrams.known.shape[1]
    pooled_width = 4 * tables.kinds.shape[1] if len(tables.word_weights) else 0
    units = np.zeros((batch, time, width + pooled_width), np.float32)
    scores = np.zeros((batch, time, tables.unit_scores.shape[2]), np.float32)
    symbols = np.empty((batch, time + 1), np.int64)
    rows = np.empty(time, np.int64)
    for b in range(batch):
        read_units(tables, codes[b, : lengths[b]], symbols[b], units[b], scores[b, : lengths[b]])
        read_bigrams(tables, symbols[b], rows[: lengths[b]], units[b], scores[b, : lengths[b]])
    found = find_words(tables, symbols, lengths)
    words = np.zeros((len(found), tables.kinds.shape[1]), np.float32)
    read_words(tables, symbols, found, words, units)
    if pooled_width:
        pool_words(tables.word_weights, found, words, np.zeros((batch, time)), units[:, :, width:])
    return units, found, words, scores
