"""The train, dev and test documents of a run."""

import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nerlab.corpus.datasets import SAMPLE, data_root, fetch
from nerlab.corpus.document import Document
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.relabelling import parse_changes, relabel
from nerlab.corpus.schemes import UNKNOWN
from nerlab.corpus.source import ReadOptions
from nerlab.errors import NerlabError, Place, Tally, log
from nerlab.files import sha256
from nerlab.training.config import Data


@dataclass
class Splits:
    train: list[Document]
    dev: list[Document]
    test: list[Document]
    labels: list[str]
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


def load_splits(data: Data, with_test: bool) -> Splits:
    if data.train is None:
        raise NerlabError("data=files needs a training file. Add data.train=FILE.")
    names = {"train": data.train, "dev": data.dev, "test": data.test if with_test else None}
    layout = data.format, data.encoding, data.spaces, data.token_column, data.tag_column
    options = ReadOptions(
        *layout, data.strict, tuple(_listed(data.tag_names).split(",")) if data.tag_names else (), "data"
    )
    documents: dict[str, list[Document]] = {"dev": [], "test": []}
    files, tally = {}, Tally()
    for split, name in names.items():
        if name is not None:
            corpus = read_corpus(_locate(data, name), options)
            options = replace(options, spaces=corpus.spaced)  # the training file decides for all
            documents[split] = corpus.documents
            files[split] = {"file": corpus.path.name, "sha256": sha256(corpus.path)}
            for what, (count, first) in corpus.tally.found.items():
                tally.add(what, first, count)
    rename = data.rename if isinstance(data.rename, dict) else [data.rename or ""]
    relabel([*documents["train"], *documents["dev"], *documents["test"]], parse_changes(rename, [_listed(data.drop)]))
    if data.dev is None:
        documents["train"], documents["dev"] = _hold_out(documents["train"], data.dev_share, Place(data.train))
    labels = {span.label for document in documents["train"] for span in document.entities} - {UNKNOWN}
    if not labels:
        remedy = "Check the file, or name its layout with data.format or data.tag_column."
        raise NerlabError(f"the training sentences hold no entities. {remedy}", Place(data.train))
    for split in ("dev", "test"):
        for document in documents[split]:
            for span in document.entities:
                if span.label not in labels and span.label != UNKNOWN:
                    tally.add(
                        f"{split} entities labelled {span.label}, which train lacks, counted as missed", document.place
                    )
    tally.warn()
    about = {"name": data.name, "files": files}
    return Splits(documents["train"], documents["dev"], documents["test"], sorted(labels), bool(options.spaces), about)
