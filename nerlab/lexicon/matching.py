"""Finding a lexicon's words in sentences."""

from collections.abc import Collection, Sequence

import numpy as np

from nerlab.lexicon.wordlist import Lexicon

Units = Sequence[str]  # a sentence: a string of characters, or a list of tokens
_LONGEST = 12  # characters in a word that `presegment` looks for


def match(lexicon: Lexicon, sentences: Sequence[Units], spaced: bool) -> np.ndarray:
    """Rows of (sentence, start, end, word index) for the words that cover whole units, sorted by those three."""
    if isinstance(sentences[0], str):
        text = "\n".join(sentences)  # type: ignore[arg-type]
        start, end, word = lexicon.trie.find_all(text).T
    else:  # the line feed is a unit of its own here, as it is among characters
        units = [unit for sentence in sentences for unit in (*sentence, "\n")]
        sizes = np.fromiter(map(len, units), np.int64)
        ends = (sizes + spaced).cumsum() - spaced
        left, right, word = lexicon.trie.find_all((" " * spaced).join(units)).T
        start = np.searchsorted(ends - sizes, left).clip(max=len(units) - 1)
        last = np.asarray(np.searchsorted(ends, right))
        whole = ((ends - sizes)[start] == left) & (ends[last] == right)
        start = start[whole]
        end = last[whole] + 1
        word = word[whole]
    origins = np.cumsum([0, *(len(sentence) + 1 for sentence in sentences)])
    sentence = np.asarray(origins.searchsorted(start, "right") - 1)
    return np.stack([sentence, start - origins[sentence], end - origins[sentence], word], 1)


def presegment(text: str, tokens: Sequence[tuple[int, int]], known: Collection[str]) -> list[tuple[int, int]]:
    """Join neighbouring tokens into the longest known words, for a model that tags Chinese word by word."""
    words = []
    first = 0
    while first < len(tokens):
        start = tokens[first][0]
        lasts = range(min(first + _LONGEST, len(tokens)) - 1, first, -1)
        first = next((last for last in lasts if text[start : tokens[last][1]] in known), first) + 1
        words.append((start, tokens[first - 1][1]))
    return words
