"""The train, dev and test documents of a run."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import refuse_ignored
from nerlab.corpus.splits import sampling
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.splits.locating import labelled_files, listed, locate_all
from nerlab.corpus.splits.parts import (
    Part,
    Source,
    are_one_file,
    checksums,
    documents_of,
    labels_of,
    learnt_checksums,
    mark_silence,
    read_part,
    refuse_silence,
)
from nerlab.corpus.splits.silver import gold_repeats, new_texts
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.relabelling import relabel
from nerlab.corpus.text.schemes import UNKNOWN, WORD
from nerlab.corpus.text.spans import Span
from nerlab.corpus.text.tasks import Task, task_of
from nerlab.errors import Diagnostics, Location, NerlabError, log

_MOST_SILVER_DEV = 1000  # documents
_ORDER = ("train", "silver", "dev", "test")  # of reading; the first file decides whether tokens join with spaces


class Known(NamedTuple):
    """What a trained model has already decided about its data."""

    task: Task
    spaced: bool
    labels: tuple[str, ...]


def unscored_labels(inherited: Collection[str], gold: Sequence[Document]) -> set[str]:
    """Return those of a fine-tuned model's `inherited` labels that `gold` never uses. Nobody looked for them there."""
    return set(inherited) - labels_of(gold) if inherited else set()


@dataclass
class Splits:
    train: list[Document]
    dev: list[Document]
    test: list[Document]
    labels: list[str]
    unlabelled: list[str]  # of a trained model, the labels that this data does not use
    task: Task
    spaced: bool
    about: dict[str, Any]  # the dataset's name and terms, and each split's files and checksum
    silver: list[Document] = field(default_factory=list)  # raw text with a teacher's labels
    miss_rate: float = 0  # the share of entities that the silver labels lack
    dev_is_silver: bool = False  # then a score on dev is only agreement with the teacher
    dev_is_train: bool = False  # then a score on dev is a training score
    filled: set[str] | None = None  # those of `unlabelled` that the trained model has added to the training text
    test_names: list[str] = field(default_factory=list)  # for each test document, its file or its dataset
    withheld: list[Document] = field(default_factory=list)  # of dev and test files, those that this run does not score

    @property
    def known(self) -> Known:
        return Known(self.task, self.spaced, tuple(self.labels))

    @property
    def held_out(self) -> list[Document]:
        """What must never be learnt from."""
        return self.dev + self.test + self.withheld

    def unscored(self, gold: Sequence[Document]) -> set[str]:
        return unscored_labels(self.unlabelled, gold)

    def epoch(self, gold_share: float) -> list[Document]:
        """The gold documents, repeated until they are about that share of it, and then the silver ones."""
        return self.train * gold_repeats(self.train, self.silver, gold_share) + self.silver

    def add_silver(self, documents: list[Document], dev_share: float) -> None:
        """Gold decides the labels, where there is any. Without a gold dev set, part of these serves as one."""
        if not self.train:
            self.labels = sorted({*self.labels, *labels_of(documents)})
        if extra := labels_of(documents) - set(self.labels):
            log.warning(f"the teacher's labels that train lacks are left out: {', '.join(sorted(extra))}")
            for document in documents:
                document.entities = [span for span in document.entities if span.label not in extra]
        if not self.train and not labels_of(self.silver + documents):
            raise NerlabError("the teacher found no entities in this text. Check it with `nerlab predict`.")
        if not self.dev:
            share = min(dev_share, _MOST_SILVER_DEV / max(len(documents), 1))
            documents, self.dev = sampling.hold_out(documents, share, None)
            self.dev_is_silver = True
        self.silver = self.silver + documents


def _as_words(documents: list[Document]) -> None:
    for document in documents:
        edges = document.tokens or [(span.start, span.end) for span in document.entities]
        document.entities = [Span(start, end, WORD, document.text[start:end]) for start, end in edges]


def _is_published(data: Data, lists: Mapping[str, list[Document]]) -> bool:
    return not lists and all(dataset.published_split for dataset in data.datasets)


