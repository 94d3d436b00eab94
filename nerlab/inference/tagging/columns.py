"""Many texts' entities as flat arrays. One of our own models fills those with no object for a text or a span."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nerlab.corpus.text.cleaning import clean
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.latin_words import cuts_a_word
from nerlab.corpus.text.sentences import SPACE, Sentence
from nerlab.inference.tagging.windows import WINDOW
from nerlab.tables.entities import Entities, from_documents

if TYPE_CHECKING:
    from nerlab.inference.tagging.pipeline import Pipeline

Tag = Callable[[list[str]], list[Document]]
_AS_IT_STANDS = range(0)  # the offsets of a sentence that is its whole text, which nothing then reads


class _Bare(NamedTuple):
    """As much of a document as cutting it into sentences needs."""

    text: str
    tokens: None = None
    columns: tuple[()] = ()
    place: None = None


def _cut(pipeline: "Pipeline", text: str) -> list[Sentence] | None:
    """Its sentences, unless it must first be cleaned or go through windows."""
    spec = pipeline.spec
    if clean(text, invisible=spec.splitter.cleans, padding=spec.splitter.unpads, wraps=False):
        return None
    sentences = spec.sentences(_Bare(text))  # type: ignore[arg-type]
    return sentences if all(len(sentence.units) <= WINDOW for sentence in sentences) else None


def _sentences(pipeline: "Pipeline", texts: Sequence[str]) -> tuple[list[Sentence], list[int], set[int]]:
    """The sentences, the row of each, and the rows that have to go the usual way."""
    is_plain = pipeline.spec.splitter.is_plain
    sentences = []
    owners = []
    awkward = set()
    for row, text in enumerate(texts):
        if len(text) <= WINDOW and is_plain(text):
            sentences.append(Sentence(text, _AS_IT_STANDS, _AS_IT_STANDS))
            owners.append(row)
        elif (own := _cut(pipeline, text)) is not None:
            sentences += own
            owners += [row] * len(own)
        else:
            awkward.add(row)
    return sentences, owners, awkward


def _places(spans: np.ndarray, sentences: list[Sentence], owners: list[int]) -> np.ndarray:
    """Rows of (text, start, end), for spans that are counted in the units of sentences."""
    places = spans[:, :3].copy()
    places[:, 0] = np.array(owners, np.int64)[spans[:, 0]]
    is_cut = np.array([sentence.starts is not _AS_IT_STANDS for sentence in sentences], bool)
    moved = np.flatnonzero(is_cut[spans[:, 0]])
    edges = [(sentences[n].starts[first], sentences[n].ends[stop - 1]) for n, first, stop, _ in spans[moved].tolist()]
    places[moved, 1:] = np.array(edges, np.int64).reshape(-1, 2)
    return places


def _to_be_mended(pipeline: "Pipeline", texts: Sequence[str], places: np.ndarray) -> set[int]:
    """The rows with an entity that cuts a Latin word, or holds white space that it may not."""
    splitter = pipeline.spec.splitter
    rows = places.tolist()
    found = {row for row, start, end in rows if cuts_a_word(texts[row], start, end)} if splitter.whole_words else set()
    spaced = (
        row for row, start, end in rows if SPACE.search(texts[row], start, end) and splitter.gaps(texts[row][start:end])
    )
    return found.union(spaced)


def from_pipeline(pipeline: "Pipeline", texts: Sequence[str], usual_way: Tag) -> Entities:
    sentences, owners, awkward = _sentences(pipeline, texts)
    spans, confidences = pipeline.best(sentences)
    places = _places(spans, sentences, owners)
    labels = np.array(pipeline.labels, object)[spans[:, 3]]
    found = Entities(places, labels, np.full(len(spans), np.nan) if confidences is None else confidences)
    found = found.in_order(np.argsort(spans[:, 0], kind="stable"))
    if not (again := sorted(awkward | _to_be_mended(pipeline, texts, places))):
        return found
    kept = found.in_order(~np.isin(found.places[:, 0], again))
    return kept.joined(from_documents(usual_way([texts[row] for row in again]), again))
