"""spaCy's DocBin. `ents` has the spans that do not overlap, and the span group "sc" has them all."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from nerlab.corpus.formats.writers.tagged import tokens_for
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.errors import require


def _words_and_spaces(document: Document, spaced: bool | None) -> tuple[list[str], list[bool]]:
    """Tokens that cover the whole text, and are cut at each span's edges. One space after a token belongs to it."""
    edges = {edge for span in document.entities for edge in (span.start, span.end)}
    ends = {span.end for span in document.entities}
    starts = {span.start for span in document.entities}
    edges |= {edge for token in tokens_for(document, spaced) for edge in token}
    words: list[str] = []
    spaces: list[bool] = []
    for start, end in pairwise(sorted({0, len(document.text), *edges})):
        piece = document.text[start:end]
        if piece == " " and words and not spaces[-1] and start not in starts and end not in ends:
            spaces[-1] = True
        else:
            words.append(piece)
            spaces.append(False)
    return words, spaces


def write(documents: Iterable[Document], target: Target) -> Iterator[bytes]:
    spacy: Any = require("spacy", "spacy")
    vocabulary = spacy.vocab.Vocab()
    docs = spacy.tokens.DocBin(store_user_data=True)
    for document in documents:
        words, spaces = _words_and_spaces(document, target.spaced)
        doc = spacy.tokens.Doc(vocabulary, words, spaces, user_data=dict(document.meta))
        spans = [doc.char_span(span.start, span.end, span.label) for span in document.entities]
        doc.ents = spacy.util.filter_spans(spans)
        doc.spans["sc"] = spans
        docs.add(doc)
    yield docs.to_bytes()
