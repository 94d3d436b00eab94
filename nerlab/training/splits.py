"""The train, dev and test documents of a run."""

import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nerlab.corpus.datasets import SAMPLE, data_root, fetch
from nerlab.corpus.document import Document, Span
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.relabelling import parse_changes, relabel
from nerlab.corpus.schemes import UNKNOWN, WORD
from nerlab.corpus.source import ReadOptions
from nerlab.corpus.tasks import Task, task_of
from nerlab.errors import NerlabError, Place, Tally, log
from nerlab.features.recipe import Recipe
from nerlab.files import sha256
from nerlab.training.config import Data


@dataclass
class Splits:
    train: list[Document]
    dev: list[Document]
    test: list[Document]
    labels: list[str]
    unlabelled: list[str]  # of a model being fine-tuned, the labels that this data does not use
    task: Task
    spaced: bool
    about: dict[str, Any]  # the dataset's name, and each file's name and checksum


def _locate(data: Data, name: str) -> Path:
    if data.name == "files":
        return Path(name).expanduser()
    if data.name == "sample":
        if not (SAMPLE / name).is_file() or Path(name).name != name:
            raise NerlabError(f"to train on {name}, add data=files.")
        return SAMPLE / name
    if name not in data.checksums and data.checksums:
        raise NerlabError(f"{name} is not a file of data={data.name}. To use your own files, choose data=files.")
    return fetch(data_root(data.root) / data.name / name, data.url and f"{data.url}/{name}", data.checksums.get(name))


def _hold_out(documents: list[Document], share: float, place: Place) -> tuple[list[Document], list[Document]]:
    if len(documents) < 2:
        raise NerlabError("one sentence is too few to hold some out. Add more, or give data.dev=FILE.", place)
    count = min(max(1, round(share * len(documents))), len(documents) - 1)
    held = set(random.Random(0).sample(range(len(documents)), count))  # the same for every seed, so that runs compare
    log.info(f"No dev file: holding out {count:,} of {len(documents):,} training sentences (data.dev=FILE gives one)")
    return [d for n, d in enumerate(documents) if n not in held], [d for n, d in enumerate(documents) if n in held]


def _listed(value: str | list[str] | None) -> str:
    return ",".join(value) if isinstance(value, list) else (value or "").strip("[]")


def locate_all(data: Data, with_test: bool) -> dict[str, Path]:
    """Each split's file, downloaded if need be."""
    if data.train is None:
        raise NerlabError("data=files needs a training file. Add data.train=FILE.")
    names = {"train": data.train, "dev": data.dev, "test": data.test if with_test else None}
    return {split: _locate(data, name) for split, name in names.items() if name is not None}


def _as_words(documents: list[Document]) -> None:
    for document in documents:
        edges = document.tokens or [(span.start, span.end) for span in document.entities]
        document.entities = [Span(start, end, WORD, document.text[start:end]) for start, end in edges]


def _labels(documents: list[Document]) -> set[str]:
    return {span.label for document in documents for span in document.entities} - {UNKNOWN}


def load_splits(data: Data, paths: dict[str, Path], known: Recipe | None) -> Splits:
    """`known` is the recipe of a model that is being fine-tuned."""
    layout = data.format, data.encoding, known.spaced if known else data.spaces, data.token_column, data.tag_column
    options = ReadOptions(*layout, data.strict, tuple(filter(None, _listed(data.tag_names).split(","))), "data")
    documents: dict[str, list[Document]] = {"dev": [], "test": []}
    tally, place = Tally(), Place(str(paths["train"]))
    for split, path in paths.items():
        corpus = read_corpus(path, options)
        options = replace(options, spaces=corpus.spaced)  # the training file decides for all
        documents[split] = corpus.documents
        for what, (count, first) in corpus.tally.found.items():
            tally.add(what, first, count)
    everything = [*documents["train"], *documents["dev"], *documents["test"]]
    rename = data.rename if isinstance(data.rename, dict) else [data.rename or ""]
    relabel(everything, parse_changes(rename, [_listed(data.drop)]))
    task = known.task if known else task_of(documents["train"]) if data.task == "auto" else data.task
    if task == "segmentation":
        _as_words(everything)
    if data.dev is None:
        documents["train"], documents["dev"] = _hold_out(documents["train"], data.dev_share, place)
    if not (trained := _labels(documents["train"])):
        remedy = "Check the file, or name its layout with data.format or data.tag_column."
        raise NerlabError(f"the training sentences hold no entities. {remedy}", place)
    labels = trained.union(known.scheme.labels if known else ())
    if unlabelled := sorted(labels - trained - _labels(documents["dev"])):
        log.info(f"The new data has no {', '.join(unlabelled)}: the model keeps them, and they are not scored")
    for split in ("dev", "test"):
        for document in documents[split]:
            for label in (span.label for span in document.entities if span.label not in labels | {UNKNOWN}):
                tally.add(f"{split} entities labelled {label}, which train lacks, counted as missed", document.place)
    tally.warn()
    about = {"name": data.name, "files": {split: {"file": p.name, "sha256": sha256(p)} for split, p in paths.items()}}
    train, dev, test = (documents[split] for split in ("train", "dev", "test"))
    return Splits(train, dev, test, sorted(labels), unlabelled, task, bool(options.spaces), about)
