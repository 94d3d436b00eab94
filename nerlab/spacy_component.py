"""The spaCy component: `nlp.add_pipe("nerlab", config={"model": PATH})`.

spaCy imports this module for everyone who has both packages, so the rest of nerlab is imported only when it is used.
"""

import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, SpanGroup
from spacy.util import filter_spans, minibatch


@Language.factory(
    "nerlab",
    default_config={
        "model": None,
        "spans_key": "nerlab",
        "threshold": 0.0,
        "device": "cpu",
        "split_tokens": True,
        "rules": None,
        "unsure_to": None,
        "unsure_share": 0.2,
        "consistent": None,
        "labels": None,
    },
    assigns=["doc.ents", "doc.spans", "token.ent_type", "token.ent_iob"],
    retokenizes=True,
)
def make_component(
    nlp: Language,
    name: str,
    model: str | None,
    spans_key: str,
    threshold: float | str | dict[str, float],
    device: str,
    split_tokens: bool,
    rules: str | list[str] | None,
    unsure_to: str | None,
    unsure_share: float,
    consistent: bool | None,
    labels: list[str] | None,
) -> "Component":
    """The last five, like `device`, are those of `nerlab.load`."""
    options: dict[str, Any] = {"rules": rules, "unsure_to": unsure_to, "unsure_share": unsure_share}
    options |= {"consistent": consistent, "labels": labels}
    return Component(model, spans_key, threshold, device, split_tokens, options)


def _split_at(doc: Doc, edges: set[int]) -> None:
    """Cut each token that has one of these offsets inside it. spaCy would leave `doc.spans` on the wrong tokens."""
    groups = {
        key: [(span.start_char, span.end_char, span.label, span.kb_id, span.id) for span in group]
        for key, group in doc.spans.items()
    }
    before = len(doc)
    with doc.retokenize() as retokenizer:
        for token in doc:
            cuts = [offset for offset in range(1, len(token)) if token.idx + offset in edges]
            if cuts:
                pieces = [token.text[start:end] for start, end in pairwise([0, *cuts, len(token)])]
                first = (token, 0) if token.head == token else token.head
                retokenizer.split(token, pieces, heads=[first, *[(token, 0)] * len(cuts)])
    for key, places in groups.items() if len(doc) > before else ():
        spans = [
            doc.char_span(start, end, label, kb_id, span_id=identifier)
            for start, end, label, kb_id, identifier in places
        ]
        old = doc.spans[key]
        doc.spans[key] = SpanGroup(doc, name=old.name, attrs=old.attrs, spans=[span for span in spans if span])


class Component:
    """`doc.spans[spans_key]` gets every span, with `attrs["scores"]`; `doc.ents` gets those that do not overlap.

    Where a span starts or ends inside a token, the token is split; or without `split_tokens`, the span is widened,
    with a warning. Entities that an earlier component set are kept.
    """

    def __init__(
        self,
        model: str | None,
        spans_key: str,
        threshold: Any,
        device: str,
        split_tokens: bool,
        options: dict[str, Any],
    ) -> None:
        self.model = model
        self.spans_key = spans_key
        self.threshold = threshold
        self.device = device
        self.split_tokens = split_tokens
        self.options = options
        self._tagger: Any = None

    @property
    def tagger(self) -> Any:
        """Loaded on first use, since `spacy.load` makes the component before it says where its files are."""
        import nerlab

        if self.model is None:
            raise nerlab.NerlabError('the nerlab component needs a model. Add config={"model": PATH}.')
        if self._tagger is None:
            self._tagger = nerlab.load(self.model, device=self.device, **self.options)
        return self._tagger

    @property
    def labels(self) -> tuple[str, ...]:
        """`spacy.load` asks for these before `from_disk`, when the configured path may be gone."""
        from nerlab.inference.store.saved import located
        from nerlab.inference.tagging.loading import is_foreign

        is_at_hand = self._tagger or (self.model and (is_foreign(self.model) or located(self.model).exists()))
        return tuple(self.tagger.labels) if is_at_hand else ()

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        from nerlab.errors import Unavailable

        for batch in minibatch(docs, batch_size):
            documents = self.tagger.predict([doc.text for doc in batch], threshold=self.threshold)
            for doc, document in zip(batch, documents, strict=True):
                if document.failure:  # or the doc would seem to have no entities
                    raise Unavailable(f"the tagger failed on {doc.text[:30]!r} ({document.failure}).")
                self._annotate(doc, document.entities)
                yield doc

    def _annotate(self, doc: Doc, entities: list[Any]) -> None:
        earlier = [(span.start_char, span.end_char, span.label_, span.kb_id_) for span in doc.ents]
        if self.split_tokens:
            _split_at(doc, {edge for entity in entities for edge in (entity.start, entity.end)})
        spans = []
        scores = []
        for entity in entities:
            span = doc.char_span(entity.start, entity.end, entity.label, entity.canonical or 0, alignment_mode="expand")
            if span is None or span.text != entity.text:
                became = "was left out" if span is None else f"became {span.text!r}"
                warnings.warn(f"nerlab's span {entity.text!r} does not fit spaCy's tokens, and {became}.", stacklevel=2)
            if span is not None:
                spans.append(span)
                scores.append(entity.confidence)
        doc.spans[self.spans_key] = SpanGroup(doc, name=self.spans_key, attrs={"scores": scores}, spans=spans)
        kept: list[Any] = [doc.char_span(*key) for key in earlier]
        taken = {token.i for span in kept for token in span}
        doc.ents = kept + filter_spans(span for span in spans if taken.isdisjoint(range(span.start, span.end)))

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        """One of nerlab's own models is copied in. Any other tagger stays a name in the pipeline's config."""
        from nerlab.inference.export.exporting import export
        from nerlab.inference.tagging.loading import is_foreign

        Path(path).mkdir(parents=True, exist_ok=True)
        target = Path(path) / "model"
        if self.model and not is_foreign(self.model) and Path(self.model).resolve() != target.resolve():
            export(self.model, target, "onnx" if (Path(self.model) / "model.onnx").exists() else "bundle")

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "Component":
        if (Path(path) / "model").is_dir():
            self.model = str(Path(path).resolve() / "model")
            self._tagger = None
        return self
