"""Choosing the texts to label next: those with the most doubt for their length, that no other choice covers.

A text's *gain* is a sum over its n-grams. Each counts the model's doubt where it stands, more if it recurs in the pool,
and less each time that a labelled or a chosen text has it already. Its *cost* is its length. The pool streams past
once, and the best candidates are kept; the choice among those is greedy, by gain over cost.
"""

import heapq
import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from itertools import chain

import numpy as np

from nerlab.corpus.splits.silver import plain
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.tokenising import CJK
from nerlab.errors import log
from nerlab.inference.tagging.recogniser import Marginals
from nerlab.inference.tagging.tagger import Tagger

_CANDIDATES = 5000  # at least so many are kept
_PER_CHOICE = 10  # and so many for each text wanted
_OVERHEAD = 10  # characters: what opening a text costs, beside reading it
_DISCOUNT = 0.3  # what is left of an n-gram's worth each time that it is covered
_FLOOR = 0.01  # the doubt of a unit that the model is sure of, since it may be sure and wrong
_NEAR = 0.8  # the share of n-grams that a near-duplicate has in common with another text
_NUMBER = re.compile(r"\d+")
_UNIT = re.compile(f"[{CJK}]|[^\\W{CJK}]+")


def ngrams(text: str) -> dict[str, int]:
    """Words, and pairs of Chinese characters, each with the offset at which it first stands."""
    found: dict[str, int] = {}
    lowered = re.sub(r"\d", "0", text.lower() if len(text.lower()) == len(text) else text)
    for unit in _UNIT.finditer(lowered):
        start = unit.start()
        found.setdefault(unit[0] if len(unit[0]) > 1 or unit[0].isascii() else lowered[start : start + 2], start)
    return found


@dataclass
class Candidate:
    document: Document
    starts: Sequence[int] = (0,)  # of its units
    doubts: np.ndarray | None = None  # of each unit; None where there is no model to ask

    @property
    def cost(self) -> int:
        return len(self.document.text) + _OVERHEAD

    def weights(self) -> dict[str, float]:
        """Each n-gram, with the doubt where it stands."""
        found = ngrams(self.document.text)
        if self.doubts is None:
            return dict.fromkeys(found, 1.0)
        units = (np.searchsorted(self.starts, list(found.values()), "right") - 1).clip(min=0)
        return dict(zip(found, (self.doubts[units] + _FLOOR).tolist(), strict=True))


class _Doubt:
    """How much a model doubts each unit: the chance that its best tag is wrong, weighted towards rare labels."""

    def __init__(self, tagger: Tagger, labelled: Sequence[Document]) -> None:
        self.tagger = tagger
        counts = Counter(span.label for document in labelled for span in document.entities)
        self._counts = np.array([counts[label] for label in tagger.recogniser.labels], np.float64) + 1
        self._is_counted = bool(counts)

    def _from_confidences(self, documents: list[Document]) -> Iterator[Candidate]:
        for given, tagged in zip(documents, self.tagger.predict(documents), strict=True):
            doubts = np.zeros(len(given.text), np.float32)
            for span in tagged.entities:
                doubts[span.start : span.end] = 1 - (span.confidence or 0)
            yield Candidate(given, range(len(given.text)), doubts)

    def _from_marginals(self, tables: list[Marginals]) -> list[np.ndarray]:
        probabilities = np.concatenate([table.probabilities for table in tables])
        by_label = probabilities[:, 1::2] + probabilities[:, 2::2]
        if not self._is_counted:  # with nothing labelled to go by, the model's own expectation serves
            self._counts += probabilities[:, 1::2].sum(0)
        rarity = (self._counts.mean() / self._counts) ** 0.25
        rarity_here = (by_label * rarity.astype(np.float32)).sum(1) / by_label.sum(1).clip(min=1e-9)
        doubts = (1 - probabilities.max(1)) * rarity_here
        return np.split(doubts, np.cumsum([len(table.probabilities) for table in tables])[:-1])

    def __call__(self, documents: list[Document]) -> Iterator[Candidate]:
        if not self.tagger.recogniser.gives_marginals:
            return self._from_confidences(documents)
        tables = self.tagger.recogniser.marginals(documents)
        doubts = self._from_marginals(tables)
        return (
            Candidate(document, table.starts, unit_doubts)
            for document, table, unit_doubts in zip(documents, tables, doubts, strict=True)
            if len(unit_doubts)
        )


