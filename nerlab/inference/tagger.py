"""Raw text to spans."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from nerlab.corpus.arrow import arrow, entity_type
from nerlab.corpus.cleaning import clean
from nerlab.corpus.document import FAILURE, Document, from_tokens
from nerlab.corpus.tokenising import are_spaced
from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.inference import columns
from nerlab.inference.pipeline import Pipeline, restore
from nerlab.inference.recogniser import Marginals, Recogniser, Request
from nerlab.inference.referring import REFERRED, UNANSWERED, Referral
from nerlab.inference.thresholds import Threshold, by_label, read_threshold
from nerlab.lexicon.rules import Rules
from nerlab.models.engine import Engine
from nerlab.tables import entities, kinds, spark
from nerlab.tables.kinds import is_table

Input = str | Sequence[str] | Document
MARKS = (FAILURE, REFERRED, UNANSWERED)  # what a tagger may add to a document's `meta`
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

    def __init__(
        self,
        engine: Engine | Recogniser,
        rules: Rules | Sequence[Rules] | None = None,
        thresholds: Mapping[str, float] | None = None,
    ) -> None:
        """`rules` apply in their order, after any of the model's own. `thresholds` are those that the model carries."""
        self.recogniser = Pipeline(engine) if isinstance(engine, Engine) else engine
        self.thresholds = dict(thresholds or {})
        self.referral: Referral | None = None
        self._rules: list[Rules] = []
        self.add_rules([*self.recogniser.rules, *([rules] if isinstance(rules, Rules) else rules or ())])

    def add_rules(self, rules: Sequence[Rules]) -> None:
        self._rules += [each.simplified(self.recogniser.normalise) for each in rules]

    def use_threads(self, threads: int) -> None:
        self.recogniser.use_threads(threads)

    @property
    def notes(self) -> list[str]:
        """The further fields that its spans may have."""
        gives_names = any(action.canonical for rules in self._rules for action in rules.actions)
        return ["canonical"] * gives_names + ["source"] * bool(self.referral)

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
        threshold: Threshold = 0,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
    ) -> list[Document]:
        """Find the entities in some texts.

        Args:
            texts: each is a string, a list of tokens, or a `Document`.
            threshold: entities with a lower confidence are left out. It is a number, or a mapping from labels to
                numbers, which replace those that an export carries.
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
        threshold: Threshold = 0,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
    ) -> Iterator[Document]:
        """`predict` for more text than fits in memory: it reads a few thousand documents ahead, and yields each."""
        request = self._request(threshold, top_k, explain, join_lines)
        if isinstance(texts, Mapping) or is_table(texts):
            raise NerlabError("this is a table, and predict takes texts. Use predict_table, or give one column.")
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

    def predict_arrow(self, texts: Any, *, threshold: Threshold = 0, join_lines: bool = False) -> Any:
        """Tag a column of strings: an Arrow array, a pandas or a Polars series, or a list.

        Returns:
            An Arrow array of `list<struct<start: int32, end: int32, label: string, text: string, confidence: float>>`,
            which is chunked if the input is. A null text gives null, and so does one on which the tagger failed.
        """
        request = self._request(threshold, join_lines=join_lines)
        column = entities.strings(texts)
        notes = self.notes
        chunks = [entities.as_column(self._find(part, request), part, notes) for part in entities.pieces(column)]
        found = arrow().chunked_array(chunks, entity_type(notes))
        return found if isinstance(texts, arrow().ChunkedArray) else found.combine_chunks()

    def predict_table(
        self,
        table: Any,
        column: str = "text",
        output: str = "entities",
        *,
        overwrite: bool = False,
        threshold: Threshold = 0,
    ) -> Any:
        """Tag one column of a table.

        Args:
            table: of pandas, Polars, Arrow, `datasets` or Spark. A lazy one stays lazy.
            column: the one with the text.
            output: the name of the new column.
            overwrite: replace a column that has that name.

        Returns:
            A table of the same kind, with one more column, as `predict_arrow` gives it.
        """
        if (kind := kinds.kind_of(table)) is None:
            raise TypeError(f"expected a table of pandas, Polars, Arrow, datasets or Spark, got {type(table).__name__}")
        kinds.check_columns(
            kinds.column_names(table), column, output, overwrite, "Give output=NAME, or overwrite=True."
        )
        threshold = read_threshold(threshold)
        if kind != "pyspark":
            return kinds.ADD_COLUMN[kind](table, partial(self.predict_arrow, threshold=threshold), column, output)
        if self.recogniser.is_rationed:
            raise NerlabError("each of Spark's workers would spend the whole of max_requests. Leave it out.")
        return spark.with_entities(table, self, column, output, {"threshold": threshold})

    def predict_with_marginals(self, texts: Sequence[Document]) -> tuple[list[Document], list[Marginals]]:
        """The entities, and the model's own probabilities for each unit, from one pass."""
        request = self._request(0)
        documents = list(map(self._document, texts))
        tables = self.recogniser.tag_with_marginals(documents, request)
        self._finish(documents, request)
        return documents, tables

    def _find(self, part: list[str | None], request: Request) -> entities.Entities:
        texts = [text or "" for text in part]
        assert isinstance(request.threshold, Mapping)

        def usual_way(some: list[str]) -> list[Document]:
            return self._tag(list(map(Document, some)), request)

        if isinstance(self.recogniser, Pipeline) and not (self._rules or self.referral or request.join_lines):
            return columns.from_pipeline(self.recogniser, texts, usual_way).above(request.threshold)
        return columns.from_documents(usual_way(texts), range(len(texts)))

    def _request(
        self, threshold: Threshold, top_k: int | None = None, explain: bool = False, join_lines: bool = False
    ) -> Request:
        """Checked, and with a threshold for each label that has one."""
        given = read_threshold(threshold)
        labels = self.labels if isinstance(given, Mapping) else self.recogniser.labels
        request = Request(by_label(given, self.thresholds, labels), top_k, explain, join_lines)
        if request.threshold and not self.recogniser.gives_confidence:
            raise NerlabError(f"{self.recogniser.name} gives no confidence. Leave out the threshold.")
        if top_k is not None and not 1 <= top_k <= MAX_READINGS:
            raise NerlabError(f"top-k must be from 1 to {MAX_READINGS}, not {top_k}.")
        if self.referral and (top_k or explain):
            raise NerlabError("two models together give one reading, and no explanation. Leave out top-k and explain.")
        self.recogniser.check(request)
        return request

    def _document(self, text: Sequence[str] | Document) -> Document:
        if isinstance(text, Document):
            meta = {key: value for key, value in text.meta.items() if key not in MARKS}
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
        joins_as_it_cleans = isinstance(self.recogniser, Pipeline) and not self.referral
        if request.join_lines and not joins_as_it_cleans:
            return self._tag_unwrapped(documents, request)
        if self.referral:
            self.referral.revise(documents, self.recogniser.tag_with_marginals(documents, request))
        else:
            self.recogniser.tag(documents, request)
        self._finish(documents, request)
        return documents

    def _finish(self, documents: list[Document], request: Request) -> None:
        """The thresholds, and then the rules. A text that has no answer gets none from the rules."""
        least = request.threshold
        assert isinstance(least, Mapping)
        for document in documents if least else ():
            document.entities = [
                span
                for span in document.entities
                if span.confidence is None or span.confidence >= least.get(span.label, 0)
            ]
        for rules in self._rules:
            rules.apply([document for document in documents if not document.failure])
        if self._rules and not self.recogniser.gives_confidence:
            for span in (span for document in documents for span in document.entities):
                span.confidence = None
        for span in (span for document in documents for span in document.entities) if self.referral else ():
            span.source = span.source or "rules"
