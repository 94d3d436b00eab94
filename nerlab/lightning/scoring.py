"""The part of a Lightning module that validates, tests and predicts."""

from collections.abc import Sequence
from typing import Any

import torch

from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.on_torch import torch_engine
from nerlab.inference.tagging.tagger import Tagger
from nerlab.lightning.loaders import Documents
from nerlab.lightning.metric import SpanMetric
from nerlab.lightning.packages import LightningModule
from nerlab.models.network import Network
from nerlab.ops.backends import full_precision


class Scoring(LightningModule):
    model: Network

    def __init__(self) -> None:
        super().__init__()
        self.metric = SpanMetric()
        self.logs_to_logger = True  # or else only for callbacks
        self.scores: dict[str, float] | None = None  # on dev, of the weights as they now are
        self._scores_silver = False

    @property
    def spec(self) -> ModelSpec:
        """Everything about the model but its weights."""
        if not hasattr(self, "model"):
            name = type(self).__name__
            raise NerlabError(f"this module has no network. Make one with {name}.from_data or load_from_checkpoint.")
        return self.model.spec

    @property
    def _to_logger(self) -> bool | None:
        return None if self.logs_to_logger else False

    @torch.compiler.disable
    def _tag(self, texts: Sequence[Any]) -> list[Document]:
        """In full precision and through the tagger, so that the scores are those of the saved model."""
        with full_precision(self.device):
            return Tagger.of(torch_engine(self.model, caches=True)).predict(texts)

    @torch.compiler.disable
    def _score(self, batch: Documents, batch_idx: int, loader: int) -> None:
        """With several loaders, each one's scores are logged at its last batch, where Lightning adds its index."""
        predicted = self._tag(batch.documents)
        self._scores_silver = batch.is_silver
        with torch.inference_mode(False):  # the counts outlive the Trainer's inference mode
            self.metric.update(predicted, batch.documents, batch.unlabelled)
        if len(counts := self._loader_lengths()) > 1 and batch_idx + 1 == counts[loader]:
            scores = self._report()
            if loader == 0 and not self.trainer.testing:
                self.scores = scores

    def _loader_lengths(self) -> Sequence[float]:
        trainer = self.trainer
        if trainer.testing:
            return trainer.num_test_batches
        return trainer.num_sanity_val_batches if trainer.sanity_checking else trainer.num_val_batches

    def _report(self) -> dict[str, float]:
        with torch.inference_mode(False):
            scores = {name: float(value) for name, value in self.metric.compute().items()}
            self.metric.reset()
        split = "test" if self.trainer.testing else "val"
        for name, value in scores.items():  # every process has the same figure, which a mean might round
            shown = "agreement" if name == "f1" and self._scores_silver else name
            options: dict[str, Any] = {"sync_dist": True, "reduce_fx": "max", "logger": self._to_logger}
            self.log(f"{split}/{shown}", value, prog_bar=name == "f1", batch_size=1, **options)
        return scores

    def validation_step(self, batch: Documents, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._score(batch, batch_idx, dataloader_idx)

    def on_validation_epoch_end(self) -> None:
        if len(self._loader_lengths()) == 1:
            self.scores = self._report()

    def test_step(self, batch: Documents, batch_idx: int, dataloader_idx: int = 0) -> None:
        if dataloader_idx:
            self.validation_step(batch, batch_idx, dataloader_idx)
        else:  # a subclass's validation_step need not take the index
            self.validation_step(batch, batch_idx)

    def on_test_epoch_end(self) -> None:
        if len(self._loader_lengths()) == 1:
            self._report()

    def predict_step(self, batch: Documents | Sequence[Any], batch_idx: int, dataloader_idx: int = 0) -> list[Document]:
        """A batch may also be a list of whatever `Tagger.predict` takes, such as strings."""
        return self._tag(batch.documents if isinstance(batch, Documents) else batch)
