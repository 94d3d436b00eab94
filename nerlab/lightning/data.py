"""The data module."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import torch

from nerlab.automatic import CorpusProfile, choose
from nerlab.corpus.document import Document
from nerlab.corpus.splits import Data, Known, Splits, load_splits, locate_all
from nerlab.defaults import datasets, packaged
from nerlab.errors import NerlabError, log, suggest
from nerlab.features.batches import Encoded
from nerlab.inference import teaching
from nerlab.inference.loading import PathLike, load
from nerlab.inference.tagger import Tagger
from nerlab.lexicon.matching import Units
from nerlab.lightning.loaders import ScoringBatches, TrainingBatches, encode_training
from nerlab.lightning.packages import LightningDataModule
from nerlab.models.embedders.states import attach_states
from nerlab.models.hints import attach_hints
from nerlab.models.preparing import examples_of
from nerlab.settings import build, plain

if TYPE_CHECKING:
    from nerlab.lightning.module import TaggerModule

Split = str | os.PathLike[str] | Iterable[Document] | None


class NERDataModule(LightningDataModule):
    """The splits of a corpus, and the batches that a `TaggerModule` needs of them.

    Args:
        name: a named dataset, such as "resume"; or "files", for your own splits.
        train, dev, test: each a file in any format, or a list of `Document`. With no `dev`, some `train` is held out.
        silver: labels that another tool made, likewise; alone, or beside `train`.
        teacher: a `Tagger`, or whatever `nerlab.load` opens. It labels the raw text in the file `unlabelled`.
        batch_size: sentences in a batch. By default it follows the size of the corpus.
        settings: the other `data.*` keys, such as `unlabelled`, `rename` and `strict`.

    Example:
        data = nerlab.NERDataModule(train="train.txt", dev="dev.txt")
    """

    def __init__(
        self,
        name: str = "files",
        *,
        train: Split = None,
        dev: Split = None,
        test: Split = None,
        silver: Split = None,
        teacher: Tagger | PathLike | None = None,
        batch_size: int | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        if name not in datasets() and train is None:
            raise NerlabError(f"there is no dataset {name!r}. {suggest(str(name), datasets())} Files go in train=.")
        self.batch_size = plain(batch_size)
        if batch_size is not None and (type(self.batch_size) is not int or batch_size < 1):
            raise NerlabError(f"batch_size must be a whole number above 0, not {batch_size!r}")
        self._lists: dict[str, list[Document]] = {}
        for split, source in {"train": train, "dev": dev, "test": test, "silver": silver}.items():
            if isinstance(source, str | os.PathLike):
                settings[split] = source
            elif source is not None:
                settings[split] = None
                self._lists[split] = list(source)
                if not all(isinstance(document, Document) for document in self._lists[split]):
                    raise NerlabError(f"{split} must be a file, or a list of nerlab.Document.")
        named = packaged(f"data/{name}") if name in datasets() else {"name": name}
        self.settings = build(Data, packaged("data/files") | named | settings, "data.")
        if (teacher is None) != (self.settings.unlabelled is None):
            raise NerlabError("raw text needs a teacher to label it. Give both unlabelled= and teacher=, or neither.")
        self._teacher = teacher
        self._splits: dict[Known | None, Splits] = {}
        self._module: TaggerModule | None = None
        self._encoded: Encoded | None = None
        self._unhinted: list[Units] = []  # its sentences, until hints have been sought for them

    @classmethod
    def holding(cls, settings: Data, splits: Splits, known: Known | None, batch_size: int) -> "NERDataModule":
        """For splits that have been read and labelled already."""
        data = cls(batch_size=batch_size)
        data.settings = settings
        data._splits[known] = splits
        return data

    def read(self, known: Known | None = None) -> Splits:
        """The documents, read once. `known` is what a trained model has already decided about them."""
        for splits in self._splits.values():
            if known == splits.known:
                return splits
        if known not in self._splits:
            splits = load_splits(self.settings, {**locate_all(self.settings), **self._lists}, known)
            if self._teacher is not None:
                raw, _ = teaching.raw_text(self.settings, splits)
                teacher = self._teacher if isinstance(self._teacher, Tagger) else load(self._teacher)
                teaching.teach(teacher, raw, splits, self.settings, self.settings.changes)
            self._splits[known] = splits
        return self._splits[known]

    def attach(self, module: "TaggerModule") -> None:
        """Make batches for this module. `from_data` and the Trainer both see to it."""
        if module is not self._module:
            self._module = module
            self._encoded = None

    @property
    def module(self) -> "TaggerModule":
        if self._module is None:
            raise NerlabError("batches depend on a model's vocabularies. First make a module with from_data.")
        return self._module

    @property
    def splits(self) -> Splits:
        return self.read(self.module.spec.known)

    def encoded(self) -> Encoded:
        if self._encoded is None:
            if not (self.splits.train or self.splits.silver):
                raise NerlabError("this data module has no training split. Give it train=.")
            examples = examples_of(self.module.spec, self.splits.repeated_gold + self.splits.silver)
            self._encoded = encode_training(self.module.spec, examples, self.splits)
            self._unhinted = [sentence.units for sentence in examples.sentences] if self.module.optim.hints else []
        return self._encoded

    def prepare_states(self, device: torch.device) -> None:
        """Compute a frozen transformer's states and any hints for the training sentences, unless they are cached."""
        encoded = self.encoded()
        if (frozen := self.module.model.frozen) and "states" not in encoded.tables:
            attach_states(encoded, frozen, device)
        if self._unhinted:
            attach_hints(encoded, self._unhinted, self.module.spec, self.module.optim.hinted_units, device)
            self._unhinted = []

    def suit_batch_size(self, tables: dict[str, Any], splits: Splits) -> int:
        """The batch size that was given, or else the one that suits the corpus."""
        if self.batch_size is None:
            corpus = CorpusProfile.of(splits.train, splits.silver, splits.spaced)
            self.batch_size = choose(["batch_size"], tables, corpus)["batch_size"]
            log.info(f"For {corpus.sentences:,} sentences: batch_size={self.batch_size}")
        return self.batch_size

    def train_dataloader(self) -> TrainingBatches:
        module = self.module
        self.prepare_states(module.device)
        optim = replace(module.optim, batch_size=self.suit_batch_size(packaged("train")["auto"], self.splits))
        return TrainingBatches(self.encoded(), module.spec, optim, module.seed, self.splits)

    def val_dataloader(self) -> ScoringBatches:
        return ScoringBatches(self.splits.dev, self.splits.unlabelled, self.splits.dev_is_silver)

    def test_dataloader(self) -> ScoringBatches:
        if not self.splits.test:
            raise NerlabError("this data module has no test split. Give it test=.")
        return ScoringBatches(self.splits.test, self.splits.unlabelled)

    def predict_dataloader(self) -> ScoringBatches:
        return self.test_dataloader()