def _sources(data: Data, lists: Mapping[str, list[Document]], with_test: bool) -> list[dict[str, Sequence[Source]]]:
    """For each dataset, the sources of its splits. Training text must be kept clear even of an unscored test set."""
    found: list[dict[str, Sequence[Source]]] = [dict(locate_all(dataset)) for dataset in data.datasets]
    if data.silver:
        found[0]["silver"] = labelled_files(listed(data.silver))
    found[0] |= {split: [documents] for split, documents in lists.items()}
    if _is_published(data, lists) and not (with_test or data.unlabelled or "silver" in found[0]):
        found = [{split: paths for split, paths in sources.items() if split != "test"} for sources in found]
    return found


def _read(data: Data, sources: Mapping[str, Sequence[Source]], spaced: bool | None, notes: Diagnostics) -> list[Part]:
    """One dataset."""
    parts = []
    options = data.reading if spaced is None else replace(data.reading, spaces=spaced)
    for split in _ORDER:
        is_apart = split == "silver" and "train" in sources  # the data.* keys describe the gold files
        for source in sources.get(split, ()):
            schema = Schema(spaces=options.spaces) if is_apart else options
            parts.append(read_part(split, source, "files" if split == "silver" else data.name, schema, notes))
            options = replace(options, spaces=parts[-1].spaced)
    refuse_ignored(
        [part.corpus for part in parts if part.corpus and not (part.split == "silver" and "train" in sources)]
    )
    return parts


def _read_all(
    data: Data, sources: Sequence[Mapping[str, Sequence[Source]]], known: Known | None, notes: Diagnostics
) -> list[list[Part]]:
    """Each dataset's parts, with their labels changed as its settings ask."""
    spaced = known.spaced if known else data.spaces
    datasets = []
    for dataset, paths in zip(data.datasets, sources, strict=True):
        datasets.append(_read(dataset, paths, spaced, notes))
        spaced = datasets[-1][0].spaced if datasets[-1] else spaced
    anywhere = labels_of(document for parts in datasets for document in documents_of(parts))
    for dataset, parts in zip(data.datasets, datasets, strict=True):
        teachers = dataset.changes if data.unlabelled else ()  # a teacher may have the others
        relabel(documents_of(parts), dataset.changes, {*anywhere, *teachers})
    return datasets


def _place(parts: Sequence[Part]) -> Location | None:
    return next((Location(str(part.path)) for part in parts if part.split == "train" and part.path), None)


def _train_and_dev(data: Data, datasets: Sequence[Sequence[Part]]) -> tuple[list[Document], list[Document]]:
    if data.folds:
        whole = [document for parts in datasets for document in documents_of(parts, "train")]
        return sampling.hold_out_fold(whole, data.folds, data.fold)
    if data.fold != 1:
        raise NerlabError("data.fold chooses among the parts of a cross-validation. Add data.folds=5.")
    train = []
    dev = []
    for dataset, parts in zip(data.datasets, datasets, strict=True):
        splits = {part.split for part in parts}
        pair = documents_of(parts, "train"), documents_of(parts, "dev")
        if "train" in splits and "dev" not in splits:
            pair = sampling.hold_out(pair[0], dataset.dev_share, _place(parts))
        train += pair[0]
        dev += pair[1]
    return train, dev


def _unscored_only(train: list[Document], held_out: list[Document], place: Location | None) -> list[Document]:
    """Return the training documents without any text that will be scored."""
    kept = sampling.without_copies(train, held_out)
    if train and not kept:
        raise NerlabError("every training text is in dev or test too. Give those splits other texts.", place)
    if len(kept) < len(train):
        log.info(f"Left out of train, since dev or test has the same text: {len(train) - len(kept):,} documents")
    return kept


def _count_unknown_labels(splits: Splits, diagnostics: Diagnostics) -> None:
    for split in ("dev", "test"):
        for document in getattr(splits, split):
            for label in (span.label for span in document.entities if span.label not in (*splits.labels, UNKNOWN)):
                what = f"{split} entities labelled {label}, which train lacks, counted as missed"
                diagnostics.add(what, document.place)


def _about(data: Data, parts: Sequence[Part]) -> dict[str, Any]:
    terms = {dataset.name: dataset.terms for dataset in data.datasets if dataset.terms}
    return {"name": data.name, "files": checksums(parts)} | ({"terms": terms} if terms else {})


