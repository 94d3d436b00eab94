"""Label Studio: a list of tasks, or one task, in its JSON or JSON-MIN export."""

from collections.abc import Iterable, Iterator
from typing import Any

from nerlab.corpus.document import Document, Span
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.records import Claim, any_record, document_of, dump, records, take
from nerlab.corpus.source import Source
from nerlab.errors import NerlabError, Place

SUFFIXES = (".json",)


def _flat_key(task: dict[str, Any]) -> str | None:
    """In JSON-MIN, the field that holds the regions."""
    lists = ((key, value) for key, value in task.items() if isinstance(value, list) and value)
    return next((key for key, value in lists if isinstance(value[0], dict) and "labels" in value[0]), None)


def sniff(source: Source) -> bool:
    return any_record(source, lambda task: isinstance(task.get("data"), dict) or _flat_key(task))


def _text(data: dict[str, Any], place: Place) -> str:
    names = [name for name, value in data.items() if isinstance(value, str)]
    if not names:
        raise NerlabError('this task has no text. Give its data a "text" field.', place)
    if "text" not in names and len(names) != 1:
        raise NerlabError(f'cannot tell which of the fields {names} is the text. Name that field "text".', place)
    return data.pop("text" if "text" in names else names[0])


def _regions(source: Source, task: dict[str, Any], place: Place) -> list[Any] | None:
    """From the annotation marked as ground truth, or else the latest, or else a prediction."""
    for key in ("annotations", "completions", "predictions"):
        entries = [entry for entry in take(task, key, list, place, []) if isinstance(entry, dict)]
        entries = [entry for entry in entries if not entry.get("was_cancelled")]
        if not entries:
            continue
        if len(entries) > 1:
            source.tally.add("tasks annotated more than once, read from the ground truth or the latest", place)
        chosen = next((entry for entry in entries if entry.get("ground_truth")), entries[-1])
        regions = []
        for result in take(chosen, "result", list, place, []):
            value = take(result, "value", dict, place, {})
            if "labels" in value:
                regions.append(value | {"score": result.get("score")})
            else:
                source.tally.add("results that are not labelled spans (relations, choices), left out", place)
        return regions
    return None


def read(source: Source) -> list[Document]:
    labelled: list[Document] = []
    untouched: list[Document] = []
    for task, place in records(source):
        if "data" in task:
            data, regions = take(task, "data", dict, place), _regions(source, task, place)
        else:
            data, regions = task, task.pop(_flat_key(task) or "", [])
        claims = [
            Claim(region.get("start"), region.get("end"), label, region.get("text"), region.get("score"))
            for region in regions or ()
            for label in take(region, "labels", list, place)
        ]
        document = document_of(source, _text(data, place), claims, place, meta=data)
        (untouched if regions is None else labelled).append(document)
    if labelled and untouched:
        source.tally.add("tasks that nobody has annotated, left out", untouched[0].place, len(untouched))
    return labelled or untouched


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
