"""Maximum matching: take the longest listed word, from the left, from the right, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.corpus.text.spans import Ambiguity
from nerlab.errors import NerlabError
from nerlab.models.classical.dictionary import DictionaryModel, DictionarySettings, WordGraph


@dataclass
class Settings(DictionarySettings):
    direction: Literal["forward", "backward", "both"]


def _longest(graph: WordGraph, backward: bool) -> np.ndarray:
    start, end, _ = graph.edges.T
    positions = np.arange(graph.origins[-1] + 1)
    if not backward:
        return graph.walk(np.searchsorted(start, positions, "right") - 1)
    by_end = np.argsort(end, kind="stable")
    return graph.walk(by_end[np.searchsorted(end[by_end], positions)], backward=True)


class MaxMatchTagger(DictionaryModel):
    schema = Settings

    def path(self, graph: WordGraph) -> np.ndarray:
        if self.settings.direction != "both":
            return _longest(graph, self.settings.direction == "backward")
        # Between two cuts on which they agree: the fewer words, then the fewer lone characters, then backward.
        ahead = _longest(graph, False)
        behind = _longest(graph, True)
        agreed = np.intersect1d(ahead[:, 0], behind[:, 0])
        stretches = [np.searchsorted(agreed, path[:, 0], "right") - 1 for path in (ahead, behind)]
        costs = [
            np.bincount(stretch, 2**20 + (path[:, 1] - path[:, 0] == 1))
            for stretch, path in zip(stretches, (ahead, behind), strict=True)
        ]
        wins = costs[0] < costs[1]
        path = np.r_[ahead[wins[stretches[0]]], behind[~wins[stretches[1]]]]
        return path[np.argsort(path[:, 0])]

    def explain(self, sentences: Sequence[Sentence]) -> tuple[str, list[list[Any]]]:
        if self.settings.direction != "both":
            raise NerlabError("ambiguities are where the two directions differ. Train with model.direction=both.")
        graph = self.graph(sentences)
        found = [list[Any]() for _ in sentences]
        cuts = [np.append(_longest(graph, backward)[:, 0], graph.origins[-1]) for backward in (False, True)]
        agreed = np.intersect1d(cuts[0], cuts[1])
        for n in np.unique(np.searchsorted(agreed, np.setxor1d(cuts[0], cuts[1]))):
            start, end = agreed[n - 1 : n + 1].tolist()
            row = int(np.searchsorted(graph.origins, start, "right")) - 1
            units = sentences[row].units
            origin = int(graph.origins[row])
            offsets = (side[side.searchsorted(start) : side.searchsorted(end) + 1] - origin for side in cuts)
            ahead, behind = (["".join(units[a:b]) for a, b in pairwise(edges)] for edges in offsets)
            found[row].append(Ambiguity(start - origin, end - origin, ahead, behind))
        return "ambiguities", found
