"""The train, dev and test documents of a run."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nerlab.corpus.datasets import SAMPLE, data_root, fetch, unpacked
from nerlab.corpus.document import Document, Span
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.relabelling import parse_changes, relabel
from nerlab.corpus.schemes import UNKNOWN, WORD
from nerlab.corpus.source import FIELD_OPTIONS, ReadOptions
from nerlab.corpus.tasks import Task, task_of
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import NerlabError, Place, Tally, log
from nerlab.files import sha256
from nerlab.settings import PositiveInt, Probability

Source = Path | list[Document]


@dataclass
class Data:
    """The `data.*` keys. Their meanings and defaults are in `configs/data/files.yaml`."""

    name: str
    train: str | None
    dev: str | None
    test: str | None
    root: str | None
    url: str | None
    checksums: dict[str, str]
    format: str | None
    encoding: str | None
    spaces: bool | None
    token_column: int | None
    tag_column: int | None
    tag_names: str | list[str] | None
    strict: bool
    rename: str | dict[str, str] | None
    drop: str | list[str] | None
    task: Literal["auto", "ner", "segmentation", "pos"]
    columns: list[str]
    unit: Literal["auto", "char", "token"]
    max_length: PositiveInt
    dev_share: Probability
    unlabelled: str | None = None
    text_field: str | None = None
    spans_field: str | None = None
    label_field: str | None = None
    offsets: str | list[str] | None = None


class Known(NamedTuple):
    """What a trained model has already decided about its data."""

    task: Task
    spaced: bool
    labels: tuple[str, ...]


@dataclass
class Splits:
    train: list[Document]
    dev: list[Document]
    test: list[Document]
    labels: list[str]
    unlabelled: list[str]  # of a trained model, the labels that this data does not use
    task: Task
    spaced: bool
    about: dict[str, Any]  # the dataset's name, and each file's name and checksum
    silver: list[Document] = field(default_factory=list)  # raw text with a teacher's labels
    repeats: int = 1  # how often an epoch goes through `train`, beside `silver`


def _locate(data: Data, name: str) -> Path:
    """`a.zip/b` is the file b in that archive."""
    if (parts := name.partition(".zip/"))[1] and not Path(name).expanduser().exists():
        return unpacked(_locate(data, parts[0] + ".zip"), parts[2])
    if data.name == "files":
        return Path(name).expanduser()
    if data.name == "sample":
        if not (SAMPLE / name).is_file() or Path(name).name != name:
            raise NerlabError(f"to train on {name}, add data=files.")
        return SAMPLE / name
    if name not in data.checksums and data.checksums:
        raise NerlabError(f"{name} is not a file of data={data.name}. To use your own files, choose data=files.")
    return fetch(data_root(data.root) / data.name / name, data.url and f"{data.url}/{name}", data.checksums.get(name))


def _hold_out(documents: list[Document], share: float, place: Place | None) -> tuple[list[Document], list[Document]]:
    if len(documents) < 2:
        raise NerlabError("one sentence is too few to hold some out. Add more, or give data.dev=FILE.", place)
    count = min(max(1, round(share * len(documents))), len(documents) - 1)
    held = set(random.Random(0).sample(range(len(documents)), count))  # the same for every seed, so that runs compare
    log.info(f"No dev file: holding out {count:,} of {len(documents):,} training sentences (data.dev=FILE gives one)")
    return [d for n, d in enumerate(documents) if n not in held], [d for n, d in enumerate(documents) if n in held]


def _listed(value: str | list[str] | None) -> str:
    return ",".join(value) if isinstance(value, list) else (value or "").strip("[]")


def locate_all(data: Data) -> dict[str, Path]:
    """Each split's file, downloaded if need be."""
    names = {"train": data.train, "dev": data.dev, "test": data.test}
    return {split: _locate(data, name) for split, name in names.items() if name is not None}


def _as_words(documents: list[Document]) -> None:
    for document in documents:
        edges = document.tokens or [(span.start, span.end) for span in document.entities]
        document.entities = [Span(start, end, WORD, document.text[start:end]) for start, end in edges]


