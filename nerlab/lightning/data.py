"""The data module."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import torch

from nerlab.corpus.document import Document
from nerlab.corpus.splits import Data, Known, Splits, load_splits, locate_all
from nerlab.defaults import datasets, packaged
from nerlab.errors import NerlabError, suggest
from nerlab.features.batches import Encoded
from nerlab.lightning.loaders import ScoringBatches, TrainingBatches, encode_examples
from nerlab.lightning.packages import LightningDataModule
from nerlab.models.embedders.states import attach_states
from nerlab.models.preparing import examples_of
from nerlab.settings import build

if TYPE_CHECKING:
    from nerlab.lightning.module import TaggerModule

Split = str | os.PathLike[str] | Iterable[Document] | None


class NERDataModule(LightningDataModule):
    """A named dataset, as in `NERDataModule("resume")`, or your own splits, each a file or a list of `Document`.

    Other keywords are the `data.*` keys. With no `dev`, part of `train` is held out.
    """

    def __init__(
        self,
        name: str = "files",
        *,
        train: Split = None,
        dev: Split = None,
        test: Split = None,
        batch_size: int = 32,
        **settings: Any,
    ) -> None:
        super().__init__()
        if name not in datasets() and train is None:
            raise NerlabError(f"there is no dataset {name!r}. {suggest(str(name), datasets())} Files go in train=.")
        if type(batch_size) is not int or batch_size < 1:
            raise NerlabError(f"batch_size must be a whole number above 0, not {batch_size!r}")
        self.batch_size, self._lists = batch_size, dict[str, list[Document]]()
        for split, source in {"train": train, "dev": dev, "test": test}.items():
            if isinstance(source, str | os.PathLike):
                settings[split] = source
            elif source is not None:
                settings[split], self._lists[split] = None, list(source)
                if not all(isinstance(document, Document) for document in self._lists[split]):
                    raise NerlabError(f"{split} must be a file, or a list of nerlab.Document.")
        settings = {
            key: os.fspath(value) if isinstance(value, os.PathLike) else value for key, value in settings.items()
        }
        named = packaged(f"data/{name}") if name in datasets() else {"name": name}
        self.settings = build(Data, packaged("data/files") | named | settings, "data.")
        self._splits: dict[Known | None, Splits] = {}
        self._module: TaggerModule | None = None
        self._encoded: Encoded | None = None

    def read(self, known: Known | None = None) -> Splits:
        """The documents, read once. `known` is what a trained model has already decided about them."""
        for splits in self._splits.values():
            if known == (splits.task, splits.spaced, tuple(splits.labels)):
                return splits
        if known not in self._splits:
            sources: dict[str, Any] = locate_all(self.settings) | self._lists
            ordered: dict[str, Any] = {split: sources[split] for split in ("train", "dev", "test") if split in sources}
            self._splits[known] = load_splits(self.settings, ordered, known)
        return self._splits[known]

    def attach(self, module: "TaggerModule") -> None:
        """Make batches for this module. `from_data` and the Trainer both see to it."""
        if module is not self._module:
            self._module, self._encoded = module, None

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
            spec, splits = self.module.spec, self.splits
            if not splits.train:
                raise NerlabError("this data module has no training split. Give it train=.")
            self._encoded = encode_examples(spec, examples_of(spec, splits.train * splits.repeats + splits.silver))
        return self._encoded

    def prepare_states(self, device: torch.device) -> None:
        """Compute a frozen transformer's states for the training sentences, unless they are cached."""
        encoded = self.encoded()
        if (frozen := self.module.model.frozen) and "states" not in encoded.tables:
            attach_states(encoded, frozen, device)

    def train_dataloader(self) -> TrainingBatches:
        module = self.module
        encoded = self.encoded()
        self.prepare_states(module.device)
        optim = replace(module.optim, batch_size=self.batch_size)
        return TrainingBatches(encoded, module.spec, optim, module.seed, self.splits.unlabelled)

    def val_dataloader(self) -> ScoringBatches:
        return ScoringBatches(self.splits.dev, self.splits.unlabelled)

    def test_dataloader(self) -> ScoringBatches:
        if not self.splits.test:
            raise NerlabError("this data module has no test split. Give it test=.")
        return ScoringBatches(self.splits.test, self.splits.unlabelled)

    def predict_dataloader(self) -> ScoringBatches:
        return self.test_dataloader()
