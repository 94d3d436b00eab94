"""Raw text to spans."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from nerlab.collector import bulk_allocation
from nerlab.corpus.files.arrow import arrow, entity_type
from nerlab.corpus.text.document import FAILURE, Document, from_tokens
from nerlab.corpus.text.tokenising import are_spaced
from nerlab.errors import NerlabError, suggest
from nerlab.features.spec import ModelSpec
from nerlab.inference.tagging import steps
from nerlab.inference.tagging.pipeline import Pipeline
from nerlab.inference.tagging.recogniser import Marginals, Recogniser, Request
from nerlab.inference.tagging.referring import REFERRED, UNANSWERED, Referral
from nerlab.inference.tagging.thresholds import Threshold, by_label, read_threshold
from nerlab.lexicon.rules import Rules
from nerlab.models.engine import Engine
from nerlab.tables import entities, kinds, spark
from nerlab.tables.kinds import is_table

Input = str | Sequence[str] | Document
Labels = str | Iterable[str]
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

    def __init__(self, recogniser: Recogniser) -> None:
        self.recogniser = recogniser
        self.referral: Referral | None = None
        self.thresholds: dict[str, float] = {}  # those that the model carries
        self.consistent = False
        self.wanted: frozenset[str] | None = None  # the labels to keep; None is all
        self.not_personal: Collection[str] = ()  # the labels that redaction leaves in sight
        self.rules: list[Rules] = []
        self.add_rules(recogniser.rules)

    @classmethod
    def of(cls, engine: Engine) -> "Tagger":
        """Return the tagger of one of nerlab's own models, with no step but recognising."""
        return cls(Pipeline(engine))

    def add_rules(self, rules: Sequence[Rules]) -> None:
        """They apply in their order, after those that it has."""
        self.rules += [each.simplified(self.recogniser.normalise) for each in rules]

    def use_threads(self, threads: int) -> None:
        self.recogniser.use_threads(threads)

    @property
    def notes(self) -> list[str]:
        """The further fields that its spans may have."""
        notes = []
        if any(action.canonical for rules in self.rules for action in rules.actions):
            notes.append("canonical")
        if self.referral:
            notes.append("source")
        return notes

    @property
    def spec(self) -> ModelSpec:
        if self.recogniser.spec is None:
            raise AttributeError(f"{self.recogniser.name} is not one of nerlab's own models, so it has no spec")
        return self.recogniser.spec

    @property
    def labels(self) -> list[str]:
        """The labels that it can give, in order."""
        return sorted(self._every_label() if self.wanted is None else self.wanted)

    def _every_label(self) -> set[str]:
        return set(self.recogniser.labels).union(*(rules.labels for rules in self.rules))

    def checked_labels(self, labels: Labels) -> frozenset[str]:
        """Return a list of labels, or a string of them with commas between, as a set. Each must be one that it has."""
        wanted = [label.strip() for label in labels.split(",")] if isinstance(labels, str) else list(labels)
        known = self._every_label()
        if unknown := [label for label in wanted if label not in known]:
            raise NerlabError(f"the model has no label {unknown[0]!r}. {suggest(str(unknown[0]), sorted(known))}")
        return frozenset(wanted)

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
        consistent: bool | None = None,
        labels: Labels | None = None,
    ) -> list[Document]:
        """Find the entities in some texts.

        Args:
            texts: each is a string, a list of tokens, or a `Document`.
            threshold: entities with a lower confidence are left out. It is a number, or a mapping from labels to
                numbers, which replace those that an export carries.
            top_k: fill in each document's `readings` with its k best taggings (n-best).
            explain: fill in each document's `fused_words` (a lattice) or `ambiguities` (maximum matching).
            join_lines: read a lone line break as a hard wrap, across which an entity may run.
            consistent: tag each name alike throughout its text. By default it does as the model was loaded to do.
            labels: keep only the entities with these labels.

        Returns:
            A `Document` for each text, in order, with the text untouched.
        """
        options: dict[str, Any] = {"threshold": threshold, "top_k": top_k, "explain": explain, "join_lines": join_lines}
        return list(self.stream(texts, **options, consistent=consistent, labels=labels))

    def stream(
        self,
        texts: Iterable[Input],
        *,
        threshold: Threshold = 0,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
        consistent: bool | None = None,
        labels: Labels | None = None,
    ) -> Iterator[Document]:
        """`predict` for more text than fits in memory: it reads a few thousand documents ahead, and yields each."""
        request = self._request(threshold, top_k, explain, join_lines, consistent, labels)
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
        chunks = [self._column(part, request) for part in entities.pieces(column)]
        found = arrow().chunked_array(chunks, entity_type(self.notes))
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
        for step in self._later_steps(request):
            step(documents)
        return documents, tables

    @bulk_allocation()
    def _column(self, texts: list[str | None], request: Request) -> Any:
        return entities.as_column(self._tag([Document(text or "") for text in texts], request), texts, self.notes)

    def _request(
        self,
        threshold: Threshold,
        top_k: int | None = None,
        explain: bool = False,
        join_lines: bool = False,
        consistent: bool | None = None,
        labels: Labels | None = None,
    ) -> Request:
        """Checked, and with the tagger's own choice for whatever is not given."""
        given = read_threshold(threshold)
        request = Request(
            by_label(given, self.thresholds, sorted(self._every_label())),
            top_k,
            explain,
            join_lines,
            self.consistent if consistent is None else consistent,
            self.wanted if labels is None else self.checked_labels(labels),
        )
        if request.thresholds and not self.recogniser.gives_confidence:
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

    def _later_steps(self, request: Request) -> list[steps.Step]:
        return steps.later_steps(self.recogniser, self.rules, bool(self.referral), request)

    def _tag(self, documents: list[Document], request: Request) -> list[Document]:
        with steps.joined_lines(documents) if request.join_lines else nullcontext(documents) as given:
            for step in [steps.recognising(self.recogniser, self.referral, request), *self._later_steps(request)]:
                step(given)
        return documents
