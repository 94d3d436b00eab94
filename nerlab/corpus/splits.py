"""The train, dev and test documents of a run."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nerlab.corpus.datasets import SAMPLE, data_root, fetch, unpacked
from nerlab.corpus.document import Document, Span
from nerlab.corpus.reading import read_corpus
from nerlab.corpus.relabelling import Changes, parse_changes, relabel
from nerlab.corpus.schema import Schema
from nerlab.corpus.schemes import UNKNOWN, WORD
from nerlab.corpus.silver import answered, gold_repeats, new_texts
from nerlab.corpus.tasks import Task, task_of
from nerlab.corpus.tokenising import is_spaced
from nerlab.errors import Diagnostics, Location, NerlabError, log
from nerlab.files import sha256
from nerlab.settings import PositiveInt, Probability

Source = Path | list[Document]
_MOST_SILVER_DEV = 1000  # documents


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
    schema: str | None = None
    silver: str | None = None
    miss_rate: Probability | Literal["auto"] = 0

    @property
    def changes(self) -> Changes:
        """What `rename` and `drop` ask for."""
        rename = self.rename if isinstance(self.rename, dict) else [self.rename or ""]
        return parse_changes(rename, [_listed(self.drop)])

    @property
    def reading(self) -> Schema:
        return Schema(
            format=self.format,
            encoding=self.encoding,
            spaces=self.spaces,
            token_column=self.token_column,
            tag_column=self.tag_column,
            strict=self.strict,
            tag_names=tuple(filter(None, _listed(self.tag_names).split(","))),
            config_group="data",
            text_field=self.text_field,
            spans_field=self.spans_field,
            label_field=self.label_field,
            offsets=_listed(self.offsets) or None,
        ).completed_from(self.schema)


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
    miss_rate: float = 0  # the share of entities that the silver labels lack
    dev_is_silver: bool = False  # then a score on dev is only agreement with the teacher

    @property
    def known(self) -> Known:
        return Known(self.task, self.spaced, tuple(self.labels))

    @property
    def repeated_gold(self) -> list[Document]:
        """What an epoch has of `train`, beside `silver`."""
        return self.train * gold_repeats(self.train, self.silver)

    def add_silver(self, documents: list[Document], dev_share: float) -> None:
        """Gold decides the labels, where there is any. Without a gold dev set, part of these serves as one."""
        if not self.train:
            self.labels = sorted({*self.labels, *_labels(documents)})
        if extra := _labels(documents) - set(self.labels):
            log.warning(f"the teacher's labels that train lacks are left out: {', '.join(sorted(extra))}")
            for document in documents:
                document.entities = [span for span in document.entities if span.label not in extra]
        if not self.train and not _labels(self.silver + documents):
            raise NerlabError("the teacher found no entities in this text. Check it with `nerlab predict`.")
        if not self.dev:
            share = min(dev_share, _MOST_SILVER_DEV / max(len(documents), 1))
            documents, self.dev = _hold_out(documents, share, None)
            self.dev_is_silver = True
        self.silver = self.silver + documents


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


def _hold_out(documents: list[Document], share: float, place: Location | None) -> tuple[list[Document], list[Document]]:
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
    found = {split: _locate(data, name) for split, name in names.items() if name is not None}
    return found | ({"silver": Path(data.silver).expanduser()} if data.silver else {})


def _as_words(documents: list[Document]) -> None:
    for document in documents:
        edges = document.tokens or [(span.start, span.end) for span in document.entities]
        document.entities = [Span(start, end, WORD, document.text[start:end]) for start, end in edges]


def _labels(documents: list[Document]) -> set[str]:
    return {span.label for document in documents for span in document.entities} - {UNKNOWN}


def _copied(document: Document, name: str, strict: bool, diagnostics: Diagnostics) -> Document:
    """A copy of a caller's document, without the spans that do not lie in its text."""
    spans = []
    for span in document.entities:
        if 0 <= span.start < span.end <= len(document.text):
            spans.append(replace(span))
        elif strict:
            cause = f"the span {span.start}–{span.end} does not fit a text of {len(document.text)} characters"
            raise NerlabError(f"{cause}. Mend it, or leave strict out.", Location(name))
        else:
            diagnostics.add("spans that do not fit their text, left out", Location(name))
    return replace(document, entities=spans)


