"""Sending the sentences that a small model is unsure of to a larger one."""

import re
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from nerlab.corpus.text.document import FAILURE, Document
from nerlab.corpus.text.sentences import sentence_ends
from nerlab.corpus.text.spans import Span, free_of
from nerlab.errors import NerlabError, log
from nerlab.inference.tagging.recogniser import Marginals

REFERRED = "retagged"  # in a document's `meta`: the [start, end] of each stretch that the larger model answered
UNANSWERED = "unsure_error"  # likewise: why the larger model gave no answer for some stretch
_CLAUSE_END = re.compile("[，\n]")  # a Chinese sentence is long, and its doubt lies in one clause
_HISTORY = 2000  # stretches against which a small request's doubts are ranked


class _Stretch(NamedTuple):
    document: Document
    start: int
    end: int
    doubt: float  # the mean entropy of its characters' tags

    def alone(self) -> Document:
        if self.end - self.start == len(self.document.text):
            return Document(
                self.document.text, [], self.document.tokens, self.document.columns, place=self.document.place
            )
        return Document(self.document.text[self.start : self.end], place=self.document.place)


def _stretches(document: Document, table: Marginals) -> Iterator[_Stretch]:
    """Its sentences and Chinese clauses, none cut inside an entity."""
    text = document.text
    ends = {match.end() for match in (*sentence_ends(text, 0, len(text)), *_CLAUSE_END.finditer(text))}
    inside = {offset for span in document.entities for offset in range(span.start + 1, span.end)}
    entropies = -(table.probabilities * np.log(table.probabilities.clip(min=1e-9))).sum(1)
    starts = np.asarray(table.starts)
    for start, end in pairwise(sorted({0, *(ends - inside), len(text)})):
        first, stop = np.searchsorted(starts, [start, end])
        if first < stop:
            yield _Stretch(document, start, end, float(entropies[first:stop].sum()) / (end - start))


class Referral:
    """`tag` is the larger tagger's `predict`. `names` are the two models', for each span's `source`."""

    def __init__(
        self,
        tag: Callable[[list[Document]], list[Document]],
        labels: Collection[str],
        share: float,
        names: Sequence[str],
    ) -> None:
        if not 0 <= share <= 1:
            raise NerlabError(f"the share of unsure text must be from 0 to 1, not {share}.")
        self.tag = tag
        self.labels = labels  # those that both models have
        self.share = share
        self.small, self.large = names
        self.on_answer: Callable[[Document], object] | None = None  # it gets each of the larger model's answers
        self._history: deque[tuple[float, int]] = deque(maxlen=_HISTORY)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.tag, self.labels, self.share, (self.small, self.large))

    def _unsure(self, stretches: list[_Stretch]) -> list[_Stretch]:
        """The most doubtful share, among these and the latest before them. So one sentence at a time works too."""
        now = [(stretch.doubt, stretch.end - stretch.start) for stretch in stretches]
        with self._lock:
            earlier = list(self._history)[len(now) - _HISTORY :] if len(now) < _HISTORY else []
            self._history.extend(now)
        doubts, sizes = np.array(now + earlier).reshape(-1, 2).T
        order = np.lexsort((np.random.default_rng(len(earlier)).random(len(doubts)), -doubts))  # ties fall by chance
        chosen = order[sizes[order].cumsum() - sizes[order] / 2 <= self.share * sizes.sum()]
        return [stretches[index] for index in sorted(chosen.tolist()) if index < len(now)]

    def _answers(self, stretches: list[_Stretch]) -> list[Document]:
        try:
            return self.tag([stretch.alone() for stretch in stretches])
        except (NerlabError, RuntimeError) as error:  # the second is torch's, as when a GPU runs out of memory
            log.warning(f"{self.large} failed, so the small model's answers stand: {error}")
            return [Document("", meta={FAILURE: str(error)})] * len(stretches)

    def _found(self, stretch: _Stretch, answer: Document) -> list[Span]:
        shift = stretch.start
        return [
            replace(span, start=shift + span.start, end=shift + span.end, source=self.large) for span in answer.entities
        ]

    def _take(self, document: Document, answers: list[tuple[_Stretch, Document]]) -> None:
        """Put the larger model's answers for some stretches of a document in place of the small one's."""
        answered = []
        for stretch, answer in answers:
            if answer.failure:
                document.meta[UNANSWERED] = answer.failure
                continue
            answer.entities = [span for span in answer.entities if span.label in self.labels]
            answered.append((stretch, answer))
            document.meta.setdefault(REFERRED, []).append([stretch.start, stretch.end])
            if self.on_answer:
                self.on_answer(answer)
        found = [span for pair in answered for span in self._found(*pair)]
        is_elsewhere = free_of(Span(stretch.start, stretch.end, "") for stretch, _ in answered)
        is_clear = free_of(found)
        kept = [
            span
            for span in document.entities
            if is_elsewhere(span) or (span.label not in self.labels and is_clear(span))
        ]
        document.entities = sorted(kept + found, key=lambda span: (span.start, -span.end))

    def revise(self, documents: list[Document], tables: list[Marginals]) -> None:
        """Change what the small model has found, given its marginals."""
        for span in (span for document in documents for span in document.entities):
            span.source = self.small
        stretches = [stretch for pair in zip(documents, tables, strict=True) for stretch in _stretches(*pair)]
        if unsure := self._unsure(stretches):
            answers = zip(unsure, self._answers(unsure), strict=True)
            for _, group in groupby(answers, lambda pair: id(pair[0].document)):
                pairs = list(group)
                self._take(pairs[0][0].document, pairs)
