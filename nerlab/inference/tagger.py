"""Raw text to spans."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from nerlab.corpus.cleaning import clean
from nerlab.corpus.document import Document, from_tokens
from nerlab.corpus.silver import FAILURE
from nerlab.corpus.tokenising import are_spaced
from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.inference.pipeline import Pipeline, restore
from nerlab.inference.recogniser import Recogniser, Request
from nerlab.lexicon.rules import Rules
from nerlab.models.engine import Engine

Input = str | Sequence[str] | Document
MAX_READINGS = 1000
_CHUNK_DOCUMENTS = 8192  # how much is sorted into batches at a time
_CHUNK_CHARACTERS = 262_144


class Tagger:
    """Whatever tags text, as `nerlab.load` returns it. Threads may share one.

    Example:
        tagger = nerlab.load("runs/mine")
        for span in tagger.predict(["李明在北京工作"])[0].entities:
            print(span.start, span.end, span.label, span.text, span.confidence)
    """

    def __init__(self, engine: Engine | Recogniser, rules: Rules | None = None) -> None:
        self.recogniser = Pipeline(engine) if isinstance(engine, Engine) else engine
        given = (self.recogniser.rules, rules)
        self._rules = [each.simplified(self.recogniser.normalise) for each in given if each]

    @property
    def spec(self) -> ModelSpec:
        if not isinstance(self.recogniser, Pipeline):
            raise AttributeError(f"{self.recogniser.name} is not one of nerlab's own models, so it has no spec")
        return self.recogniser.spec

    @property
    def labels(self) -> list[str]:
        """The labels that it can give, in order."""
        return sorted(set(self.recogniser.labels).union(*(rules.labels for rules in self._rules)))

    def heaviest(self, count: int = 15) -> dict[str, list[dict[str, Any]]]:
        """The `count` highest-weighted "transitions" and, for a feature CRF, "features"."""
        return self.recogniser.heaviest(max(count, 0))

    def predict(
        self,
        texts: Iterable[Input],
        *,
        threshold: float = 0,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
    ) -> list[Document]:
        """Find the entities in some texts.

        Args:
            texts: each is a string, a list of tokens, or a `Document`.
            threshold: entities with a lower confidence are left out.
            top_k: fill in each document's `readings` with its k best taggings (n-best).
            explain: fill in each document's `fused_words` (a lattice) or `ambiguities` (maximum matching).
            join_lines: read a lone line break as a hard wrap, across which an entity may run.

        Returns:
            A `Document` for each text, in order, with the text untouched.
        """
        return list(self.stream(texts, threshold=threshold, top_k=top_k, explain=explain, join_lines=join_lines))

    def stream(
        self,
        texts: Iterable[Input],
        *,
        threshold: float = 0,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
    ) -> Iterator[Document]:
        """`predict` for more text than fits in memory: it reads a few thousand documents ahead, and yields each."""
        request = Request(threshold, top_k, explain, join_lines)
        self._check(request)
        chunk = []
        size = 0
        for text in [texts] if isinstance(texts, str | Document) else texts:
            chunk.append(Document(text) if isinstance(text, str) else self._document(text))
            size += len(chunk[-1].text)
            if len(chunk) == _CHUNK_DOCUMENTS or size >= _CHUNK_CHARACTERS:
                yield from self._tag(chunk, request)
                chunk = []
                size = 0
        yield from self._tag(chunk, request)

    def _check(self, request: Request) -> None:
        if not 0 <= request.threshold <= 1:
            raise NerlabError(f"the threshold must be from 0 to 1, not {request.threshold}.")
        if request.threshold and not self.recogniser.gives_confidence:
            raise NerlabError(f"{self.recogniser.name} gives no confidence. Leave out the threshold.")
        if request.top_k is not None and not 1 <= request.top_k <= MAX_READINGS:
            raise NerlabError(f"top-k must be from 1 to {MAX_READINGS}, not {request.top_k}.")
        self.recogniser.check(request)

    def _document(self, text: Sequence[str] | Document) -> Document:
        if isinstance(text, Document):
            meta = {key: value for key, value in text.meta.items() if key != FAILURE}
            return Document(text.text, [], text.tokens, text.columns, meta, text.place)
        if isinstance(text, Sequence) and all(isinstance(token, str) and token for token in text):
            spaced = self.recogniser.spaced
            return from_tokens(text, (), are_spaced(text) if spaced is None else spaced)
        raise TypeError(f"expected a string, a list of non-empty tokens or a Document, got {text!r:.60}")

    def _tag_unwrapped(self, documents: list[Document], request: Request) -> list[Document]:
        cleaned = [clean(document.text, invisible=False, padding=False, wraps=True) for document in documents]
        copies = [
            Document(joined.text, meta=document.meta, place=document.place) if joined else document
            for document, joined in zip(documents, cleaned, strict=True)
        ]
        self._tag(copies, replace(request, join_lines=False))
        for document, copy, joined in zip(documents, copies, cleaned, strict=True):
            if joined:
                restore(document, copy, joined)
        return documents

    def _tag(self, documents: list[Document], request: Request) -> list[Document]:
        if request.join_lines and not isinstance(self.recogniser, Pipeline):  # which joins them as it cleans
            return self._tag_unwrapped(documents, request)
        self.recogniser.tag(documents, request)
        if request.threshold:
            for document in documents:
                document.entities = [span for span in document.entities if (span.confidence or 0) >= request.threshold]
        for rules in self._rules:
            rules.apply(documents)
        return documents