def _shortlist(
    pool: Iterable[list[Document]], labelled: Sequence[Document], doubt: _Doubt | None, size: int, seed: int
) -> list[Candidate]:
    """The `size` distinct texts with the most doubt for their cost; or with no model, a random sample."""
    done = {plain(document.text) for document in labelled}
    draws = random.Random(seed)
    heap: list[tuple[float, str, Candidate]] = []
    kept: set[str] = set()
    for block in pool:
        documents = [document for document in block if document.text.strip()]
        for candidate in doubt(documents) if doubt and documents else map(Candidate, documents):
            merit = draws.random() if candidate.doubts is None else float(candidate.doubts.sum()) / candidate.cost
            if len(heap) == size and merit <= heap[0][0]:
                continue
            text = plain(candidate.document.text)
            key = _NUMBER.sub("0", text)  # or one template, with all its numbers, could fill the list
            if text in done or key in kept:
                continue
            if candidate.doubts is not None:
                candidate.doubts = candidate.doubts.copy()  # or it would keep its whole block in memory
            kept.add(key)
            heapq.heappush(heap, (merit, key, candidate))
            if len(heap) > size:
                kept.remove(heapq.heappop(heap)[1])
    return [candidate for _, _, candidate in sorted(heap, reverse=True)]


class _Covered:
    """The texts that are labelled or chosen, by their n-grams."""

    def __init__(self) -> None:
        self._holders: dict[str, list[int]] = {}
        self._sizes: list[int] = []

    def add(self, grams: Iterable[str]) -> None:
        grams = list(grams)
        for gram in grams:
            self._holders.setdefault(gram, []).append(len(self._sizes))
        self._sizes.append(len(grams))

    def worth(self, gram: str) -> float:
        return _DISCOUNT ** len(self._holders.get(gram, ()))

    def has_near_duplicate(self, grams: Sequence[str]) -> bool:
        shared = Counter(chain.from_iterable(self._holders.get(gram, ()) for gram in grams))
        return any(count >= _NEAR * max(len(grams), self._sizes[other]) for other, count in shared.items())


def _greedy(candidates: list[Candidate], labelled: Sequence[Document], count: int) -> list[Document]:
    """A gain can only fall as texts are chosen, so only the leader's need be worked out again."""
    weights = [candidate.weights() for candidate in candidates]
    spread = Counter(chain.from_iterable(weights))
    recurrence = {gram: float(np.log1p(texts)) for gram, texts in spread.items()}
    covered = _Covered()
    for document in labelled:
        covered.add(ngrams(document.text))

    def merit(index: int) -> float:
        gain = sum(doubt * recurrence[gram] * covered.worth(gram) for gram, doubt in weights[index].items())
        return gain / candidates[index].cost

    queue = sorted((-merit(index), index) for index in range(len(candidates)))
    chosen: list[Document] = []
    while queue and len(chosen) < count:
        _, index = heapq.heappop(queue)
        current = merit(index)
        if queue and -current > queue[0][0]:
            heapq.heappush(queue, (-current, index))
        elif not covered.has_near_duplicate(list(weights[index])):
            covered.add(weights[index])
            chosen.append(candidates[index].document)
    return chosen


def _doubt_of(tagger: Tagger | None, labelled: Sequence[Document]) -> _Doubt | None:
    if tagger and tagger.recogniser.gives_confidence and not tagger.recogniser.rules:
        return _Doubt(tagger, labelled)
    cause = f"{tagger.recogniser.name} gives no probabilities" if tagger else "There is no model"
    log.info(f"{cause}, so texts are chosen by diversity alone")
    return None


def _drawn(pool: Iterable[list[Document]], count: int, labelled: Sequence[Document], seed: int) -> list[Document]:
    """Return a uniform sample of the distinct texts: those whose seeded hashes are the lowest."""
    done = {plain(document.text) for document in labelled} | {""}
    lowest: dict[bytes, Document] = {}
    for block in pool:
        for document in block:
            if (text := plain(document.text)) not in done:
                lowest.setdefault(sha256(ascii((seed, text)).encode()).digest(), document)
        lowest = {key: lowest[key] for key in heapq.nsmallest(count, lowest)}
    return list(lowest.values())


def select(
    pool: Iterable[list[Document]],
    count: int,
    tagger: Tagger | None,
    labelled: Sequence[Document],
    seed: int = 1,
    *,
    at_random: bool = False,
) -> list[Document]:
    """Return up to `count` documents from the blocks of a pool, the most useful first, with the tagger's entities."""
    if at_random:
        chosen = _drawn(pool, count, labelled, seed)
    else:
        size = max(_CANDIDATES, _PER_CHOICE * count)
        chosen = _greedy(_shortlist(pool, labelled, _doubt_of(tagger, labelled), size, seed), labelled, count)
    if tagger:
        return tagger.predict(chosen)
    return [Document(each.text, [], each.tokens, each.columns, each.meta, each.place) for each in chosen]