def _is_dev_train(data: Data, parts: Sequence[Part], documents: list[Document]) -> bool:
    """Tell whether the user gave one file as train and dev, or so little that no text can be held out."""
    has_one_text = not documents_of(parts, "dev") and sampling.are_copies(documents)
    return (are_one_file(parts, "train", "dev") or has_one_text) and not data.folds


def _withheld(data: Data, parts: Sequence[Part], with_test: bool) -> list[Document]:
    """Return the held-out documents that this run does not score."""
    withheld = [] if with_test else documents_of(parts, "test")
    if data.folds and not are_one_file(parts, "train", "dev"):
        withheld += documents_of(parts, "dev")
    return withheld


def _labels(
    parts: Sequence[Part], train: list[Document], dev: list[Document], known: Known | None
) -> tuple[set[str], list[str]]:
    """Return the model's labels, and those among them that it inherits and that neither train nor dev has."""
    trained = labels_of(train)
    if not trained and any(part.split == "train" for part in parts):
        remedy = "Check the file, or name its layout with data.format or data.tag_column."
        raise NerlabError(f"the training sentences hold no entities. {remedy}", _place(parts))
    labels = trained.union(known.labels if known else ())
    unlabelled = sorted(labels - trained - labels_of(dev)) if trained else []
    if unlabelled:
        log.info(f"The new data has no {', '.join(unlabelled)}: the model keeps them, and only test can score them")
    return labels, unlabelled


def _are_spaced(data: Data, parts: Sequence[Part], known: Known | None) -> bool:
    if parts:
        return parts[0].spaced
    return known.spaced if known else bool(data.spaces)


def _divided(
    data: Data, datasets: list[list[Part]], known: Known | None, task: Task, with_test: bool, is_published: bool
) -> Splits:
    """The one place where the splits are made, so that what is scored is not learnt."""
    parts = [part for dataset_parts in datasets for part in dataset_parts]
    train, dev = _train_and_dev(data, datasets)
    dev_is_train = _is_dev_train(data, parts, train + dev)
    withheld = _withheld(data, parts, with_test)
    if not is_published:
        held_out = [*([] if dev_is_train else dev), *documents_of(parts, "test"), *withheld]
        train = _unscored_only(train, held_out, _place(parts))
    train = sampling.sample(train, data.train_share) if train else train
    labels, unlabelled = _labels(parts, train, dev, known)
    spaced = _are_spaced(data, parts, known)
    scored = [part for part in parts if with_test or part.split != "test"]
    splits = Splits(
        train, dev, documents_of(scored, "test"), sorted(labels), unlabelled, task, spaced, _about(data, scored)
    )
    splits.test_names = [part.name for part in scored if part.split == "test" for _ in part.documents]
    splits.withheld = withheld
    splits.dev_is_train = dev_is_train
    splits.about |= {"learnt": learnt_checksums(parts), "inherited_labels": unlabelled}
    splits.miss_rate = 0 if data.miss_rate == "auto" else data.miss_rate
    return splits


def load_splits(
    data: Data, lists: Mapping[str, list[Document]] | None = None, known: Known | None = None, *, with_test: bool = True
) -> Splits:
    """Read a run's files; `lists` stand in for some. Only a trained model, or a student, needs no training split."""
    sources = _sources(data, lists or {}, with_test)
    if not (known or data.unlabelled or any(paths.keys() & {"train", "silver"} for paths in sources)):
        raise NerlabError("data=files needs a training file. Add data.train=FILE.")
    diagnostics = Diagnostics()
    datasets = _read_all(data, sources, known, diagnostics)
    parts = [part for dataset_parts in datasets for part in dataset_parts]
    task = known.task if known else data.datasets[0].task
    if task == "auto":
        task = task_of(documents_of(parts, "train") or documents_of(parts, "silver"))
    if task == "segmentation":
        _as_words(documents_of(parts))
    if data.partial:
        mark_silence(parts)
    elif data.partial is None:
        refuse_silence(parts)
    splits = _divided(data, datasets, known, task, with_test, _is_published(data, lists or {}))
    if any(part.split == "silver" for part in parts):
        silver = new_texts(documents_of(parts, "silver"), splits.held_out, splits.train, diagnostics)
        splits.add_silver(silver, data.dev_share)
    if splits.labels:
        _count_unknown_labels(splits, diagnostics)
    diagnostics.warn()
    return splits
