"""Each module drives one tool: `train(data, model, *options)` makes a model, and `load(model, threads)` a tagger.

They import nothing of one another's, so each can run in an environment of its own.
"""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

Spans = list[tuple[int, int, str]]
Tag = Callable[[list[str]], Any]  # from raw texts to the tool's own results, which its module's `spans` reads


def labelled(path: Path) -> list[tuple[str, Spans]]:
    records = map(json.loads, path.read_text("utf-8").splitlines())
    return [
        (row["text"], [(entity["start"], entity["end"], entity["label"]) for entity in row["entities"]])
        for row in records
    ]


def bio_tags(length: int, spans: Spans) -> list[str]:
    tags = ["O"] * length
    for start, end, label in spans:
        tags[start:end] = [f"B-{label}", *[f"I-{label}"] * (end - start - 1)]
    return tags


def bio_spans(tags: Sequence[str]) -> Spans:
    spans: Spans = []
    for place, tag in enumerate(tags):
        if tag == "O":
            continue
        if tag[0] == "I" and spans and spans[-1][1:] == (place, tag[2:]):
            spans[-1] = (spans[-1][0], place + 1, tag[2:])
        else:
            spans.append((place, place + 1, tag[2:]))
    return spans


def f1(gold: Iterable[Spans], found: Iterable[Spans]) -> float:
    wanted, given = ({(row, *span) for row, spans in enumerate(side) for span in spans} for side in (gold, found))
    return 2 * len(wanted & given) / max(len(wanted) + len(given), 1)
