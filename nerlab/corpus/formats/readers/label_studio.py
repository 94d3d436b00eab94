"""Label Studio: a list of tasks, or one task. Its JSON-MIN and CSV exports are plain records."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from nerlab.corpus.document import Document
from nerlab.corpus.formats.json_text import is_json, records, take
from nerlab.corpus.formats.records.documents import read_records
from nerlab.corpus.pages import blocks_of
from nerlab.corpus.source import Source
from nerlab.errors import Location, NerlabError

_ADDRESS = re.compile(r"(/data/|(https?|s3|gs|azure-blob)://)\S+")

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


def _regions(source: Source, task: dict[str, Any], keys: Iterable[str], place: Location) -> list[Any] | None:
    """From the annotation marked as ground truth, or else the latest."""
    entries = [entry for key in keys for entry in take(task, key, list, place, []) if isinstance(entry, dict)]
    if not (entries := [entry for entry in entries if not entry.get("was_cancelled")]):
        return None
    if len(entries) > 1:
        source.diagnostics.add("tasks annotated more than once, read from the ground truth or the latest", place)
    regions = []
    for result in take(
        next((entry for entry in entries if entry.get("ground_truth")), entries[-1]), "result", list, place, []
    ):
        value = take(result, "value", dict, place, {})
        if "hypertextlabels" in value:
            value["labels"] = value.pop("hypertextlabels")
        if "labels" in value:
            regions += [
                value | {"labels": label, "score": result.get("score")} for label in take(value, "labels", list, place)
            ]
        else:
            source.diagnostics.add("results that are not labelled spans (relations, choices), left out", place)
    return regions


def _refuse_address(source: Source, data: dict[str, Any], place: Location) -> None:
    """A project that imported whole files exports where they are, not what they say."""
    strings = [value for value in data.values() if isinstance(value, str)]
    if strings and all(map(_ADDRESS.fullmatch, strings)):
        remedy = 'Put each file\'s text in its task, or import the files again with valueType="text".'
        raise NerlabError(f"this task holds the address {strings[0]}, not the text. {remedy}", place)


def _visible(source: Source, data: dict[str, Any], regions: list[Any], place: Location) -> dict[str, Any]:
    """A <HyperText> task as its visible text, which is what its `globalOffsets` count."""
    key = next((key for key, value in data.items() if isinstance(value, str) and "</" in value), None)
    offsets = [region.get("globalOffsets") for region in regions]
    if key is None or not all(isinstance(pair, dict) for pair in offsets):
        raise NerlabError(
            "this task is HTML, and its spans have no globalOffsets. Export it from a newer version.", place
        )
    source.diagnostics.add("tasks that hold HTML, read as their visible text", place)
    spans = [
        {name: region.get(name) for name in ("text", "labels", "score")} | pair
        for region, pair in zip(regions, offsets, strict=True)
    ]
    return data | {key: "".join(text for _, text in blocks_of(data[key])), _REGIONS: spans}


def _records(source: Source, tasks: list[tuple[dict[str, Any], Location, list[Any]]]) -> Iterator[tuple[Any, Location]]:
    is_html = any("startOffset" in region for _, _, regions in tasks for region in regions)
    for task, place, regions in tasks:
        data = take(task, "data", dict, place)
        if regions:
            _refuse_address(source, data, place)
        yield _visible(source, data, regions, place) if is_html else data | {_REGIONS: regions}, place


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
            source.diagnostics.note(
                "nobody has annotated these tasks, so a model's predictions were read.", source.place()
            )
    untouched = [place for (_, place), regions in zip(tasks, found, strict=True) if regions is None]
    if 0 < len(untouched) < len(tasks):
        source.diagnostics.add("tasks that nobody has annotated, left out", untouched[0], len(untouched))
    source.options = replace(source.options, spans_field=None)
    kept = [
        (task, place, regions or [])
        for (task, place), regions in zip(tasks, found, strict=True)
        if regions is not None or len(untouched) == len(tasks)
    ]
    documents = read_records(source, list(_records(source, kept)))
    source.inferred.pop("spans_field", None)  # which is none of the file's own fields
    return documents
