"""spaCy's DocBin: `ents`, or else a span group."""

import zlib
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from nerlab.corpus.files.archives import limit_for, too_large
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.spans import Span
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


def _missing(doc: Any) -> list[Span]:
    """The runs of tokens that nobody labelled, which spaCy tells from those outside any entity."""
    runs = [list(run) for is_known, run in groupby(doc, lambda token: bool(token.ent_iob)) if not is_known]
    return [Span(run[0].idx, run[-1].idx + len(run[-1]), UNKNOWN) for run in runs]


@dataclass
class _Docs:
    docs: list[Any]

    def _holds(self, field: str, other: str) -> bool:
        return all(_keys(doc, other) <= _keys(doc, field) for doc in self.docs)

    def infer(self, draft: Draft) -> None:
        """The first field that holds every span of `ents`, and the most besides."""
        names = ["ents", *dict.fromkeys(name for doc in self.docs for name in doc.spans)]
        given = draft.schema.spans_field
        if given not in (None, *names):
            raise draft.source.error(f"there is no span group {given!r}. Choose from: {', '.join(names)}.")
        complete = [name for name in names if self._holds(name, "ents")]
        best = max(complete, key=lambda name: sum(len(_keys(doc, name)) for doc in self.docs))
        for name in names:
            if given is None and not self._holds(best, name):
                draft.pass_over(f"the span group {name!r}", "spans_field", name)
        draft.fill(spans_field=best)
        draft.summary.append(f"spans in {draft.schema.spans_field!r}")

    def read(self, source: Source, schema: Schema) -> list[Document]:
        documents = []
        is_annotated = any(doc.has_annotation("ENT_IOB") for doc in self.docs)
        for number, doc in enumerate(self.docs, 1):
            tokens = [(token.idx, token.idx + len(token)) for token in doc if token.text.strip()]
            meta = {key: value for key, value in doc.user_data.items() if isinstance(key, str)}
            spans = [Span(*key) for key in sorted(_keys(doc, str(schema.spans_field)))]
            if schema.spans_field == "ents" and is_annotated and (missing := _missing(doc)):
                source.diagnostics.add(
                    "stretches whose annotation is missing, read as unknown", source.place(number), len(missing)
                )
                spans = sorted(spans + missing, key=lambda span: span.key)
            documents.append(Document(doc.text, spans, tokens, meta=meta, place=source.place(number)))
        return documents


def read(source: Source, schema: Schema) -> Content:
    return _Docs(_docs(source))
