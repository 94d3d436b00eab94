"""Tagging as one list of steps, which every route runs. Each step changes the documents in place.

The lines are joined first, if that is asked for. Then: recognise, refer, apply thresholds, make consistent, apply
rules, and keep the wanted labels.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from nerlab.corpus.text.cleaning import clean, restore
from nerlab.corpus.text.document import Document
from nerlab.inference.tagging.consistency import make_consistent
from nerlab.inference.tagging.recogniser import Recogniser, Request
from nerlab.inference.tagging.referring import REFERRED, Referral
from nerlab.lexicon.rules import Rules

Step = Callable[[list[Document]], None]


@contextmanager
def joined_lines(documents: list[Document]) -> Iterator[list[Document]]:
    """Yield the documents without their hard wraps. Afterwards, each original gets what was found in its copy."""
    cleaned = [clean(document.text, invisible=False, padding=False, wraps=True) for document in documents]
    copies = [
        Document(joined.text, meta=document.meta, place=document.place) if joined else document
        for document, joined in zip(documents, cleaned, strict=True)
    ]
    yield copies
    for document, copy, joined in zip(documents, copies, cleaned, strict=True):
        if joined:
            restore(document, copy, joined)
            if REFERRED in document.meta:
                document.meta[REFERRED] = [list(joined.original(*edges)) for edges in document.meta[REFERRED]]


def _recognise_and_refer(
    recogniser: Recogniser, referral: Referral, request: Request, documents: list[Document]
) -> None:
    referral.revise(documents, recogniser.tag_with_marginals(documents, request))


def _apply_thresholds(thresholds: Mapping[str, float], documents: list[Document]) -> None:
    for document in documents:
        document.entities = [
            span
            for span in document.entities
            if span.confidence is None or span.confidence >= thresholds.get(span.label, 0)
        ]


def _make_consistent(documents: list[Document]) -> None:
    for document in documents:
        make_consistent(document)


def _apply_rules(rules: Sequence[Rules], has_confidence: bool, names_source: bool, documents: list[Document]) -> None:
    """A text that has no answer gets none from the rules."""
    answered = [document for document in documents if not document.failure]
    for each in rules:
        each.apply(answered)
    for span in (span for document in answered for span in document.entities):
        if not has_confidence:
            span.confidence = None
        if names_source and not span.source:
            span.source = "rules"


def _keep_labels(labels: Collection[str], documents: list[Document]) -> None:
    for document in documents:
        document.entities = [span for span in document.entities if span.label in labels]
        for reading in document.readings or ():
            reading.entities[:] = [span for span in reading.entities if span.label in labels]


def recognising(recogniser: Recogniser, referral: Referral | None, request: Request) -> Step:
    """Return the first step, in which the model and any larger one find their entities."""
    if referral:
        return partial(_recognise_and_refer, recogniser, referral, request)
    return partial(recogniser.tag, request=request)


def later_steps(recogniser: Recogniser, rules: Sequence[Rules], names_source: bool, request: Request) -> list[Step]:
    """Return the steps that follow, without those that have nothing to do."""
    steps: list[Step] = []
    if request.thresholds:
        steps.append(partial(_apply_thresholds, request.thresholds))
    if request.consistent:
        steps.append(_make_consistent)
    if rules:
        steps.append(partial(_apply_rules, rules, recogniser.gives_confidence, names_source))
    if request.labels is not None:
        steps.append(partial(_keep_labels, request.labels))
    return steps
