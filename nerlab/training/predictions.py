"""The predictions that a run keeps, so that runs can be compared sentence by sentence."""

import hashlib
import json
from collections.abc import Collection, Sequence
from pathlib import Path

from nerlab.corpus.files.json_text import dump
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import span_record
from nerlab.errors import Location, NerlabError
from nerlab.files import write_text
from nerlab.scoring.counts import Pair, span_pairs
from nerlab.training.folder import PREDICTIONS


def checksum_of(gold: Sequence[Document]) -> str:
    """Equal for two runs that were scored on the same sentences and labels."""
    described = [(document.text, sorted(span.key for span in document.entities)) for document in gold]
    return hashlib.sha256(ascii(described).encode()).hexdigest()[:16]


def write_predictions(
    folder: Path, split: str, gold: Sequence[Document], predicted: Sequence[Document], unscored: Collection[str]
) -> None:
    """nerlab's JSONL, with the spans that were scored. `gold` has the right ones, as [start, end, label]."""
    lines = []
    for document, (wanted, found) in zip(predicted, span_pairs(gold, predicted, unscored), strict=True):
        entities = [span_record(span) for span in document.entities if span.key in found]
        lines.append(dump({"text": document.text, "entities": entities, "gold": sorted(wanted)}) + "\n")
    write_text(folder / PREDICTIONS / f"{split}.jsonl", "".join(lines))


def read_predictions(folder: Path, split: str) -> list[Pair]:
    path = folder / PREDICTIONS / f"{split}.jsonl"
    try:
        records = [json.loads(line) for line in path.read_bytes().splitlines()]
        return [
            (
                set(map(tuple, record["gold"])),
                {(entity["start"], entity["end"], entity["label"]) for entity in record["entities"]},
            )
            for record in records
        ]
    except (OSError, ValueError, KeyError, TypeError):
        cause = "this run's predictions are missing or damaged"
        raise NerlabError(f"{cause}. Train it again, or leave out --baseline.", Location(str(path))) from None
