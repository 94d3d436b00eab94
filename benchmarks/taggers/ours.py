"""nerlab, through `predict`."""

from pathlib import Path

import nerlab
from benchmarks.taggers import Spans, Tag


def train(data: Path, model: Path, *overrides: str) -> None:
    files = ["data=files", f"data.train={data}/train.jsonl", f"data.dev={data}/dev.jsonl"]
    run = nerlab.train(*files, *overrides, "trainer.threads=1", f"run_dir={model}-run")
    nerlab.export(run, model)


def load(model: str, threads: int) -> Tag:
    return nerlab.load(model, threads=threads).predict


def spans(documents: list[nerlab.Document]) -> list[Spans]:
    return [[span.key for span in document.entities] for document in documents]
