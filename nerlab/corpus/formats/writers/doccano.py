"""doccano's JSONL, as it imports it. It counts UTF-16 units, as a browser does."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.offsets.conventions import PLAIN, RawDocument, RawSpan
from nerlab.corpus.formats.offsets.inferring import verdicts
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document


def _with_relations(document: Document, spans: list[tuple[int, int, str]], target: Target) -> dict[str, Any]:
    """Relations refer to entities by id, so those are written as objects."""
    known = {span.id for span in document.entities} - {None}
    fresh = (number for number in range(1, 2 * len(spans) + 2) if number not in known)
    entities = [
        {"id": next(fresh) if span.id is None else span.id, "label": label, "start_offset": start, "end_offset": end}
        for span, (start, end, label) in zip(document.entities, spans, strict=True)
    ]
    given = document.meta["relations"]
    kept = [r for r in given if isinstance(r, dict) and r.get("from_id") in known and r.get("to_id") in known]
    if len(kept) < len(given):
        target.diagnostics.add(
            "relations whose entities are not there, left out", document.place, len(given) - len(kept)
        )
    return {"entities": entities, "relations": kept}


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    for document in documents:
        record: dict[str, Any] = {"text": document.text}
        spans = [span.key for span in document.entities]
        raw = RawDocument(document.text, [RawSpan(*span) for span in spans], None)
        looks_odd = any(verdict.cost for verdict in verdicts(raw, PLAIN))
        if spans and (max(document.text) > "\uffff" or looks_odd):  # a reader might guess wrong
            units = list(accumulate((1 + (character > "\uffff") for character in document.text), initial=0))
            spans = [(units[start], units[end], label) for start, end, label in spans]
            record["offsets"] = "utf16"
        has_relations = isinstance(document.meta.get("relations"), list)
        yield (
            dump(
                record | (_with_relations(document, spans, target) if has_relations else {"label": spans}),
                document.meta,
            )
            + "\n"
        )
