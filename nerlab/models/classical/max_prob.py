"""The cheapest path through the word graph."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from nerlab.models.classical.dictionary import DictionaryModel, DictionarySettings, WordGraph

_ALONE = 0.1  # a character that is a word by itself less often than this is a half-word


@dataclass
class Settings(DictionarySettings):
    cost: Literal["probability", "fewest_words", "half_words"]


class MaxProbTagger(DictionaryModel):
    schema = Settings

    @cached_property
    def costs(self) -> np.ndarray:
        """Of each word, and last of an unlisted unit."""
        words = self.lexicon.words
        counts = self.lexicon.counts
        if self.settings.cost == "probability":
            return np.log(float(sum(counts)) + 1) - np.log(np.maximum([*counts, 0], 0.5))
        if self.settings.cost == "fewest_words":
            return np.ones(len(words) + 1)
        uses: Counter[str] = Counter()
        for word, count in zip(words, counts, strict=True):
            uses.update(dict.fromkeys(word, count))
        return np.array(
            [*(1.0 + (len(w) == 1 and n < _ALONE * uses[w]) for w, n in zip(words, counts, strict=True)), 2]
        )

    def path(self, graph: WordGraph) -> np.ndarray:
        """From the right, so that of equal paths the one with the longer first word wins."""
        size = int(graph.origins[-1])
        starts, ends, words = graph.edges[::-1].T
        onward = [np.inf] * size + [0.0]
        chosen = [0] * size
        edges = zip(
            range(len(starts) - 1, -1, -1), starts.tolist(), ends.tolist(), self.costs[words].tolist(), strict=True
        )
        for edge, start, end, cost in edges:
            if cost + onward[end] < onward[start] - 1e-6:  # rounding must not settle a tie
                onward[start] = cost + onward[end]
                chosen[start] = edge
        return graph.walk(np.array(chosen))
