"""Raw text through one of our own models: clean it, cut it into sentences, tag those, and put the spans back."""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from nerlab.collector import bulk_allocation
from nerlab.corpus.text.cleaning import Cleaned, clean, restore
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.latin_words import LATIN_WORD, snapped
from nerlab.corpus.text.sentences import SPACE, Sentence
from nerlab.corpus.text.spans import Reading, Span
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.remembering import Remembering
from nerlab.inference.tagging import readings
from nerlab.inference.tagging.recogniser import Marginals, Recogniser, Request
from nerlab.inference.tagging.windows import WINDOW, Window, stitch, windows
from nerlab.models.engine import BatchEngine, Engine, Predictions
from nerlab.models.registry import head_kind
from nerlab.turns import on_pause, pause

_TURN = 8192  # units between two pauses, where other work may be waiting


def _turns(sentences: list[Sentence]) -> Iterator[tuple[int, list[Sentence]]]:
    """The sentences in runs, each with the number of its first. There is one run unless the server needs pauses."""
    first = 0
    size = 0
    for index, sentence in enumerate(sentences if on_pause.get() else ()):
        size += len(sentence.units)
        if size >= _TURN:
            yield first, sentences[first : index + 1]
            pause()
            first = index + 1
            size = 0
    if first < len(sentences):
        yield first, sentences[first:]


