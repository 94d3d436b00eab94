"""The data module that users make."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import torch

from nerlab.corpus.splits.dividing import Known, Splits
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log, suggest
from nerlab.inference.store.saved import PathLike
from nerlab.inference.tagging import teaching
from nerlab.inference.tagging.loading import load_where_possible
from nerlab.inference.tagging.tagger import Tagger
from nerlab.lightning.batches import CorpusBatches
from nerlab.planning.compose import compose, datasets
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.settings import plain
from nerlab.tables.kinds import is_table
from nerlab.tables.labelled import labelled_documents

Split = PathLike | Iterable[PathLike] | Iterable[Document] | Any


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _choice(name: str | Sequence[str], has_own_files: bool) -> tuple[str, dict[str, Any]]:
    """The override that chooses the dataset, and any keywords that go with it."""
    names = [name] if isinstance(name, str) else list(name)
    unknown = [each for each in names if each not in datasets()]
    if unknown and not has_own_files:
        raise NerlabError(
            f"there is no dataset {unknown[0]!r}. {suggest(str(unknown[0]), datasets())} Files go in train=."
        )
    if unknown:
        return "data=files", {"data.name": name}
    return (f"data={names[0]}" if len(names) == 1 else f"data=[{','.join(names)}]"), {}


def _source(given: Any) -> Any:
    return given if _is_path(given) or is_table(given) else list(given)


def _names_files(source: Any) -> bool:
    return _is_path(source) or (isinstance(source, list) and bool(source) and all(map(_is_path, source)))


def _documents(split: str, source: Any, data: Data) -> list[Document]:
    if is_table(source):
        return labelled_documents(source, split, data.reading)
    if not all(isinstance(document, Document) for document in source):
        raise NerlabError(f"{split} must be a file, a table, or a list of nerlab.Document.")
    return source


class NERDataModule(CorpusBatches):
    """The splits of a corpus, and the batches that a `TaggerModule` needs of them.

    Args:
        name: a named dataset, such as "resume", or a list of them; or "files", for your own splits.
        train, dev, test: each a file, a folder, a pattern or a list of those; a list of `Document`; or a table, such as
            a `datasets.Dataset` or a DataFrame. With no `dev`, some `train` is held out.
        silver: labels that another tool made, likewise; alone, or beside `train`.
        teacher: a `Tagger`, or whatever `nerlab.load` opens. It labels the raw text in `unlabelled`.
        batch_size: sentences in a batch. By default it follows the recipe and the size of the corpus.
        device: where a teacher labels and an encoder makes vectors. By default it is a GPU, if there is one.
        settings: the other `data.*` keys, such as `unlabelled`, `rename` and `strict`.

    Example:
        data = nerlab.NERDataModule(train="train.txt", dev="dev.txt")
    """

    def __init__(
        self,
        name: str | Sequence[str] = "files",
        *,
        train: Split = None,
        dev: Split = None,
        test: Split = None,
        silver: Split = None,
        teacher: Tagger | PathLike | None = None,
        batch_size: int | None = None,
        device: str | None = None,
        **settings: Any,
    ) -> None:
        choice, keywords = _choice(name, train is not None)
        given = {"train": train, "dev": dev, "test": test, "silver": silver}
        sources = {split: _source(source) for split, source in given.items() if source is not None}
        files = {split: source for split, source in sources.items() if _names_files(source)}
        keywords |= {f"data.{key}": value for key, value in (settings | dict.fromkeys(sources) | files).items()}
        data = compose([choice], keywords).data
        lists = {split: _documents(split, source, data) for split, source in sources.items() if split not in files}
        super().__init__(data, lists)
        self.batch_size = plain(batch_size)
        if batch_size is not None and (type(self.batch_size) is not int or self.batch_size < 1):
            raise NerlabError(f"batch_size must be a whole number above 0, not {batch_size!r}")
        if (teacher is None) != (self.settings.unlabelled is None):
            raise NerlabError("raw text needs a teacher to label it. Give both unlabelled= and teacher=, or neither.")
        self.device = device or ("cuda" if torch.cuda.is_available() else "cpu")
        self.teacher = teacher
        self.planned: set[int] = set()  # the batch sizes that `from_data` has chosen for this corpus

    def _load(self, known: Known | None) -> Splits:
        splits = super()._load(known)
        if (teacher := self.teacher) is not None:
            raw, _ = teaching.raw_text(self.settings, splits)
            teacher = teacher if isinstance(teacher, Tagger) else load_where_possible(teacher, self.device)
            teaching.teach(teacher, raw, splits, self.settings, self.settings.changes)
        return splits

    def _planned_batch_size(self) -> int:
        """A module from a checkpoint may be of another corpus, so its batch size follows this one."""
        if self.module.optim.batch_size in self.planned:
            return self.module.optim.batch_size
        corpus = CorpusProfile.of(self.splits)
        size = make_plan(compose(), corpus).optim.batch_size
        log.info(f"For {corpus.sentences:,} sentences: batch_size={size}")
        return size
