"""From code points to a network's inputs. Rows are added in the order in which `kernels.tagging.lookup` adds them."""

import numpy as np

from nerlab.features.inputs import FIRST_OFFSET
from nerlab.features.word_sets import weighted_sets
from nerlab.inference.engines.compiled.hashing import values_of
from nerlab.kernels.tagging.layout import ABSENT, KIND, Inputs, Rows, Tables


def ngram_sums(by_offset: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the scores [batch, time, tags] that the n-grams' own [batch, time, offsets, tags] give each position."""
    batch, time, offsets, tags = by_offset.shape
    inside = by_offset * (np.arange(time) < lengths[:, None])[..., None, None]
    sums = np.zeros((batch, time + 2 * abs(FIRST_OFFSET), tags), np.float32)
    for n in range(offsets):
        sums[:, -2 * FIRST_OFFSET - n :][:, :time] += inside[:, :, n]
    return sums[:, -FIRST_OFFSET:FIRST_OFFSET]


def add_marks(units: np.ndarray, edges: np.ndarray, marks: np.ndarray) -> None:
    """Add `marks` [2, words, width] to the first and the last unit of each word."""
    ends = np.stack([edges[:, 1], edges[:, 2] - 1], 1)
    np.add.at(units[..., : marks.shape[2]], (edges[:, :1], ends), marks.swapaxes(0, 1))


def with_word_sets(units: np.ndarray, edges: np.ndarray, words: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the units with SoftLexicon's four sums of words beside each."""
    batch, time, _ = units.shape
    sets = weighted_sets(edges, weights, time)
    pooled = np.zeros((4 * batch * time, words.shape[1]), np.float32)
    np.add.at(pooled, sets.set_targets, sets.set_weights[:, None] * words[sets.set_words])
    return np.concatenate([units, pooled.reshape(batch, time, -1)], 2)


def _embeddings(
    table: Rows, rows: np.ndarray, symbols: np.ndarray, starts: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Return the embeddings of the strings that start at these places in the flat `symbols`."""
    found = table.scales * table.known[rows]
    for offset in range(sizes.max(initial=0)):
        unknown = np.flatnonzero((rows == 0) & (offset < sizes))
        found[unknown] += (1 / sizes[unknown, None]).astype(np.float32) * table.parts[symbols[starts[unknown] + offset]]
    return found


def _find_words(tables: Tables, symbols: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return rows of (sentence, start, end, node), by length and then by place."""
    sentence, start = np.nonzero(np.arange(symbols.shape[1]) < lengths[:, None])
    walks = np.stack([sentence, start, start, 0 * start], 1)
    found = []
    while len(walks):
        walks[:, 3] = values_of(tables.trie, walks[:, 3] * len(tables.units) + symbols[walks[:, 0], walks[:, 2]])
        walks[:, 2] += 1
        walks = walks[walks[:, 3] != ABSENT]
        found.append(walks[tables.nodes[walks[:, 3], KIND] != ABSENT])
        walks = walks[walks[:, 2] < lengths[walks[:, 0]]]
    return np.concatenate(found)


def look_up(tables: Tables, codes: np.ndarray, lengths: np.ndarray) -> Inputs:
    batch, time = codes.shape
    ended = np.where(np.arange(time + 1) < lengths[:, None], np.pad(codes, ((0, 0), (0, 1))), ord("\n"))
    symbols, capitals = np.divmod(tables.symbols.take(ended, mode="clip").astype(np.int64), 2)
    places = np.arange(symbols.size).reshape(symbols.shape)
    rows = values_of(tables.bigram_rows, symbols[:, :-1] * len(tables.units) + symbols[:, 1:]).clip(min=0)
    bigrams = _embeddings(tables.bigrams, rows.ravel(), symbols.ravel(), places[:, :-1].ravel(), np.full(rows.size, 2))
    units = tables.units[symbols[:, :-1]] + tables.capitals[capitals[:, :-1]]
    units = np.concatenate([units, bigrams.reshape(batch, time, bigrams.shape[1])], 2)
    scores = ngram_sums(tables.unit_scores[symbols[:, :-1]], lengths)
    scores = scores + ngram_sums(tables.bigram_scores[np.where(rows < len(tables.bigram_scores), rows, 0)], lengths)

    found = _find_words(tables, symbols, lengths)
    sentence, start, end, node = found.T
    word_rows, kinds = tables.nodes[node].T
    words = _embeddings(tables.words, word_rows, symbols.ravel(), places[sentence, start], end - start)
    words += tables.kinds[kinds]
    add_marks(units, found, tables.marks[:, kinds])
    if len(tables.word_weights):
        units = with_word_sets(units, found[:, :3], words, tables.word_weights[node])
    return Inputs(lengths, units, found, words, scores)