def read_splits(
    data: Data, sources: Mapping[str, Source], spaced: bool | None, diagnostics: Diagnostics
) -> tuple[dict[str, list[Document]], bool]:
    """The first split decides for all whether tokens join with spaces."""
    options = data.reading if spaced is None else replace(data.reading, spaces=spaced)
    documents: dict[str, list[Document]] = {"train": [], "dev": [], "test": [], "silver": []}
    for split, source in sources.items():
        if isinstance(source, list):  # the caller's own, which relabelling must not change
            documents[split] = [
                _copied(document, f"{split}[{n}]", data.strict, diagnostics) for n, document in enumerate(source)
            ]
            options = replace(options, spaces=is_spaced(source) if options.spaces is None else options.spaces)
            continue
        is_apart = split == "silver" and "train" in sources  # the data.* keys describe the gold files
        corpus = read_corpus(source, Schema(spaces=options.spaces) if is_apart else options)
        log.info(corpus.describe())
        options = replace(options, spaces=corpus.spaced)
        documents[split] = answered(corpus.documents, diagnostics)
        for what, (count, first) in corpus.diagnostics.found.items():
            diagnostics.add(what, first, count)
    return documents, bool(options.spaces)


def held_out_documents(data: Data, splits: Splits) -> list[Document]:
    """Dev and test. The test split must not be learnt even in a run that does not score it."""
    if splits.test or not data.test:
        return splits.dev + splits.test
    return splits.dev + read_splits(data, {"test": _locate(data, data.test)}, splits.spaced, Diagnostics())[0]["test"]


def _count_unknown_labels(splits: Splits, diagnostics: Diagnostics) -> None:
    for split in ("dev", "test"):
        for document in getattr(splits, split):
            for label in (span.label for span in document.entities if span.label not in (*splits.labels, UNKNOWN)):
                diagnostics.add(
                    f"{split} entities labelled {label}, which train lacks, counted as missed", document.place
                )


def load_splits(
    data: Data, sources: Mapping[str, Source], known: Known | None = None, *, with_test: bool = True
) -> Splits:
    """Read a run's files. Only a trained model, or a student, can do without a training split."""
    if not (known or data.unlabelled or "train" in sources or "silver" in sources):
        raise NerlabError("data=files needs a training file. Add data.train=FILE.")
    sources = {name: sources[name] for name in ("train", "silver", "dev", *["test"] * with_test) if name in sources}
    diagnostics = Diagnostics()
    place = Location(str(path)) if isinstance(path := sources.get("train"), Path) else None
    documents, spaced = read_splits(data, sources, known.spaced if known else data.spaces, diagnostics)
    everything = [document for split in documents.values() for document in split]
    relabel(everything, data.changes, data.changes if data.unlabelled else ())  # a teacher may have the others
    task = known.task if known else data.task
    if task == "auto":
        task = task_of(documents["train"] or documents["silver"])
    if task == "segmentation":
        _as_words(everything)
    train = documents["train"]
    dev = documents["dev"]
    if "train" in sources and "dev" not in sources:
        train, dev = _hold_out(train, data.dev_share, place)
    if not (trained := _labels(train)) and "train" in sources:
        remedy = "Check the file, or name its layout with data.format or data.tag_column."
        raise NerlabError(f"the training sentences hold no entities. {remedy}", place)
    labels = trained.union(known.labels if known else ())
    if unlabelled := sorted(labels - trained - _labels(dev)) if trained else []:
        log.info(f"The new data has no {', '.join(unlabelled)}: the model keeps them, and they are not scored")
    files = {split: {"file": p.name, "sha256": sha256(p)} for split, p in sources.items() if isinstance(p, Path)}
    about = {"name": data.name, "files": files}
    splits = Splits(train, dev, documents["test"], sorted(labels), unlabelled, task, spaced, about)
    if data.miss_rate != "auto":
        splits.miss_rate = data.miss_rate
    if "silver" in sources:
        silver = new_texts(documents["silver"], held_out_documents(data, splits), train, diagnostics)
        splits.add_silver(silver, data.dev_share)
    if splits.labels:
        _count_unknown_labels(splits, diagnostics)
    diagnostics.warn()
    return splits