class Pipeline(Recogniser):
    spec: ModelSpec

    def __init__(self, engine: Engine, version: str = "") -> None:
        self.engine = engine
        self.version = version
        self.spec = spec = engine.spec
        self.name = spec.model
        self.labels = spec.scheme.labels
        self.task = spec.task
        self.spaced = spec.spaced
        self.seen = spec.seen or None  # a compact export does not list them
        self.rules = [engine.rules] if engine.rules else []
        self.finds_nests = head_kind(spec.head).finds_nests
        self.gives_confidence = engine.gives_confidence
        self.gives_marginals = isinstance(engine, BatchEngine)

    def check(self, request: Request) -> None:
        """The engine refuses what it cannot do."""

    def normalise(self, text: str) -> str:
        return self.spec.splitter.simplify(text)

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        return self.engine.heaviest(count)

    def warm_up(self) -> None:
        self.engine.warm_up()

    def add_words(self, path: Path) -> None:
        self.engine.add_words(path)

    def use_threads(self, threads: int) -> None:
        self.engine.use_threads(threads)

    def _clean(self, document: Document) -> Cleaned | None:
        splitter = self.spec.splitter
        if splitter.unit == "token" and document.tokens is not None:
            return None
        return clean(
            document.text, invisible=splitter.cleans, padding=splitter.unpads, wraps=False, emoji=splitter.skips_emoji
        )

    def _windows(self, document: Document, cuts: Collection[int] = ()) -> list[Window]:
        return [window for sentence in self.spec.sentences(document, cuts) for window in windows(sentence)]

    @bulk_allocation()
    def tag(self, documents: list[Document], request: Request) -> None:
        """Most lines are one sentence just as they stand. The others are cleaned, and cut."""
        is_plain = self.spec.splitter.is_plain
        copies: list[tuple[Document, Document, Cleaned]] = []
        tagged: list[Document] = []
        parts: list[list[Window]] = []
        spaced: list[Document] = []
        for document in documents:
            size = len(document.text)
            if size <= WINDOW and is_plain(document.text):
                tagged.append(document)
                parts.append([Window(Sentence(document.text, range(size), range(1, size + 1)), 0)])
                continue
            if cleaned := self._clean(document):
                copies.append((document, Document(cleaned.text, place=document.place), cleaned))
            tagged.append(copies[-1][1] if cleaned else document)
            parts.append(self._windows(tagged[-1]))
            if SPACE.search(tagged[-1].text):
                spaced.append(tagged[-1])
        self._fill(tagged, parts, request)
        self._cut_at_gaps(spaced, request)
        for document, twin, cleaned in copies:
            restore(document, twin, cleaned)

    def _cut_at_gaps(self, documents: list[Document], request: Request) -> None:
        """Where an entity runs across white space that it may not hold, cut the text there and tag it again."""
        waiting = [(document, frozenset[int]()) for document in documents]
        while waiting:
            again = []
            for document, cuts in waiting:
                more = cuts | {
                    span.start + gap for span in document.entities for gap in self.spec.splitter.gaps(span.text)
                }
                if more > cuts:
                    again.append((document, more))
            self._fill([document for document, _ in again], [self._windows(*job) for job in again], request)
            waiting = again

    def best(self, sentences: list[Sentence]) -> Predictions:
        parts = []
        for first, run in _turns(sentences):
            parts.append(self.engine.best(run))
            parts[-1].spans[:, 0] += first
        found = Predictions.joined(parts)
        if self.spec.calibration and found.confidences is not None:
            return Predictions(found.spans, self.spec.calibration(found.confidences))
        return found

    def _spans(self, sentences: list[Sentence], texts: list[str]) -> list[list[Span]]:
        """Each sentence's spans, at their offsets in the text that it comes from."""
        found = self.best(sentences)
        confidences = [None] * len(found.spans) if found.confidences is None else found.confidences.tolist()
        spans: list[list[Span]] = [[] for _ in sentences]
        for (row, first, stop, label), confidence in zip(found.spans.tolist(), confidences, strict=True):
            sentence = sentences[row]
            start = sentence.starts[first]
            end = sentence.ends[stop - 1]
            spans[row].append(Span(start, end, self.labels[label], texts[row][start:end], confidence))
        return spans

    def _fill(self, documents: list[Document], parts: list[list[Window]], request: Request) -> None:
        """Tag each document's windows, and give it their spans."""
        sentences = [window.sentence for its_windows in parts for window in its_windows]
        texts = [document.text for document, its_windows in zip(documents, parts, strict=True) for _ in its_windows]
        spans = self._spans(sentences, texts)
        whole_words = self.spec.splitter.whole_words
        row = 0
        for document, its_windows in zip(documents, parts, strict=True):
            if len(its_windows) == 1:
                document.entities = spans[row]
            else:
                document.entities = stitch(
                    spans[row : row + len(its_windows)], [window.boundary for window in its_windows]
                )
            row += len(its_windows)
            if whole_words and document.entities and LATIN_WORD.search(document.text):
                document.entities = snapped(document.text, document.entities)
        if request.top_k:
            self._add_readings(documents, parts, sentences, request.top_k)
        if request.explain and sentences:
            self._add_notes(documents, parts, sentences)

    def _add_readings(
        self, documents: list[Document], parts: list[list[Window]], sentences: list[Sentence], k: int
    ) -> None:
        by_sentence = self.engine.readings(sentences, k) if sentences else {}
        choices = (by_sentence[row] for row in range(len(sentences)))
        for document, its_windows in zip(documents, parts, strict=True):
            found = readings.combine(document.text, its_windows, [next(choices) for _ in its_windows], self.labels, k)
            if self.spec.splitter.whole_words and LATIN_WORD.search(document.text):
                found = [Reading(probability, snapped(document.text, spans)) for probability, spans in found]
            document.readings = readings.distinct(found)

    def _add_notes(self, documents: list[Document], parts: list[list[Window]], sentences: list[Sentence]) -> None:
        field, by_sentence = self.engine.explain(sentences)
        notes = iter(by_sentence)
        for document, its_windows in zip(documents, parts, strict=True):
            placed = {}
            for sentence, _ in its_windows:
                for note in next(notes):
                    edges = sentence.starts[note.start], sentence.ends[note.end - 1]
                    placed[edges] = note._replace(start=edges[0], end=edges[1])
            setattr(document, field, sorted(placed.values()))

    def tag_with_marginals(self, documents: list[Document], request: Request) -> list[Marginals]:
        assert isinstance(self.engine, BatchEngine)
        once = copy(self)
        once.engine = Remembering(self.engine)
        tables = once.marginals(documents)
        once.tag(documents, Request())
        return tables

    def marginals(self, documents: Sequence[Document]) -> list[Marginals]:
        assert isinstance(self.engine, BatchEngine | Remembering)
        parts = [[window.sentence for window in self._windows(document)] for document in documents]
        sentences = list(chain.from_iterable(parts))
        tables = (outcome.marginals for outcome in (self.engine.outcomes(sentences) if sentences else ()))
        nothing = np.empty((0, 1 + 2 * len(self.labels)), np.float32)
        found = []
        for its_sentences in parts:
            if len(its_sentences) == 1:
                found.append(Marginals(its_sentences[0].starts, its_sentences[0].ends, next(tables)))
                continue
            starts, firsts = np.unique(
                [start for sentence in its_sentences for start in sentence.starts], return_index=True
            )
            ends = np.array([end for sentence in its_sentences for end in sentence.ends])[firsts]
            table = np.concatenate([nothing, *(next(tables) for _ in its_sentences)])
            found.append(Marginals(starts.tolist(), ends.tolist(), table[firsts]))
        return found
