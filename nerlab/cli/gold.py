"""The scorer's input: labelled files or a named dataset, and a model's predictions for them, treated alike."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.io.reading import read_among_others, refuse_ignored
from nerlab.corpus.splits.dividing import Splits, load_splits, unscored_labels
from nerlab.corpus.splits.locating import labelled_files, matches
from nerlab.corpus.splits.parts import labels_of
from nerlab.corpus.text.document import Document, known
from nerlab.corpus.text.relabelling import Changes, parse_changes, relabel
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.errors import Diagnostics, NerlabError, log
from nerlab.files import sha256
from nerlab.inference.tagging.tagger import Tagger
from nerlab.inference.tagging.thresholds import Threshold


@dataclass
class Gold:
    documents: list[Document]
    changes: Changes  # what --rename and --drop ask for
    train: list[Document]  # of the named datasets among them, whose splits may share sentences
    learnt: list[str]  # the names of the files or splits among them that the model has learnt from
    is_raw: bool = False  # whether the documents have no labels

    def predictions(self, tagger: Tagger, threshold: Threshold = 0) -> list[Document]:
        """Tag the documents. The labels are changed as the gold ones were, and those that nobody looked for go."""
        predicted = tagger.predict(self.documents, threshold=threshold)
        relabel(predicted, self.changes, self.changes, quietly=True)
        inherited = {self.changes.get(label, label) or label for label in tagger.recogniser.inherited_labels}
        unscored: Changes = dict.fromkeys(unscored_labels(inherited, self.documents))
        if self.is_raw:
            return predicted
        if unscored:
            log.info(f"Not scored: {', '.join(sorted(unscored))}, which this text does not seem to be labelled for")
        relabel(predicted, unscored, unscored, quietly=True)
        return predicted


def has_learnt(tagger: Tagger, path: Path) -> bool:
    """Whether a model was trained on this file, or on any in this folder."""
    learnt = tagger.recogniser.learnt
    return bool(learnt) and any(sha256(file) in learnt for file in {path, *labelled_files([path])} if file.exists())


def _dataset(name: str, split: str) -> tuple[Splits, str] | None:
    """Return the dataset that NAME or NAME:SPLIT names, and the split. A path that exists wins."""
    if Path(name).expanduser().exists():
        return None
    from nerlab.planning.compose import compose, datasets

    dataset, _, given = name.removeprefix("data=").partition(":")
    if dataset not in datasets() or dataset == "files":
        return None
    split = given or split
    splits = load_splits(compose([f"data={dataset}"]).data)
    if split not in ("train", "dev", "test") or not getattr(splits, split):
        raise NerlabError(f"{dataset} has no {split} split. Write {dataset}:dev, or give a file.")
    log.info(f"Scoring on the {split} split of {dataset}")
    return splits, split


def _add_dataset(gold: Gold, name: str, splits: Splits, split: str, tagger: Tagger) -> None:
    gold.documents += getattr(splits, split)
    if set(splits.about["learnt"]).isdisjoint(tagger.recogniser.learnt):
        return
    if split == "train":
        gold.learnt.append(name)
    else:
        gold.train += splits.train


def _add_files(gold: Gold, paths: list[Path], options: argparse.Namespace, tagger: Tagger, notes: Diagnostics) -> None:
    reading = shared.reading(options)
    spaces = tagger.recogniser.spaced if reading.spaces is None else reading.spaces
    corpora = [read_among_others(path, replace(reading, spaces=spaces)) for path in paths]
    refuse_ignored(corpora)
    for corpus in corpora:
        corpus.check_as_gold()
        notes.include(corpus.diagnostics)
        gold.documents += known(corpus.documents, notes)
    gold.learnt += [str(path) for path in paths if has_learnt(tagger, path)]


def read_gold(options: argparse.Namespace, tagger: Tagger, split: str) -> Gold:
    """Read and relabel `options.files`. `split` is the one that a dataset's bare name means."""
    gold = Gold([], parse_changes(options.rename, options.drop), [], [])
    diagnostics = Diagnostics()
    datasets = {name: _dataset(name, split) for name in options.files}
    for name, dataset in datasets.items():
        if dataset:
            _add_dataset(gold, name, *dataset, tagger)
    _add_files(gold, matches(name for name in datasets if not datasets[name]), options, tagger, diagnostics)
    relabel(gold.documents, gold.changes, tagger.labels)
    labels = {UNKNOWN, *(gold.changes.get(label, label) for label in tagger.labels)}
    if tagger.wanted is not None:  # --labels applies to the gold too
        unwanted: Changes = dict.fromkeys(labels_of(gold.documents) - labels)
        relabel(gold.documents, unwanted, quietly=True)
        gold.changes |= unwanted
    for document in gold.documents:
        for label in (span.label for span in document.entities if span.label not in labels):
            what = f"spans labelled {label}, which the model lacks (see --rename), counted as missed"
            diagnostics.add(what, document.place)
    diagnostics.warn()
    return gold
