"""What an HMM emits: known words, and for the others a signature made of their shape and their ending."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.vocabulary import UNSEEN, Vocabulary
from nerlab.lexicon.folding import fold, shape

_RARE = 10  # words seen up to this often stand in for those never seen
_SUFFIX = 4
_TRUST = 0.3  # how many occurrences a word's signature is worth
_BACKOFF = 5.0  # how many a shorter signature is worth, beside a longer


def _signatures(word: str) -> list[str]:
    """From the most general to the most particular. No word has a line feed, so none is taken for a word."""
    return [f"\n{shape(word)}\n{word[len(word) - size :].lower()}" for size in range(min(_SUFFIX + 1, len(word)))]


def words_of(sentences: Iterable[Sentence]) -> list[str]:
    units = list(chain.from_iterable(sentence.units for sentence in sentences))
    folded = {unit: fold(unit, keep_case=True) for unit in set(units)}
    return list(map(folded.__getitem__, units))


def symbol_ids(symbols: Vocabulary, words: Sequence[str]) -> np.ndarray:
    """An unknown word is its lower-case form, or else its longest known signature."""
    ids = symbols.ids(words)
    for index in np.flatnonzero(ids == UNSEEN).tolist():
        options = [words[index].lower(), *_signatures(words[index])[::-1]]
        ids[index] = symbols.ids([next((option for option in options if option in symbols), "")])[0]
    return ids


def count_symbols(
    words: list[str], tags: np.ndarray, size: int, more: Iterable[str] = ()
) -> tuple[Vocabulary, np.ndarray]:
    """The symbols, and smoothed counts [symbols, tags]. `more` are words that have no tag.

    A signature's distribution of tags comes from rare words, mixed with that of the next shorter one, as in TnT.
    """
    known = Vocabulary.of(Counter(words)) + Vocabulary(dict.fromkeys(more))
    counts = np.bincount(known.ids(words).astype(np.int64) * size + tags, minlength=len(known) * size).reshape(-1, size)
    rare = counts * (counts.sum(1, keepdims=True) <= _RARE)
    evidence: dict[str, np.ndarray] = {}
    for word, row in zip(known.items, rare[1:], strict=True):
        for signature in _signatures(word) if row.any() else ():
            evidence[signature] = evidence.get(signature, 0) + row
    overall = (counts.sum(0) + 0.1) / (counts.sum() + 0.1 * size)
    anything = (rare.sum(0) + _BACKOFF * overall) / (rare.sum() + _BACKOFF)
    guesses = {}
    expected = [anything]
    for word in known.items:
        guess = anything
        for signature in _signatures(word):
            if signature in evidence and signature not in guesses:
                guesses[signature] = (evidence[signature] + _BACKOFF * guess) / (evidence[signature].sum() + _BACKOFF)
            guess = guesses.get(signature, guess)
        expected.append(guess)
    table = np.vstack([counts + _TRUST * np.array(expected), *(0.01 * guess for guess in guesses.values())])
    return known + Vocabulary(guesses), table
