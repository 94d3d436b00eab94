"""Raw text to spans."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from nerlab.corpus.document import Document, Reading, Span, from_tokens
from nerlab.corpus.sentences import SPACE, Sentence
from nerlab.errors import NerlabError
from nerlab.inference.windows import stitch, windows
from nerlab.lexicon.rules import Rules
from nerlab.models.engine import Engine, Found

Input = str | Sequence[str] | Document
Piece = tuple[Sentence, int]  # a sentence or a window of one, and the offset in the text from which it is in charge
MAX_READINGS = 1000
_CHUNK_DOCUMENTS, _CHUNK_CHARACTERS = 8192, 262_144  # how much is sorted into batches at a time


def _placed(note: Any, sentence: Sentence) -> Any:
    return note._replace(start=sentence.starts[note.start], end=sentence.ends[note.end - 1])


class Tagger:
    """A trained model, as `nerlab.load` returns it. It keeps no state between calls, so threads may share one."""

    def __init__(self, engine: Engine, rules: Rules | None = None) -> None:
        self.spec, self._engine = engine.spec, engine
        self._rules = [own.simplified(self.spec.splitter.simplify) for own in (engine.rules, rules) if own]

    @property
    def labels(self) -> list[str]:
        return sorted(set(self.spec.scheme.labels).union(*(rules.labels for rules in self._rules)))

    def heaviest(self, count: int = 15) -> dict[str, list[dict[str, Any]]]:
        """The heaviest "transitions" and, for a feature CRF, "features"."""
        return self._engine.heaviest(max(count, 0))

    def predict(
        self, texts: Iterable[Input], *, threshold: float = 0, top_k: int | None = None, explain: bool = False
    ) -> list[Document]:
        """A document for each text, in order. A text is a string, a list of tokens, or a `Document`.

        Entities with a confidence below `threshold` are left out. `top_k` fills in each document's `readings`, and
        `explain` its `fused_words` or `ambiguities`.
        """
        return list(self.stream(texts, threshold=threshold, top_k=top_k, explain=explain))

    def stream(
        self, texts: Iterable[Input], *, threshold: float = 0, top_k: int | None = None, explain: bool = False
    ) -> Iterator[Document]:
        """`predict` for more text than fits in memory: it reads a few thousand documents ahead."""
        if not 0 <= threshold <= 1:
            raise NerlabError(f"the threshold must be from 0 to 1, not {threshold}.")
        if threshold and not self._engine.gives_confidence:
            raise NerlabError(f"{self.spec.model} gives no confidence. Leave out the threshold.")
        if top_k is not None and not 1 <= top_k <= MAX_READINGS:
            raise NerlabError(f"top-k must be from 1 to {MAX_READINGS}, not {top_k}.")
        chunk, size = [], 0
        for text in [texts] if isinstance(texts, str | Document) else texts:
            chunk.append(self._document(text))
            size += len(chunk[-1].text)
            if len(chunk) == _CHUNK_DOCUMENTS or size >= _CHUNK_CHARACTERS:
                yield from self._tag(chunk, threshold, top_k, explain)
                chunk, size = [], 0
        yield from self._tag(chunk, threshold, top_k, explain)

    def _document(self, text: Input) -> Document:
        if isinstance(text, str):
            return Document(text)
        if isinstance(text, Document):
            return Document(text.text, [], text.tokens, text.columns, dict(text.meta), text.place)
        if isinstance(text, Sequence) and all(isinstance(token, str) and token for token in text):
            return from_tokens(text, (), self.spec.featuriser.spaced)
        raise TypeError(f"expected a string, a list of non-empty tokens or a Document, got {text!r:.60}")

    def _tag(self, documents: list[Document], threshold: float, top_k: int | None, explain: bool) -> list[Document]:
        """Where an entity runs across white space that it may not hold, the text is cut there and tagged again."""
        waiting, gaps = [(document, frozenset[int]()) for document in documents], self.spec.splitter.gaps
        while waiting:
            self._fill(waiting, top_k, explain)
            spaced = [(document, cuts) for document, cuts in waiting if SPACE.search(document.text)]
            wanted = (cuts.union(*map(gaps, document.entities)) for document, cuts in spaced)
            waiting = [(document, more) for (document, cuts), more in zip(spaced, wanted, strict=True) if more > cuts]
        for document in documents if threshold else ():
            document.entities = [span for span in document.entities if (span.confidence or 0) >= threshold]
        for rules in self._rules:
            rules.apply(documents)
        return documents

    def _fill(self, waiting: list[tuple[Document, frozenset[int]]], top_k: int | None, explain: bool) -> None:
        split, documents = self.spec.sentences, [document for document, _ in waiting]
        pieces = [[window for sentence in split(*given) for window in windows(sentence)] for given in waiting]
        sentences = [sentence for own in pieces for sentence, _ in own]
        found = self._engine.best(sentences) if sentences else Found(np.empty((0, 4), np.int64), np.empty(0))
        if self.spec.calibration and found.confidences is not None:
            found = found._replace(confidences=self.spec.calibration(found.confidences))
        spans = self._spans(sentences, found)
        readings = self._engine.readings(sentences, top_k) if top_k and sentences else {}
        field, notes = self._engine.explain(sentences) if explain and sentences else ("", [])
        first = 0
        for document, own in zip(documents, pieces, strict=True):
            rows, takeovers = range(first, first + len(own)), [takeover for _, takeover in own]
            first = rows.stop
            document.entities = stitch(spans[rows.start : rows.stop], takeovers)
            for span in document.entities:
                span.text = document.text[span.start : span.end]
            if top_k:
                document.readings = self._readings(document.text, own, [readings[row] for row in rows], top_k)
            if field:
                placed = (_placed(note, sentences[row]) for row in rows for note in notes[row])
                setattr(document, field, sorted({note[:2]: note for note in placed}.values()))

    def _spans(self, sentences: Sequence[Sentence], found: Found) -> list[list[Span]]:
        spans: list[list[Span]] = [[] for _ in sentences]
        labels = self.spec.scheme.labels
        confidences = [None] * len(found.spans) if found.confidences is None else found.confidences.tolist()
        for (row, start, end, label), confidence in zip(found.spans.tolist(), confidences, strict=True):
            sentence = sentences[row]
            spans[row].append(Span(sentence.starts[start], sentence.ends[end - 1], labels[label], "", confidence))
        return spans

    def _readings(self, text: str, pieces: list[Piece], choices: list[Any], k: int) -> list[Reading]:
        """A document's sentences are independent, so its best readings combine theirs."""
        beam: list[tuple[float, Any]] = [(0.0, None)]  # a log-probability, and the choices so far as a linked list
        for own in choices:
            grown = [(total + score, (rows, earlier)) for total, earlier in beam for score, rows in own]
            beam = sorted(grown, key=lambda entry: -entry[0])[:k]
        readings: dict[tuple[Any, ...], Reading] = {}
        for total, chosen in beam:
            parts = []
            for sentence, _ in reversed(pieces):
                rows, chosen = chosen
                parts.append(self._spans([sentence], Found(rows * [0, 1, 1, 1], None))[0])
            entities = Document(text, stitch(parts[::-1], [takeover for _, takeover in pieces])).entities
            readings.setdefault(tuple(span.key for span in entities), Reading(math.exp(total), entities))
        return list(readings.values())