def _labels(documents: list[Document]) -> set[str]:
    return {span.label for document in documents for span in document.entities} - {UNKNOWN}


def _copied(document: Document, name: str, strict: bool, tally: Tally) -> Document:
    """A copy of a caller's document, without the spans that do not lie in its text."""
    spans = []
    for span in document.entities:
        if 0 <= span.start < span.end <= len(document.text):
            spans.append(replace(span))
        elif strict:
            cause = f"the span {span.start}–{span.end} does not fit a text of {len(document.text)} characters"
            raise NerlabError(f"{cause}. Mend it, or leave strict out.", Place(name))
        else:
            tally.add("spans that do not fit their text, left out", Place(name))
    return replace(document, entities=spans)


def read_splits(
    data: Data, sources: Mapping[str, Source], spaced: bool | None, tally: Tally
) -> tuple[dict[str, list[Document]], bool]:
    """The first split decides for all whether tokens join with spaces."""
    names = tuple(filter(None, _listed(data.tag_names).split(",")))
    options = ReadOptions(
        data.format, data.encoding, spaced, data.token_column, data.tag_column, data.strict, names, "data"
    )
    options = replace(options, **{name: _listed(getattr(data, name)) or None for name in FIELD_OPTIONS})  # type: ignore[arg-type]
    documents: dict[str, list[Document]] = {"train": [], "dev": [], "test": []}
    for split, source in sources.items():
        if isinstance(source, list):  # the caller's own, which relabelling must not change
            documents[split] = [
                _copied(document, f"{split}[{n}]", data.strict, tally) for n, document in enumerate(source)
            ]
            options = replace(options, spaces=is_spaced(source) if options.spaces is None else options.spaces)
            continue
        log.info((corpus := read_corpus(source, options)).describe())
        options, documents[split] = replace(options, spaces=corpus.spaced), corpus.documents
        for what, (count, first) in corpus.tally.found.items():
            tally.add(what, first, count)
    return documents, bool(options.spaces)


def load_splits(data: Data, sources: Mapping[str, Source], known: Known | None = None) -> Splits:
    """Only a trained model can do without a training split."""
    if "train" not in sources and not known:
        raise NerlabError("data=files needs a training file. Add data.train=FILE.")
    tally, place = Tally(), Place(str(path)) if isinstance(path := sources.get("train"), Path) else None
    documents, spaced = read_splits(data, sources, known.spaced if known else data.spaces, tally)
    everything = [*documents["train"], *documents["dev"], *documents["test"]]
    rename = data.rename if isinstance(data.rename, dict) else [data.rename or ""]
    relabel(everything, parse_changes(rename, [_listed(data.drop)]))
    task = known.task if known else task_of(documents["train"]) if data.task == "auto" else data.task
    if task == "segmentation":
        _as_words(everything)
    if "train" in sources and "dev" not in sources:
        documents["train"], documents["dev"] = _hold_out(documents["train"], data.dev_share, place)
    if not (trained := _labels(documents["train"])) and "train" in sources:
        remedy = "Check the file, or name its layout with data.format or data.tag_column."
        raise NerlabError(f"the training sentences hold no entities. {remedy}", place)
    labels = trained.union(known.labels if known else ())
    if unlabelled := sorted(labels - trained - _labels(documents["dev"])) if trained else []:
        log.info(f"The new data has no {', '.join(unlabelled)}: the model keeps them, and they are not scored")
    for split in ("dev", "test"):
        for document in documents[split]:
            for label in (span.label for span in document.entities if span.label not in labels | {UNKNOWN}):
                tally.add(f"{split} entities labelled {label}, which train lacks, counted as missed", document.place)
    tally.warn()
    files = {split: {"file": p.name, "sha256": sha256(p)} for split, p in sources.items() if isinstance(p, Path)}
    train, dev, test = (documents[split] for split in ("train", "dev", "test"))
    return Splits(train, dev, test, sorted(labels), unlabelled, task, spaced, {"name": data.name, "files": files})
