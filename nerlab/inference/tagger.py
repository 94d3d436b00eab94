"""Raw text to spans."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from nerlab.corpus.document import Document, Span, from_tokens
from nerlab.corpus.sentences import Sentence
from nerlab.errors import NerlabError, Place
from nerlab.features.batches import Batch, bucket
from nerlab.features.recipe import Recipe
from nerlab.inference.saved import WEIGHTS, open_model
from nerlab.inference.windows import stitch, windows

Input = str | Sequence[str] | Document
_BATCH_SENTENCES, _BATCH_UNITS = 256, 4096
_CHUNK_DOCUMENTS, _CHUNK_CHARACTERS = 4096, 131_072  # how much is sorted into batches at a time


class Engine(Protocol):
    def best(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]: ...


class Tagger:
    """A trained model, as `nerlab.load` returns it. It keeps no state between calls, so threads may share one."""

    def __init__(self, recipe: Recipe, engine: Engine) -> None:
        self._recipe, self._engine = recipe, engine

    @property
    def labels(self) -> list[str]:
        return list(self._recipe.scheme.labels)

    def predict(self, texts: Iterable[Input]) -> list[Document]:
        """A document for each text, in order. A text is a string, a list of tokens, or a `Document`."""
        return list(self.stream(texts))

    def stream(self, texts: Iterable[Input]) -> Iterator[Document]:
        """`predict` for more text than fits in memory: it reads a few thousand documents ahead."""
        chunk, size = [], 0
        for text in [texts] if isinstance(texts, str | Document) else texts:
            chunk.append(self._document(text))
            size += len(chunk[-1].text)
            if len(chunk) == _CHUNK_DOCUMENTS or size >= _CHUNK_CHARACTERS:
                yield from self._tag(chunk)
                chunk, size = [], 0
        yield from self._tag(chunk)

    def _document(self, text: Input) -> Document:
        if isinstance(text, str):
            return Document(text)
        if isinstance(text, Document):
            return Document(text.text, [], text.tokens, text.columns, dict(text.meta), text.place)
        if isinstance(text, Sequence) and all(isinstance(token, str) and token for token in text):
            return from_tokens(text, (), self._recipe.featuriser.spaced)
        raise TypeError(f"expected a string, a list of non-empty tokens or a Document, got {text!r:.60}")

    def _tag(self, documents: list[Document]) -> list[Document]:
        split = self._recipe.splitter.sentences
        pieces = [[window for sentence in split(document) for window in windows(sentence)] for document in documents]
        found = iter(self._spans([window for own in pieces for window, _ in own]))
        for document, own in zip(documents, pieces, strict=True):
            document.entities = stitch([next(found) for _ in own], [takeover for _, takeover in own])
            for span in document.entities:
                span.text = document.text[span.start : span.end]
        return documents

    def _spans(self, sentences: list[Sentence]) -> list[list[Span]]:
        found: list[list[Span]] = [[] for _ in sentences]
        if not sentences:
            return found
        encoded, labels = self._recipe.featuriser.encode([sentence.units for sentence in sentences]), self.labels
        for rows in bucket(encoded.lengths, np.arange(len(sentences)), _BATCH_SENTENCES, _BATCH_UNITS):
            spans, confidences = self._engine.best(encoded.batch(rows))
            spans[:, 0] = rows[spans[:, 0]]
            for (row, start, end, label), confidence in zip(spans.tolist(), confidences.tolist(), strict=True):
                _, starts, ends = sentences[row]
                found[row].append(Span(starts[start], ends[end - 1], labels[label], "", confidence))
        return found


def load(path: str | Path, *, device: str = "cpu", threads: int | None = None) -> Tagger:
    """Open a run folder, a checkpoint or an exported model. `threads` sets torch's count for the whole process."""
    from nerlab.inference.torch_engine import TorchEngine, build_model

    saved = open_model(path)
    try:
        recipe = Recipe.from_files(saved.files)
        model = build_model(recipe, saved.files[WEIGHTS])
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        cause = f"the model's files do not fit together ({str(error)[:200]})"
        raise NerlabError(f"{cause}. Export it again.", Place(str(path))) from None
    return Tagger(recipe, TorchEngine(model, device, threads))
