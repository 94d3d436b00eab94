"""From documents to tokens and tags, for the formats that are written with a token to a row."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.alignment import fit_spans, tags_of
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import Scheme
from nerlab.corpus.text.spans import Offsets
from nerlab.corpus.text.tokenising import is_spaced, tokenise

Tagged = tuple[Document, list[Offsets], list[str], list[str]]
_BREAK = re.compile("[\t\r\n]")


def tokens_for(document: Document, spaced: bool | None) -> list[Offsets]:
    """Its own tokens; or else its characters, or its words cut wherever an entity starts or ends."""
    if document.tokens is not None:
        return document.tokens
    if not (is_spaced([document]) if spaced is None else spaced):
        return [(index, index + 1) for index, character in enumerate(document.text) if character not in "\t\r\n"]
    edges = {edge for span in document.entities for edge in (span.start, span.end)}
    cut = (
        [start, *(edge for edge in range(start + 1, end) if edge in edges), end]
        for start, end in tokenise(document.text)
    )
    return [token for bounds in cut for token in pairwise(bounds)]


def tagged_sentences(documents: Iterable[Document], target: Target) -> Iterator[Tagged]:
    """Each document that has tokens, with their offsets, their text and their tags."""
    scheme = Scheme(target.scheme)
    for document in documents:
        tokens = tokens_for(document, target.spaced)
        if not tokens:
            target.diagnostics.add("blank documents, which this format cannot hold, left out", document.place)
            continue
        if _BREAK.search(document.text):
            target.diagnostics.add("documents whose tabs and line breaks this format cannot hold", document.place)
        starts, ends = zip(*tokens, strict=True)
        spans = fit_spans(document.entities, starts, ends, target.diagnostics, document.place)
        words = [_BREAK.sub(" ", document.text[start:end]) for start, end in tokens]
        tags = tags_of(spans, len(tokens), scheme, target.diagnostics, document.place)
        yield (
            document,
            tokens,
            words,
            [_BREAK.sub(" ", tag.removeprefix("S-" * (scheme.name == "plain"))) for tag in tags],
        )
