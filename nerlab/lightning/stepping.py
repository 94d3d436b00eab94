"""The part of a Lightning module that trains: its loss, its step, its optimiser and its schedule."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import torch
from torch import Tensor

from nerlab.errors import NerlabError
from nerlab.lightning.averaging import EMA
from nerlab.lightning.optimiser import LazyAdamW, Schedule, lazy_tables, schedule
from nerlab.lightning.packages import Callback
from nerlab.lightning.rate_search import RateSearch
from nerlab.lightning.scoring import Scoring
from nerlab.models.batch import Batch
from nerlab.models.hints import HintLoss
from nerlab.planning.keys import Optim

_ENDLESS = 1000  # Lightning's own max_epochs, where none is given
_USUAL_EPOCHS = 15


class _Origin(NamedTuple):
    """The start of the epoch from which each has had the same number of steps. Accumulation may change that number."""

    step: int = 0
    epoch: int = 0
    steps_per_epoch: int = 0


class Stepping(Scoring):
    def __init__(self, optim: Optim, fine_tuning: bool) -> None:
        super().__init__()
        self.optim = optim
        self.fine_tuning = fine_tuning
        self.hint_loss: HintLoss | None = None
        self._max_epochs: int | None = None  # the Trainer's, while the Tuner searches for a rate
        self._search: RateSearch | None = None  # the Tuner's latest
        self._origin = _Origin()
        self._sparse_tables: list[torch.nn.Embedding] = []

    def forward(self, batch: Batch) -> Tensor:
        """Emissions [batch, time, tags]"""
        return self.model.head(self.model(batch), batch)

    def loss(self, batch: Batch) -> Tensor:
        """The head's loss for each sentence, plus any loss from hints, [batch]. It needs no Trainer."""
        if batch.ids not in (None, self.spec.fingerprint):
            raise NerlabError(
                "this batch was made for another module. Call data.attach(module), and ask for a new loader."
            )
        if self.hint_loss is None or "hints" not in batch:
            return self.model.loss(batch)
        states = self.model(batch)
        return self.model.head.loss(states, batch) + self.optim.hints * self.hint_loss(states, batch)

    def _loss_of_this_stage(self, batch: Batch) -> Tensor:
        """A run may begin with the hints alone (Mukherjee and Awadallah, 2020)."""
        if self.hint_loss is not None and "hints" in batch and self.optim.hints_first:
            done, planned = self._epochs(self.global_step)
            if done < self.optim.hints_first * planned:
                return self.optim.hints * self.hint_loss(self.model(batch), batch)
        return self.loss(batch)

    @contextmanager
    def _training_state(self, seed: int) -> Iterator[None]:
        """Dropout drawn from the batch's own seed, and sparse gradients for the tables, both for this step alone."""
        generator = torch.cuda.default_generators[self.device.index] if self.on_gpu else torch.default_generator
        before = generator.get_state()
        generator.manual_seed(seed)
        for table in self._sparse_tables:
            vars(table)["sparse"] = True
        try:
            yield
        finally:
            generator.set_state(before)
            for table in self._sparse_tables:
                vars(table)["sparse"] = False

    @torch.compiler.disable
    def _log_loss(self, summed: Tensor, sentences: int, batch_idx: int) -> None:
        if self._is_loss_wanted(batch_idx):
            self.log("train/loss", summed / sentences, batch_size=sentences, logger=self._to_logger)

    @torch.compiler.disable(recursive=False)
    def training_step(self, batch: Batch, batch_idx: int) -> dict[str, Tensor]:
        with self._training_state(batch.seed):
            total = self._loss_of_this_stage(batch).sum()
        self.scores = None
        summed = total.detach()
        self._log_loss(summed, len(batch), batch_idx)
        if self.trainer.world_size > 1:  # DDP waits for every gradient, and a batch with no word leaves weights unused
            total = total + 0 * sum(weight.view(-1)[0] for weight in self.parameters() if weight.requires_grad)
        loss = total / batch.size
        if self._max_epochs is not None:  # to the Tuner, a batch of long sentences would look like divergence
            loss = loss - loss.detach() + summed / batch.mask.sum()
        return {"loss": loss, "summed": summed}

    def _is_loss_wanted(self, batch_idx: int) -> bool:
        """Logging costs a tenth of a small step. A run keeps its own history, so there it is only for callbacks."""
        trainer: Any = self.trainer
        if self.logs_to_logger or trainer.is_last_batch or batch_idx % max(trainer.log_every_n_steps, 1) == 0:
            return True
        return any(getattr(callback, "monitor", None) == "train/loss" for callback in trainer.callbacks)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "_current_fx_name":  # Lightning sets it fifty times a step, and nn.Module's checks are slow
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        if isinstance(batch, Batch):
            return batch.to(device)
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def configure_callbacks(self) -> list[Callback]:
        has_own = any(isinstance(callback, EMA) for callback in self.trainer.callbacks)  # type: ignore[attr-defined]
        return [EMA(self.optim.average)] if self.optim.average and not has_own else []

    def _epochs(self, step: int) -> tuple[float, float]:
        """How many are done after so many steps, and how many the Trainer's limit allows, or else the usual number."""
        trainer = self.trainer
        if not (steps := self._steps_per_epoch()):
            return 0, 1
        first_step, first_epoch, _ = self._origin
        by_steps = first_epoch + (trainer.max_steps - first_step) / steps if trainer.max_steps > 0 else 0
        limits = [by_steps, 0 if trainer.max_epochs == _ENDLESS else trainer.max_epochs or 0]
        return first_epoch + (step - first_step) / steps, min((n for n in limits if n > 0), default=_USUAL_EPOCHS)

    def _steps_per_epoch(self) -> int:
        """It is 0 while the length of an epoch is not known."""
        batches = self.trainer.num_training_batches
        return math.ceil(batches / self.trainer.accumulate_grad_batches) if batches < math.inf else 0

    def _refresh_schedule(self) -> None:
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(scheduler := config.scheduler, Schedule):
                scheduler.refresh()

    def on_train_epoch_start(self) -> None:
        steps = self._steps_per_epoch()
        if not self.global_step or self._origin.steps_per_epoch not in (0, steps):
            self._origin = _Origin(self.global_step, self.current_epoch if self.global_step else 0)
            self._refresh_schedule()
        self._origin = self._origin._replace(steps_per_epoch=steps)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["nerlab"] = checkpoint.get("nerlab", {}) | {"origin": list(self._origin)}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._origin = _Origin(*checkpoint["nerlab"].get("origin", ()))

    def _rate(self, step: int) -> float:
        return schedule(self.optim, *self._epochs(step + 1))

    def configure_optimizers(self) -> Any:
        assert self.spec  # which refuses a module that has no network
        optimiser = LazyAdamW(self, self.optim, self.fine_tuning)
        return {
            "optimizer": optimiser,
            "lr_scheduler": {"scheduler": Schedule(optimiser, lambda step: self._rate(step)), "interval": "step"},
        }

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: float | None = None, gradient_clip_algorithm: str | None = None
    ) -> None:
        if isinstance(optimizer, LazyAdamW) and gradient_clip_algorithm != "value":
            optimizer.max_norm = gradient_clip_val
        else:
            self.clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm)

    def on_train_start(self) -> None:
        """The length of an epoch is known only now, and the Trainer's limit may differ from a checkpoint's."""
        self._refresh_schedule()
        self._search = RateSearch.under_way(self.trainer)
        if self._search:
            # The Tuner sets its own number of steps, but a small corpus would reach max_epochs before them.
            self._max_epochs = self.trainer.fit_loop.max_epochs
            self.trainer.fit_loop.max_epochs = -1
        # Sparse gradients are quicker on a CPU. DDP and clipping by value cannot take them, and a GPU would wait.
        trainer = self.trainer
        is_ours = all(isinstance(optimiser, LazyAdamW) for optimiser in trainer.optimizers)
        on_one_cpu = trainer.world_size == 1 and self.device.type == "cpu"
        is_sparse = is_ours and on_one_cpu and trainer.gradient_clip_algorithm != "value"
        self._sparse_tables = lazy_tables(self.model) if is_sparse else []

    def on_train_end(self) -> None:
        if self._max_epochs is not None:
            self.trainer.fit_loop.max_epochs = self._max_epochs
            self._max_epochs = None
