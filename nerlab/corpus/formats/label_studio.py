"""Label Studio: a list of tasks, or one task. Its JSON-MIN and CSV exports are plain records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from nerlab.corpus.document import Document, Span
from nerlab.corpus.formats.base import Target
from nerlab.corpus.formats.records import dump, is_json, records, take
from nerlab.corpus.formats.shapes import read_records
from nerlab.corpus.source import Source
from nerlab.errors import Place

SUFFIXES = (".json",)
_REGIONS, _TASK_KEYS = "entities", {"annotations", "completions", "predictions"}


def _is_task(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and isinstance(value.get("data"), dict)
        and (len(value) == 1 or not _TASK_KEYS.isdisjoint(value))
    )


def sniff(source: Source) -> bool:
    return (
        is_json(source) and '"data"' in source.text and any(_is_task(task) for task, _ in islice(records(source), 20))
    )


def _regions(source: Source, task: dict[str, Any], keys: Iterable[str], place: Place) -> list[Any] | None:
    """From the annotation marked as ground truth, or else the latest."""
    entries = [entry for key in keys for entry in take(task, key, list, place, []) if isinstance(entry, dict)]
    if not (entries := [entry for entry in entries if not entry.get("was_cancelled")]):
        return None
    if len(entries) > 1:
        source.tally.add("tasks annotated more than once, read from the ground truth or the latest", place)
    regions = []
    for result in take(
        next((entry for entry in entries if entry.get("ground_truth")), entries[-1]), "result", list, place, []
    ):
        value = take(result, "value", dict, place, {})
        if "labels" in value:
            regions += [
                value | {"labels": label, "score": result.get("score")} for label in take(value, "labels", list, place)
            ]
        else:
            source.tally.add("results that are not labelled spans (relations, choices), left out", place)
    return regions


def read(source: Source) -> list[Document]:
    """Predictions are read only from a file that has no annotations, or that is being scored."""
    source.format, tasks = "label_studio", list(records(source))
    if not any(_is_task(task) for task, _ in tasks):  # JSON-MIN
        return read_records(source, tasks)
    wanted = source.option("spans_field") == "predictions"
    human = [None if wanted else _regions(source, task, ("annotations", "completions"), place) for task, place in tasks]
    has_predictions = any(task.get("predictions") for task, _ in tasks)
    if any(regions is not None for regions in human):
        if has_predictions:
            source.passed_over("the field 'predictions', which is a model's,", "spans_field", "predictions")
        found = human
    else:
        found = [_regions(source, task, ["predictions"], place) for task, place in tasks]
        if has_predictions and not (wanted or source.options.predicted):
            source.tally.note("nobody has annotated these tasks, so a model's predictions were read.", source.place())
    untouched = [place for (_, place), regions in zip(tasks, found, strict=True) if regions is None]
    if 0 < len(untouched) < len(tasks):
        source.tally.add("tasks that nobody has annotated, left out", untouched[0], len(untouched))
    source.options = replace(source.options, spans_field=None)
    kept = (
        (task, place, own)
        for (task, place), own in zip(tasks, found, strict=True)
        if own is not None or len(untouched) == len(tasks)
    )
    return read_records(
        source, [(take(task, "data", dict, place) | {_REGIONS: own or []}, place) for task, place, own in kept]
    )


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
