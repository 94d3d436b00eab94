"""The labelled text on which a command scores a model: files, or a named dataset."""

import argparse
from dataclasses import replace
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.corpus.document import Document
from nerlab.corpus.locating import matches
from nerlab.corpus.reading import read_together
from nerlab.corpus.relabelling import parse_changes, relabel
from nerlab.corpus.schemes import UNKNOWN
from nerlab.errors import Diagnostics, NerlabError, log
from nerlab.inference.tagger import Tagger


def _named(name: str, split: str) -> list[Document] | None:
    """A split of the dataset that NAME or NAME:SPLIT names. A path that exists wins."""
    if Path(name).expanduser().exists():
        return None
    from nerlab.corpus.splits import load_splits
    from nerlab.planning.compose import compose, datasets

    dataset, _, given = name.removeprefix("data=").partition(":")
    if dataset not in datasets() or dataset == "files":
        return None
    split = given or split
    documents = (
        getattr(load_splits(compose([f"data={dataset}"]).data), split) if split in ("train", "dev", "test") else []
    )
    if not documents:
        raise NerlabError(f"{dataset} has no {split} split. Write {dataset}:dev, or give a file.")
    log.info(f"Scoring on the {split} split of {dataset}")
    return documents


def read_gold(options: argparse.Namespace, tagger: Tagger, split: str) -> tuple[list[Document], list[Path]]:
    """The documents, relabelled, and the files that were given. `split` is that which a dataset's bare name means."""
    named = {name: _named(name, split) for name in options.files}
    paths = matches(name for name, documents in named.items() if documents is None)
    gold = [document for documents in named.values() for document in documents or ()]
    diagnostics = Diagnostics()
    if paths:
        reading = shared.reading(options)
        spaces = tagger.recogniser.spaced if reading.spaces is None else reading.spaces
        corpus = read_together(paths, replace(reading, spaces=spaces), quietly=True)
        gold += corpus.documents
        diagnostics = corpus.diagnostics
    relabel(gold, parse_changes(options.rename, options.drop))
    known = {*tagger.labels, UNKNOWN}
    for document in gold:
        for label in (span.label for span in document.entities if span.label not in known):
            what = f"spans labelled {label}, which the model lacks (see --rename), counted as missed"
            diagnostics.add(what, document.place)
    diagnostics.warn()
    return gold, paths
