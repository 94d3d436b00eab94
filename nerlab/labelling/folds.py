"""Cross-validation: each document is judged by a model that was trained on the others."""

import logging
import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.silver import plain
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.spans import Span
from nerlab.errors import NerlabError, log
from nerlab.inference.tagging.loading import load_where_possible
from nerlab.labelling.auditing import Suspect, judge
from nerlab.planning.overrides import given
from nerlab.training.run import train

_WATCHED = 20  # training documents that stand in for a dev set, which decides nothing here


def _folds(documents: Sequence[Document], count: int, seed: int) -> list[list[int]]:
    """Equal texts stay together, or a model would have seen the text that it judges."""
    texts = list(dict.fromkeys(plain(document.text) for document in documents))
    if len(texts) < 2 * count:
        raise NerlabError(f"{len(texts)} distinct documents are too few for {count} folds. Give a model with --model.")
    random.Random(seed).shuffle(texts)
    fold_of = {text: number % count for number, text in enumerate(texts)}
    folds: list[list[int]] = [[] for _ in range(count)]
    for index, document in enumerate(documents):
        folds[fold_of[plain(document.text)]].append(index)
    return folds


def _bare(document: Document) -> Document:
    return replace(document, entities=[Span(*span.key) for span in document.entities], meta={})


def _train_on(documents: list[Document], folder: Path, spaced: bool, overrides: Sequence[str]) -> Path:
    for name, part in (("train", documents), ("dev", documents[:_WATCHED])):
        write_documents(map(_bare, part), folder / f"{name}.jsonl", "jsonl", Target())
    is_chosen = {"model", "experiment"} & given(overrides).keys()
    model = [] if is_chosen else ["model=bilstm_crf" if spaced else "model=lattice_lstm"]
    data = ["data=files", f"data.train={folder / 'train.jsonl'}", f"data.dev={folder / 'dev.jsonl'}"]
    data += [f"data.spaces={str(spaced).lower()}", "data.published_split=true", "data.offsets=characters"]
    fixed = ["calibrate=false", "trainer.choose_epoch=false", f"run_dir={folder / 'run'}"]
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        return train(*model, *data, *fixed, *overrides).path
    finally:
        log.setLevel(level)


def cross_validate(
    documents: Sequence[Document],
    count: int,
    spaced: bool,
    overrides: Sequence[str],
    device: str = "cpu",
    seed: int = 1,
) -> list[Suspect]:
    """Every document's suspicion. `overrides` are those of `nerlab train`, for each fold's model."""
    suspects = []
    for number, held in enumerate(_folds(documents, count, seed), 1):
        log.info(f"Fold {number} of {count}: training on {len(documents) - len(held):,} documents")
        held_out = set(held)
        others = [document for index, document in enumerate(documents) if index not in held_out]
        with TemporaryDirectory() as folder:
            run = _train_on(others, Path(folder), spaced, overrides)
            suspects += judge(documents, held, load_where_possible(run, device))
    return suspects
