"""The one Lightning module, which trains any of the neural models."""

import math
import time
from copy import deepcopy
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from nerlab.errors import NerlabError
from nerlab.features.batches import Batch
from nerlab.inference.saved import checkpoint_entry
from nerlab.models.base.classical import Examples
from nerlab.models.base.neural import NeuralModel, Tensors
from nerlab.scoring.counts import FIGURES, Counts
from nerlab.training.batches import DevBatches, TrainingBatches
from nerlab.training.config import Config
from nerlab.training.optimiser import LazyAdamW, schedule
from nerlab.training.splits import Splits
from nerlab.training.team import Team

_SNAPSHOTS = 8  # times an epoch that the weights join their average, so that large tables cost no more at each step


class TaggerModule(pl.LightningModule):
    """The optimiser moves `learner`. `model` is a running average of it, and is what gets scored and saved.

    `history` has a row for each finished epoch; the best epoch and early stopping both follow from it. The batches,
    the learning rate and the dropout are functions of the seed, the epoch and the step, so a resumed run repeats them.
    """

    def __init__(
        self, model: NeuralModel, examples: Examples, splits: Splits, config: Config, about: dict[str, Any], team: Team
    ) -> None:
        super().__init__()
        recipe, self.config, self.about, self.team = model.recipe, config, about, team
        self.learner, self.model = model, deepcopy(model, {id(recipe): recipe}).requires_grad_(False)
        encoded = recipe.featuriser.encode(examples.sentences)
        encoded.per_unit["tags"] = examples.tags
        self.batches = TrainingBatches(encoded, model.tag_set, config.optim, config.seed, splits.unlabelled)
        self.batches.rank, self.batches.processes = team.rank, team.size
        self.dev = DevBatches(splits.dev[team.rank :: team.size], recipe, splits.unlabelled)
        self.history: list[dict[str, float]] = []
        self.earlier = 0.0  # seconds spent by the attempts before this one
        self._entry, self._resumed = checkpoint_entry(recipe.to_files()), dict[str, Any]()
        self._totals = (0.0, 0, 0.0)  # of the epoch so far: loss, sentences and seconds

    @property
    def best(self) -> dict[str, float]:
        """The epoch with the highest dev F1. While that is still 0, it is the latest."""
        return max(self.history, key=lambda row: (row["dev_f1"], row["epoch"] * (-1 if row["dev_f1"] else 1)))

    @property
    def is_finished(self) -> bool:
        done, limits = len(self.history), self.config.trainer
        return done >= limits.max_epochs or (done > 0 and done - self.best["epoch"] >= (limits.patience or math.inf))

    def configure_optimizers(self) -> LazyAdamW:
        self.optimiser = LazyAdamW(self.learner, self.config.optim, self.config.trainer.gradient_clip_val)
        if self._resumed:
            self.optimiser.load_state_dict(self._resumed["optimizer_states"][0])
            if scaler := self._resumed.get(type(self.trainer.precision_plugin).__qualname__):
                self.trainer.precision_plugin.load_state_dict(scaler)
            self._resumed = {}
        return self.optimiser

    def setup(self, stage: str) -> None:
        for module in self.learner.modules() if self.team.size > 1 else ():
            if isinstance(module, torch.nn.Embedding):
                module.sparse = False  # NCCL cannot average sparse gradients

    def train_dataloader(self) -> Any:
        return self.batches.remaining()

    def transfer_batch_to_device(self, batch: Batch, device: torch.device, dataloader_idx: int) -> Tensors:
        return self.model.tensors(batch)

    def on_train_epoch_start(self) -> None:
        loss, sentences, seconds = self._totals if self.team.rank == 0 else (0.0, 0, 0.0)
        self._loss, self._sentences = torch.tensor(loss, device=self.device), sentences
        self._started = time.perf_counter() - seconds

    def training_step(self, batch: Tensors, batch_idx: int) -> Tensor:
        batches, optim = self.batches, self.config.optim
        seed = int(
            np.random.SeedSequence([self.config.seed, batches.epoch, batches.rank, batches.step]).generate_state(1)[0]
        )
        (torch.cuda.manual_seed if self.on_gpu else torch.default_generator.manual_seed)(seed)
        rate = schedule(optim, batches.epoch + (batches.step + 1) / batches.steps, self.config.trainer.max_epochs)
        self.optimiser.set_rate(rate * (optim.fine_tuning if self.config.init_from else 1))
        total = self.learner.loss(batch).sum()
        self._loss += total.detach()
        self._sentences += len(batch["lengths"])
        if self.team.size > 1:  # DDP waits for every gradient, and a batch with no lexicon word leaves weights unused
            total = total + 0 * sum(parameter.view(-1)[0] for parameter in self.learner.parameters())
        return total / optim.batch_size

    @torch.no_grad()
    def advance(self) -> None:
        """Count a step, and bring the average up to date."""
        batches = self.batches
        before, taken = (step * _SNAPSHOTS // batches.steps for step in (batches.step, batches.step + 1))
        batches.step += 1
        if taken > before:  # early in a run the average looks back less far, so as to forget the random start
            span = min(self.config.optim.average * _SNAPSHOTS, (batches.epoch * _SNAPSHOTS + taken) / 6)
            for mean, weight in zip(self.model.parameters(), self.learner.parameters(), strict=True):
                mean.lerp_(weight, min(1, (taken - before) / (1 + span)))

    def sum_up(self) -> tuple[float, int, float]:
        losses, sentences = zip(*self.team.gather((float(self._loss), self._sentences)), strict=True)
        self._totals = sum(losses), sum(sentences), time.perf_counter() - self._started
        return self._totals

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        loss, sentences, _ = self.sum_up()
        if not math.isfinite(loss):
            raise NerlabError(f"training diverged: the loss is {loss}. Lower optim.lr and optim.sparse_lr.")
        found = [self.model.eval().spans(self.model.tensors(batch)) for batch in self.dev.batches]
        scores = sum(self.team.gather(self.dev.count(found)), Counts()).scores()
        self.batches.epoch, self.batches.step, self._totals = self.batches.epoch + 1, 0, (0.0, 0, 0.0)
        row = {"epoch": self.batches.epoch, "loss": loss / sentences} | {
            f"dev_{name}": scores[name] for name in FIGURES
        }
        self.history.append(row | {"seconds": time.perf_counter() - self._started})
        for logger in self.loggers:
            logger.log_metrics(self.history[-1], self.batches.epoch)
            logger.save()
        self.trainer.should_stop = self.is_finished

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if "optimizer_states" not in checkpoint:
            checkpoint["state_dict"] = self.model.state_dict(prefix="model.")
        scored = self.history and not self.batches.step
        dev = {name: self.history[-1][f"dev_{name}"] for name in FIGURES} if scored else None
        progress = {"history": self.history, "step": self.batches.step, "totals": self._totals}
        checkpoint["nerlab"] = self._entry | {"about": self.about | {"dev": dev}} | progress

    def resume(self, checkpoint: dict[str, Any]) -> None:
        """Lightning's own restart can neither go on from inside an epoch exactly, nor past the last one."""
        self.load_state_dict(checkpoint["state_dict"])
        entry, self._resumed = checkpoint["nerlab"], checkpoint
        self.history, self._totals = entry["history"], entry["totals"]
        self.batches.epoch, self.batches.step = len(self.history), entry["step"]
        self.earlier = sum(row["seconds"] for row in self.history) + self._totals[2]
