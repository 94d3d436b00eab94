"""What the dictionary segmenters share: the word list, and the graph of its words in a text."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.spec import ModelSpec
from nerlab.lexicon.folding import fold
from nerlab.lexicon.matching import match
from nerlab.lexicon.wordlist import Lexicon
from nerlab.models.classical.base import ClassicalModel, Examples, Weights
from nerlab.models.engine import Predictions


@dataclass
class DictionarySettings:
    lexicon: str | None
    fold: bool


def commonest_labels(examples: Examples, normal: Callable[[str], str]) -> Lexicon:
    """The text of each training span, with its count and its usual label."""
    pairs: Counter[tuple[str, str]] = Counter()
    for (text, label), count in Counter((s.text, s.label) for d in examples.documents for s in d.entities).items():
        pairs[" ".join(normal(text).split()), label] += count
    labels = dict[str, str]()
    counts = Counter[str]()
    for (text, label), count in pairs.most_common():
        if text and label != "?":
            labels.setdefault(text, label)
            counts[text] += count
    return Lexicon(list(labels), [counts[text] for text in labels], list(labels.values()))


@dataclass
class WordGraph:
    """Sentences laid end to end. Each edge is a row of (start, end, word), sorted; word −1 is a lone, unlisted unit."""

    edges: np.ndarray
    origins: np.ndarray  # where each sentence starts, and where the last ends

    def walk(self, chosen: np.ndarray, *, backward: bool = False) -> np.ndarray:
        """The edges from one end to the other, given the edge to take from each position."""
        steps = self.edges[chosen, int(not backward)].tolist()
        path = []
        position, goal = (int(self.origins[-1]), 0) if backward else (0, int(self.origins[-1]))
        while position != goal:
            path.append(position)
            position = steps[position]
        return self.edges[chosen[path[::-1] if backward else path]]


class DictionaryModel(ClassicalModel):
    """A subclass defines `path`. Where text lies outside spans, as in NER, only listed words become spans."""

    gives_confidence = False

    @classmethod
    def fit(cls, spec: ModelSpec, settings: DictionarySettings, examples: Examples) -> Weights:
        normal = fold if settings.fold else str
        learnt = commonest_labels(examples, normal)
        spec.featuriser.lexicon = (Lexicon.read(settings.lexicon, normal) if settings.lexicon else learnt).simplified(
            spec.splitter.simplify
        )
        usual = Counter(learnt.classes).most_common(1)[0][0]
        return {"usual_label": np.array([spec.scheme.labels.index(usual)])}

    def add_words(self, path: Path) -> None:
        added = Lexicon.read(path, fold if self.settings.fold else str)
        self.spec.featuriser.lexicon = self.lexicon + added.simplified(self.spec.splitter.simplify)

    @property
    def lexicon(self) -> Lexicon:
        assert self.spec.featuriser.lexicon is not None
        return self.spec.featuriser.lexicon

    def graph(self, sentences: Sequence[Sentence]) -> WordGraph:
        normal = fold if self.settings.fold else str
        units = [normal(s.units) if isinstance(s.units, str) else list(map(normal, s.units)) for s in sentences]
        origins = np.cumsum([0, *map(len, units)])
        sentence, start, end, word = match(self.lexicon, units, self.spec.spaced).T
        start = start + origins[sentence]
        end = end + origins[sentence]
        lone = np.flatnonzero(np.bincount(start[end - start == 1], minlength=origins[-1]) == 0)
        edges = np.r_[np.c_[lone, lone + 1, np.full(len(lone), -1)], np.c_[start, end, word]]
        return WordGraph(edges[np.argsort(edges[:, 0], kind="stable")], origins)

    def path(self, graph: WordGraph) -> np.ndarray:
        """The edges that cut the text into words, in order."""
        raise NotImplementedError

    def best(self, sentences: Sequence[Sentence]) -> Predictions:
        graph = self.graph(sentences)
        ids = {label: n for n, label in enumerate(self.spec.scheme.labels)}
        path = self.path(graph)
        usual = int(self.weights["usual_label"][0])
        start, end, word = (path[path[:, 2] >= 0] if self.spec.scheme.outside else path).T
        distinct, which = np.unique(word, return_inverse=True)
        labels = np.array([ids.get(self.lexicon.classes[n], usual) if n >= 0 else usual for n in distinct], np.int64)
        sentence = np.searchsorted(graph.origins, start, "right") - 1
        return Predictions(
            np.c_[sentence, start - graph.origins[sentence], end - graph.origins[sentence], labels[which]], None
        )
