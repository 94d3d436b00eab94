"""Gold and predicted documents that line up, from two files or from the last two columns of one."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft, read_content
from nerlab.corpus.formats.readers import conll
from nerlab.corpus.io.reading import Corpus, read_corpus
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.corpus.text.tasks import task_of
from nerlab.errors import Location, NerlabError, excerpt
from nerlab.scoring.counts import span_pairs


def _solid(text: str) -> list[int]:
    return [index for index, character in enumerate(text) if not character.isspace()]


def _onto(gold: Document, predicted: Document) -> Document:
    """The predicted spans, with offsets into the gold text, which may differ in white space alone."""
    if gold.text == predicted.text:
        return predicted
    here = _solid(predicted.text)
    there = _solid(gold.text)
    ours = "".join(predicted.text.split())
    theirs = "".join(gold.text.split())
    if ours != theirs:
        n = sum(takewhile(bool, map(str.__eq__, ours, theirs)))
        at, gold_at = (offsets[min(n, len(offsets) - 1)] for offsets in (here, there))
        found, wanted = (excerpt(text[n : n + 12]) if text[n:] else "the sentence's end" for text in (ours, theirs))
        place = gold.place_of(Span(gold_at, gold_at, ""))
        cause = f"the files do not line up: found {found} where {place} has {wanted}"
        raise NerlabError(f"{cause}. Give predictions for the same text.", predicted.place_of(Span(at, at, "")))
    offset = dict(zip(here, there, strict=True))
    spans = []
    for span in predicted.entities:
        if inside := [offset[index] for index in range(span.start, span.end) if index in offset]:
            spans.append(replace(span, start=inside[0], end=inside[-1] + 1))
    return Document(gold.text, spans, place=predicted.place)


def align(gold: Sequence[Document], predicted: Sequence[Document]) -> list[Document]:
    """A predicted document for each gold one. Blank documents need no partner."""
    waiting = (document for document in predicted if document.text.strip())
    aligned = []
    for document in gold:
        other = next(waiting, None) if document.text.strip() else Document(document.text)
        if other is None:
            raise NerlabError("the files do not line up: the predictions end before this sentence.", document.place)
        aligned.append(_onto(document, other))
    if extra := next(waiting, None):
        raise NerlabError("the files do not line up: the gold file ends before this sentence.", extra.place)
    return aligned


def _may_be_predictions(documents: list[Document], gold_labels: set[str]) -> bool:
    labels = {span.label for document in documents for span in document.entities}
    return not labels or not labels.isdisjoint(gold_labels)


def _report_reading(corpus: Corpus, path: Path, had_a_choice: bool) -> None:
    found = corpus.diagnostics.found
    corpus.diagnostics.found = {what: found[what] for what in found if "reads it instead" not in what}
    if had_a_choice:
        cause = f"it holds several sets of labels, and the {corpus.used[1]} were taken as the predictions"
        corpus.diagnostics.note(f"{cause}. --predictions-in chooses others.", Location(str(path)))
    corpus.diagnostics.warn()


def read_predictions(gold: Sequence[Document], path: Path, options: Schema) -> list[Document]:
    """A file of predictions often holds the gold labels too. Those are told by being the same as gold."""
    first = read_corpus(path, options)
    labels = {span.label for document in gold for span in document.entities}
    readings = [
        (corpus, align(gold, corpus.documents)) for corpus in (first, *(read_corpus(path, o) for o in first.unused))
    ]
    likely = [reading for reading in readings if _may_be_predictions(reading[1], labels)] or readings[:1]
    differing = [reading for reading in likely if any(a != b for a, b in span_pairs(gold, reading[1]))]
    if len(differing) > 1:
        places = " or ".join(corpus.used[1] for corpus, _ in differing)
        raise NerlabError(f"the predictions could be the {places}. Choose with --predictions-in.", Location(str(path)))
    corpus, predicted = (differing or likely)[0]
    _report_reading(corpus, path, had_a_choice=bool(first.unused))
    return predicted


def read_both(path: Path, options: Schema) -> tuple[list[Document], list[Document], dict[str, float]]:
    """The last two columns, as conlleval reads them; and the accuracy of the tags as written, before any repair."""
    source = Source(path, options)
    table = None
    if conll.sniff(source):
        draft = Draft(source)
        conll.infer(draft)
        table = conll.read(source, draft.schema)
    if table is None or table.width < 3:
        cause = "alone, a file needs columns for the token, the gold tag and the predicted tag"
        raise NerlabError(f"{cause}. Or give the predictions as a second file.", Location(str(path)))

    def documents(column: int) -> list[Document]:
        chosen = replace(source, options=replace(options, tag_column=column))
        return read_content(table, Draft(chosen))

    gold = documents(-2)
    predicted = documents(-1)
    if task_of(gold) == "pos" and task_of(predicted) != "pos":
        raise source.error("the column before the last does not hold gold tags. Give the predictions as a second file.")
    source.diagnostics.warn()
    agree = [a == b for block in table.blocks for a, b in zip(*block.columns[-2:], strict=True)]
    return gold, predicted, {"tokens": len(agree), "accuracy": sum(agree) / len(agree)}
