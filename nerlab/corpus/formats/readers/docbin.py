"""spaCy's DocBin: `ents`, or else a span group."""

import zlib
from contextlib import suppress
from typing import Any

from nerlab.corpus.archives import limit_for, too_large
from nerlab.corpus.document import Document, Span
from nerlab.corpus.source import Source
from nerlab.errors import NerlabError, require


def sniff(source: Source) -> bool:
    with suppress(zlib.error):
        return b"\xa7version" in zlib.decompressobj().decompress(source.start(4096), 16)
    return False


def _docs(source: Source) -> list[Any]:
    try:
        spacy: Any = require("spacy", "spacy")
    except NerlabError as error:
        raise source.error(f"this is spaCy's DocBin, and {error}") from None
    data = source.start(-1)
    try:
        limit = limit_for(len(data))
        is_too_large = len(zlib.decompressobj().decompress(data, limit + 1)) > limit
        docs = spacy.tokens.DocBin(store_user_data=True)
        found = [] if is_too_large else list(docs.from_bytes(data).get_docs(spacy.vocab.Vocab()))
    except Exception as error:  # zlib, msgpack, numpy and spaCy each have their own
        raise source.error(f"this DocBin is damaged ({str(error)[:80]}). Write it again.") from None
    if is_too_large:
        raise too_large(source.path)
    return found


def _keys(doc: Any, field: str) -> set[tuple[int, int, str]]:
    spans = doc.ents if field == "ents" else doc.spans.get(field, ())
    return {(span.start_char, span.end_char, span.label_) for span in spans if span.label_}


def _field(source: Source, docs: list[Any]) -> str:
    """The one that the user named; or the first that holds every span of `ents`, and the most besides."""
    names = ["ents", *dict.fromkeys(name for doc in docs for name in doc.spans)]
    if (chosen := source.option("spans_field")) is not None:
        if chosen not in names:
            raise source.error(f"there is no span group {chosen!r}. Choose from: {', '.join(names)}.")
        return chosen
    complete = [name for name in names if all(_keys(doc, "ents") <= _keys(doc, name) for doc in docs)]
    best = max(complete, key=lambda name: sum(len(_keys(doc, name)) for doc in docs))
    for name in names:
        if any(not _keys(doc, name) <= _keys(doc, best) for doc in docs):
            source.passed_over(f"the span group {name!r}", "spans_field", name)
    return best


def read(source: Source) -> list[Document]:
    docs = _docs(source)
    source.inferred["spans_field"] = field = _field(source, docs)
    source.used.append(f"spans in {field!r}")
    documents = []
    for number, doc in enumerate(docs, 1):
        tokens = [(token.idx, token.idx + len(token)) for token in doc if not token.is_space and token.text.strip()]
        meta = {key: value for key, value in doc.user_data.items() if isinstance(key, str)}
        spans = [Span(*key) for key in sorted(_keys(doc, field))]
        documents.append(Document(doc.text, spans, tokens, meta=meta, place=source.place(number)))
    return documents
