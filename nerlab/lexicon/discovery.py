"""Finding words in raw text: strings whose parts bind tightly, and whose neighbours vary freely."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nerlab.lexicon.wordlist import Lexicon

_BITS = 21  # enough for any code point


class _Level(NamedTuple):
    """The frequent strings of one length."""

    at: np.ndarray  # for each position, the id of the one that starts there, or −1
    counts: np.ndarray
    places: np.ndarray  # a position at which each starts


def _codes(texts: Iterable[str]) -> np.ndarray:
    """Code points, with 0 for whatever is not a Chinese character, and so cannot be inside a word."""
    parts = (np.frombuffer(f"{text}\n".encode("utf-32-le", "surrogatepass"), np.int32) for text in texts)
    kept = [part * (((part >= 0x3400) & (part <= 0x9FFF)) | (part >> 17 == 1)) for part in parts]
    return np.concatenate([*kept, np.zeros(32, np.int32)])


def _entropy(strings: np.ndarray, neighbours: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the character beside each string. Punctuation is a sure boundary, so each occurrence of it counts as new."""
    inside = (strings >= 0) & (neighbours > 0)
    pairs, together = np.unique(strings[inside].astype(np.int64) << _BITS | neighbours[inside], return_counts=True)
    return np.log(counts) - np.bincount(pairs >> _BITS, together * np.log(together), len(counts)) / counts


def _grow(shorter: np.ndarray, codes: np.ndarray, size: int, min_count: int) -> _Level:
    """A string is frequent only if it is without its first character, and without its last."""
    following = np.roll(codes, 1 - size)
    starts = np.flatnonzero((shorter >= 0) & (np.roll(shorter, -1) >= 0) & (following > 0)).astype(np.int32)
    keys = shorter[starts].astype(np.int64) << _BITS | following[starts]
    distinct, counts = np.unique(keys, return_counts=True)
    table = np.append(distinct[counts >= min_count], np.iinfo(np.int64).max)
    at = np.full(len(codes), -1, np.int32)
    ids = np.searchsorted(table, keys)
    found = table[ids] == keys
    places = np.empty(len(table) - 1, np.int64)
    at[starts[found]] = ids[found]
    places[ids[found]] = starts[found]
    return _Level(at, counts[counts >= min_count], places)


def discover(texts: Iterable[str], max_length: int, min_count: int, min_pmi: float, min_entropy: float) -> Lexicon:
    """Commonest first. Both limits are in nats: for the weakest split of a word, and for its less varied side."""
    codes = _codes(texts)
    levels = [_grow(np.zeros_like(codes), codes, 1, min_count)]
    total = math.log(np.count_nonzero(codes) or 1)
    found = []
    for size in range(2, max_length + 1):
        at, counts, places = level = _grow(levels[-1].at, codes, size, min_count)
        cohesion = np.full(len(counts), np.inf)
        for cut in range(1, size):
            head = levels[cut - 1]
            tail = levels[size - cut - 1]
            chance = np.log(head.counts[head.at[places]]) + np.log(tail.counts[tail.at[places + cut]]) - total
            cohesion = np.minimum(cohesion, np.log(counts) - chance)
        freedom = np.minimum(*(_entropy(at, np.roll(codes, shift), counts) for shift in (1, -size)))
        for word in np.flatnonzero((cohesion >= min_pmi) & (freedom >= min_entropy)):
            found.append((-int(counts[word]), codes[places[word] : places[word] + size].tobytes().decode("utf-32-le")))
        levels.append(level)
    found.sort()
    return Lexicon([word for _, word in found], [-count for count, _ in found], [""] * len(found))
