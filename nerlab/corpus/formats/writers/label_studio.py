"""Label Studio's list of tasks, with a model's spans as predictions."""

from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span


def _result(span: Span, number: int) -> dict[str, Any]:
    value = {"start": span.start, "end": span.end, "text": span.text, "labels": [span.label]}
    result = {"id": f"r{number}", "from_name": "label", "to_name": "text", "type": "labels", "value": value}
    return result if span.confidence is None else result | {"score": round(span.confidence, 6)}


def write(documents: Iterable[Document], target: Target) -> Iterator[str]:
    yield "["
    for index, document in enumerate(documents):
        entry: dict[str, Any] = {"result": [_result(span, n) for n, span in enumerate(document.entities, 1)]}
        if target.predicted:  # the least sure entity gives the task's score, by which a queue can be sorted
            scores = [span.confidence for span in document.entities if span.confidence is not None]
            entry |= {"model_version": "nerlab", "score": round(min(scores, default=1.0), 6)}
        key = "predictions" if target.predicted else "annotations"
        yield ",\n"[not index :] + dump({"data": document.meta | {"text": document.text}, key: [entry]})
    yield "\n]\n"
