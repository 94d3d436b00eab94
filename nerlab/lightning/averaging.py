"""Weight averaging."""

from typing import Any

import torch
from torch import Tensor

from nerlab.lightning.packages import Callback, LightningModule, Trainer
from nerlab.lightning.rows import differing_rows, whole

_SNAPSHOTS = 8  # times an epoch that the weights join their average, so that large tables cost no more at each step


class EMA(Callback):
    """An exponential moving average of the weights over about so many `epochs`. It is what gets scored and saved.

    Lightning's `WeightAveraging` would leave a `save_weights_only` checkpoint with weights that were never scored.
    The module holds the average except while it trains, and this callback holds whichever set the module does not.

    Example:
        trainer = pl.Trainer(max_epochs=15, callbacks=[nerlab.EMA(epochs=3)])
    """

    def __init__(self, epochs: float) -> None:
        self.epochs = epochs
        self._spare = dict[str, Tensor]()
        self._is_training = False
        self._own: dict[str, Tensor] = {}

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        """Another module, such as that of the next fold, starts an average of its own."""
        weights = dict(module.named_parameters())
        if any(weights.get(name) is not weight for name, weight in self._own.items()):
            self._own = {}
            self._spare = {}
            self._is_training = False

    @torch.no_grad()
    def _hold(self, *, training: bool) -> None:
        if training != self._is_training:
            for name, weight in self._own.items():
                other = weight.clone()
                weight.copy_(self._spare[name])
                self._spare[name] = other
        self._is_training = training

    def averaged(self) -> dict[str, Tensor]:
        """The entries of the module's state dict that are not the average just now."""
        return self._spare if self._is_training else {}

    def state_dict(self) -> dict[str, Any]:
        """The weights that are being trained, where they differ from their average, which the checkpoint has."""
        trained, average = (self._own, self._spare) if self._is_training else (self._spare, self._own)
        if not average:  # it was loaded, and has not trained since
            return {"weights": trained}
        return {"weights": {name: differing_rows(weight.detach(), average[name]) for name, weight in trained.items()}}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._spare = dict(state_dict["weights"])
        self._is_training = False

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._own = {name: weight for name, weight in module.named_parameters() if weight.requires_grad}
        self._spare = {
            k: whole(self._spare.get(k, v), v).detach().to(v.device, copy=True) for k, v in self._own.items()
        }
        self._hold(training=True)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        before, taken = (step * _SNAPSHOTS // trainer.num_training_batches for step in (batch_idx, batch_idx + 1))
        if taken > before:  # early in a run the average looks back less far, so as to forget the random start
            span = min(self.epochs * _SNAPSHOTS, (trainer.current_epoch * _SNAPSHOTS + taken) / 6)
            for name, weight in self._own.items():
                self._spare[name].lerp_(weight, min(1, (taken - before) / (1 + span)))

    def on_validation_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._was_training = self._is_training
        self._hold(training=False)

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._hold(training=self._was_training)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._hold(training=False)

    def on_exception(self, trainer: Trainer, module: LightningModule, exception: BaseException) -> None:
        self._hold(training=False)
