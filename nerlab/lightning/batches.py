"""The data module's work, given its settings: reading the splits once, and making a module's batches of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import torch

from nerlab.corpus.splits.dividing import Known, Splits, load_splits
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError
from nerlab.features.batches import Encoded
from nerlab.features.spec import ModelSpec
from nerlab.lexicon.matching import Units
from nerlab.lightning.loaders import ScoringBatches, TrainingBatches, encode_training
from nerlab.lightning.packages import LightningDataModule
from nerlab.models.embedders.states import attach_states
from nerlab.models.hints import Hints, typical_text
from nerlab.models.network import Network
from nerlab.models.preparing import examples_of
from nerlab.models.registry import hint_encoder
from nerlab.planning.keys import Optim


class Learner(Protocol):
    """What batches depend on. A `TaggerModule` is one."""

    model: Network
    optim: Optim
    seed: int

    @property
    def spec(self) -> ModelSpec: ...


class CorpusBatches(LightningDataModule):
    """`lists` stand in for the files of some splits. `batch_size`, if it is set, overrules the module's."""

    def __init__(self, settings: Data, lists: Mapping[str, list[Document]], *, with_test: bool = True) -> None:
        super().__init__()
        self.settings = settings
        self.batch_size: int | None = None
        self._lists = lists
        self._with_test = with_test
        self._splits: dict[Known | None, Splits] = {}
        self._module: Learner | None = None
        self._encoded: Encoded | None = None
        self._unhinted: list[Units] = []  # its sentences, until hints have been sought for them

    def _load(self, known: Known | None) -> Splits:
        return load_splits(self.settings, self._lists, known, with_test=self._with_test)

    def read(self, known: Known | None = None) -> Splits:
        """The documents, read once. `known` is what a trained model has already decided about them."""
        for splits in self._splits.values():
            if known == splits.known:
                return splits
        if known not in self._splits:
            self._splits[known] = self._load(known)
        return self._splits[known]

    def attach(self, module: Learner) -> None:
        """Make batches for this module. `from_data` and the Trainer both see to it."""
        if module is not self._module:
            self._module = module
            self._encoded = None

    @property
    def module(self) -> Learner:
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
            examples = examples_of(self.module.spec, self.splits.epoch(self.module.optim.gold_share))
            self._encoded = encode_training(self.module.spec, examples, self.splits)
            self._unhinted = [sentence.units for sentence in examples.sentences] if self.module.optim.hints else []
        return self._encoded

    def prepare_states(self, device: torch.device) -> None:
        """Compute a frozen transformer's states and any hints for the training sentences, unless they are cached."""
        encoded = self.encoded()
        if (frozen := self.module.model.frozen) and "states" not in encoded.tables:
            attach_states(encoded, frozen, device)
        if self._unhinted:
            self._attach_hints(encoded, device)
            self._unhinted = []

    def _attach_hints(self, encoded: Encoded, device: torch.device) -> None:
        spec = self.module.spec
        if hint_encoder(spec.settings):
            hints = Hints(spec.settings, typical_text(self.splits), spec.spaced, self.module.optim.hinted_units, device)
            hints.attach(encoded, self._unhinted)

    def _planned_batch_size(self) -> int:
        return self.module.optim.batch_size

    def train_dataloader(self) -> TrainingBatches:
        module = self.module
        self.prepare_states(module.model.device)
        optim = replace(module.optim, batch_size=self.batch_size or self._planned_batch_size())
        return TrainingBatches(self.encoded(), module.spec, optim, module.seed, self.splits)

    def val_dataloader(self) -> ScoringBatches:
        return ScoringBatches(self.splits.dev, self.splits.unlabelled, self.splits.dev_is_silver)

    def test_dataloader(self) -> ScoringBatches:
        if not self.splits.test:
            raise NerlabError("this data module has no test split. Give it test=.")
        return ScoringBatches(self.splits.test, self.splits.unscored(self.splits.test))

    def predict_dataloader(self) -> ScoringBatches:
        return self.test_dataloader()
