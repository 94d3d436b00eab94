"""The one Lightning module, which trains any of the neural models."""

import math
import time
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from nerlab.corpus.document import Document
from nerlab.errors import NerlabError
from nerlab.features.batches import Batch
from nerlab.inference.saved import checkpoint_entry
from nerlab.models.base import NeuralModel, Tensors
from nerlab.scoring.counts import FIGURES
from nerlab.training.config import Config
from nerlab.training.examples import DevBatches, TrainingBatches
from nerlab.training.optimiser import LazyAdamW, schedule

_SNAPSHOTS = 8  # times an epoch that the weights join their average, so that large tables cost no more at each step


class TaggerModule(pl.LightningModule):
    """The optimiser moves `learner`. `model` is a running average of it, and is what gets scored and saved.

    `history` has a row for each finished epoch. The best epoch and early stopping both follow from it.
    """

    def __init__(
        self,
        model: NeuralModel,
        batches: TrainingBatches,
        dev: Sequence[Document],
        config: Config,
        about: dict[str, Any],
    ) -> None:
        super().__init__()
        self.learner, self.batches, self.config, self.about = model, batches, config, about
        self.model = deepcopy(model, {id(model.recipe): model.recipe}).requires_grad_(False).eval()
        self.dev = DevBatches(dev, model.recipe)
        self.history: list[dict[str, float]] = []
        self.files = model.recipe.to_files()
        self._entry = checkpoint_entry(self.files)

    @property
    def best(self) -> dict[str, float]:
        """The epoch with the highest dev F1. While that is still 0, it is the latest."""
        return max(self.history, key=lambda row: (row["dev_f1"], row["epoch"] * (-1 if row["dev_f1"] else 1)))

    def configure_optimizers(self) -> LazyAdamW:
        self.optimiser = LazyAdamW(self.learner, self.config.optim, self.config.trainer.gradient_clip_val)
        return self.optimiser

    def train_dataloader(self) -> Any:
        return self.batches

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Tensors:
        return self.model.tensors(batch)

    def on_train_epoch_start(self) -> None:
        self._started, self._loss, self._sentences = time.perf_counter(), torch.zeros((), device=self.device), 0

    def training_step(self, batch: Tensors, batch_idx: int) -> Tensor:
        progress = (self.batches.epoch + (batch_idx + 1) / len(self.batches)) / self.config.trainer.max_epochs
        self.optimiser.set_rate(schedule(progress, self.config.optim.warmup))
        total = self.learner.loss(batch).sum()
        self._loss += total.detach()
        self._sentences += len(batch["lengths"])
        return total / self.config.optim.batch_size

    @torch.no_grad()
    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        before, taken = (step * _SNAPSHOTS // len(self.batches) for step in (batch_idx, batch_idx + 1))
        if taken > before:  # early in a run the average looks back less far, so as to forget the random start
            span = min(self.config.optim.average * _SNAPSHOTS, (self.batches.epoch * _SNAPSHOTS + taken) / 6)
            for mean, weight in zip(self.model.parameters(), self.learner.parameters(), strict=True):
                mean.lerp_(weight, min(1, (taken - before) / (1 + span)))

    @torch.no_grad()
    def _dev_spans(self) -> list[np.ndarray]:
        return [self.model.eval().spans(self.model.tensors(batch)) for batch in self.dev.batches]

    def on_train_epoch_end(self) -> None:
        loss = float(self._loss) / self._sentences
        if not math.isfinite(loss):
            raise NerlabError(f"training diverged: the loss is {loss}. Lower optim.lr and optim.sparse_lr.")
        scores = self.dev.count(self._dev_spans()).scores()
        self.batches.epoch += 1
        row = {"epoch": self.batches.epoch, "loss": loss} | {f"dev_{name}": scores[name] for name in FIGURES}
        self.history.append(row | {"seconds": time.perf_counter() - self._started})
        for logger in self.loggers:
            logger.log_metrics(self.history[-1], self.global_step)
            logger.save()
        patience = self.config.trainer.patience
        self.trainer.should_stop = patience is not None and row["epoch"] - self.best["epoch"] >= patience

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if "optimizer_states" not in checkpoint:
            checkpoint["state_dict"] = self.model.state_dict(prefix="model.")
        dev = {name: self.history[-1][f"dev_{name}"] for name in FIGURES}
        checkpoint["nerlab"] = self._entry | {"about": self.about | {"dev": dev}, "history": self.history}
