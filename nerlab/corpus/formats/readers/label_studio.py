"""Label Studio: a list of tasks, or one task. Its JSON-MIN and CSV exports are plain records."""

import re
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import Any

from nerlab.corpus.files.json_text import is_json, records
from nerlab.corpus.files.pages import blocks_of
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Content, Draft
from nerlab.corpus.formats.records.shapes import Values
from nerlab.corpus.text.document import take
from nerlab.errors import Location, NerlabError, Unlabelled

_ADDRESS = re.compile(r"(/data/|(https?|s3|gs|azure-blob)://)\S+")
_TURN = "in a turn"  # marks a region of a <Paragraphs> task
_KEYS = {"annotations": ("annotations", "completions"), "predictions": ("predictions",)}  # for each layout


def _is_task(value: Any) -> bool:
    if not (isinstance(value, dict) and isinstance(value.get("data"), dict)):
        return False
    return len(value) == 1 or any(key in value for keys in _KEYS.values() for key in keys)


def sniff(source: Source) -> bool:
    if not (is_json(source) and '"data"' in source.text):
        return False
    return any(_is_task(task) for task, _ in islice(records(source), 20))


def _entries(task: dict[str, Any], layout: str, place: Location) -> list[dict[str, Any]]:
    """A task's annotations or predictions, but for those that were cancelled."""
    rest = dict(task) if isinstance(task, dict) else task
    entries = [entry for key in _KEYS[layout] for entry in take(rest, key, list, place, [])]
    return [entry for entry in entries if isinstance(entry, dict) and not entry.get("was_cancelled")]


def _regions(source: Source, entries: list[dict[str, Any]], place: Location) -> list[Any]:
    """From the annotation marked as ground truth, or else the latest."""
    if not entries:
        return []
    if len(entries) > 1:
        source.diagnostics.add("tasks annotated more than once, read from the ground truth or the latest", place)
    chosen = next((entry for entry in entries if entry.get("ground_truth")), entries[-1])
    regions = []
    for result in take(chosen, "result", list, place, []):
        value = take(result, "value", dict, place, {})
        if "hypertextlabels" in value:
            value["labels"] = value.pop("hypertextlabels")
        if "paragraphlabels" in value:
            value |= {"labels": value.pop("paragraphlabels"), _TURN: True}
        if "labels" not in value:
            source.diagnostics.add("results that are not labelled spans (relations, choices), left out", place)
        for label in take(value, "labels", list, place, []):
            regions.append(value | {"labels": label, "score": result.get("score")})
    return regions


def _refuse_address(data: dict[str, Any], place: Location) -> None:
    """A project that imported whole files exports where they are, not what they say."""
    strings = [value for value in data.values() if isinstance(value, str)]
    if strings and all(map(_ADDRESS.fullmatch, strings)):
        remedy = 'Put each file\'s text in its task, or import the files again with valueType="text".'
        raise NerlabError(f"this task holds the address {strings[0]}, not the text. {remedy}", place)


def _visible(source: Source, data: dict[str, Any], regions: list[Any], place: Location) -> tuple[Any, list[Any]]:
    """A <HyperText> task as its visible text, and its regions by their `globalOffsets`, which count that."""
    key = next((key for key, value in data.items() if isinstance(value, str) and "</" in value), None)
    offsets = [region.get("globalOffsets") for region in regions]
    if key is None or not all(isinstance(pair, dict) for pair in offsets):
        cause = "this task is HTML, and its spans have no globalOffsets"
        raise NerlabError(f"{cause}. Export it from a newer version.", place)
    source.diagnostics.add("tasks that hold HTML, read as their visible text", place)
    spans = [
        {name: region.get(name) for name in ("text", "labels", "score")} | pair
        for region, pair in zip(regions, offsets, strict=True)
    ]
    return data | {key: "".join(text for _, text in blocks_of(data[key]))}, spans


def _as_one_text(data: dict[str, Any], regions: list[Any], place: Location) -> tuple[Any, list[Any]]:
    """A <Paragraphs> task with a line for each turn. A region's `start` and `end` count turns."""
    try:
        turns = [turn["text"] for turn in next(value for value in data.values() if isinstance(value, list))]
        origins = list(accumulate((len(turn) + 1 for turn in turns), initial=0))
        spans = [
            {
                "start": origins[int(region["start"])] + region["startOffset"],
                "end": origins[int(region["end"])] + region["endOffset"],
                "labels": region["labels"],
            }
            for region in regions
        ]
    except (StopIteration, KeyError, TypeError, ValueError, IndexError):
        raise NerlabError(
            "this task's paragraphs cannot be read. Give each its text under the key `text`.", place
        ) from None
    return {"text": "\n".join(turns)}, spans


@dataclass
class _Tasks:
    tasks: list[tuple[Any, Location]]

    def infer(self, draft: Draft) -> None:
        """Predictions are read only from a file that has no annotations, or when they are asked for."""
        given = draft.schema
        is_asked = given.layout is not None or given.spans_field == "predictions"
        is_annotated = any(_entries(task, "annotations", place) for task, place in self.tasks)
        has_predictions = any(task.get("predictions") for task, _ in self.tasks)
        is_predicted = given.spans_field == "predictions" or (has_predictions and not is_annotated)
        draft.choose("layout", _KEYS, "predictions" if is_predicted else "annotations")
        if is_asked or not has_predictions:
            return
        if is_annotated:
            draft.pass_over("the field 'predictions', which is a model's,", "spans_field", "predictions")
        elif not given.predicted:
            draft.source.note("nobody has annotated these tasks, so a model's predictions were read.")
            draft.is_drafts = True

    def _annotated(self, source: Source, schema: Schema) -> list[tuple[Any, Location, list[dict[str, Any]]]]:
        """Return each task that somebody has annotated, with its place and its annotations."""
        tasks = [(task, place, _entries(task, str(schema.layout), place)) for task, place in self.tasks]
        untouched = [place for _, place, entries in tasks if not entries]
        if len(untouched) == len(tasks) and not schema.predicted:
            raise Unlabelled("nobody has annotated these tasks. Label some, and export them again.", source.place())
        if untouched and not schema.predicted:
            source.diagnostics.add("tasks that nobody has annotated, left out", untouched[0], len(untouched))
            return [(task, place, entries) for task, place, entries in tasks if entries]
        return tasks

    def read(self, source: Source, schema: Schema) -> Content:
        """Return each task's data, with its regions as one more field."""
        tasks = self._annotated(source, schema)
        found = [_regions(source, entries, place) for _, place, entries in tasks]
        is_html = any("startOffset" in region for regions in found for region in regions)
        is_dialogue = any(_TURN in region for regions in found for region in regions)
        values = []
        for (task, place, _), regions in zip(tasks, found, strict=True):
            data = take(task, "data", dict, place)
            if regions:
                _refuse_address(data, place)
            if is_dialogue:
                data, regions = _as_one_text(data, regions, place)
            elif is_html:
                data, regions = _visible(source, data, regions, place)
            values.append((data | {schema.spans_field or "entities": regions}, place))
        return Values(values)


def _place_of(task: Any, place: Location) -> Location:
    has_id = isinstance(task, dict) and task.get("id") is not None
    return place._replace(task=str(task["id"])) if has_id else place


def read(source: Source, schema: Schema) -> Content:
    values = list(records(source))
    if not any(_is_task(value) for value, _ in values):
        return Values(values)
    return _Tasks([(task, _place_of(task, place)) for task, place in values])
