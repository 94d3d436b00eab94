"""What happens around the training loop: checkpoints and progress."""

import math
import shlex
import signal
import time
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.callbacks.callback import Callback
from pytorch_lightning.plugins.io import TorchCheckpointIO
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from nerlab.errors import Interrupted, log
from nerlab.files import atomic_file
from nerlab.training.folder import BEST, LAST
from nerlab.training.stopping import StopSignals
from nerlab.training.team import Team


class AtomicCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic_file(Path(path)) as file:
            try:
                torch.save(checkpoint, file)
            except RuntimeError as error:  # torch hides the OSError of a full disk behind its own
                raise error.__context__ if isinstance(error.__context__, OSError) else error from None


class Checkpoints(Checkpoint):
    """`best.ckpt` has the weights of the best epoch. `last.ckpt` has the whole state: after each epoch, now and then
    within a long one, and when a signal asks the job to stop.

    As a `Checkpoint`, it is called after the module has scored the epoch.
    """

    def __init__(self, folder: Path, team: Team, signals: StopSignals) -> None:
        self.folder, self.team, self.signals, self._saved_at = folder, team, signals, time.monotonic()

    def _save(self, trainer: Trainer, stop: int) -> None:
        trainer.save_checkpoint(self.folder / LAST, weights_only=False)
        self._saved_at = time.monotonic()
        if stop:
            again = f"To go on, run the same command with {shlex.quote(f'run_dir={self.folder}')}"
            raise Interrupted(f"Stopped by {signal.Signals(stop).name}, with the state saved. {again}", stop)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.signals.install()  # in place of the handlers that Lightning has just set

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        module.advance()
        if (batch_idx + 1) % trainer.accumulate_grad_batches or module.batches.step == module.batches.steps:
            return  # gradients are still pending, or the epoch's own checkpoint is next
        is_due = time.monotonic() - self._saved_at >= 60 * (module.config.trainer.checkpoint_minutes or math.inf)
        stop, due = self.team.largest(self.signals.received, is_due)
        if stop or due:
            module.sum_up()
            self._save(trainer, stop)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if module.best is module.history[-1]:
            trainer.save_checkpoint(self.folder / BEST, weights_only=True)
        self._save(trainer, self.team.largest(self.signals.received)[0])


class Display(Callback):
    """A bar while an epoch runs on a terminal, and a line when it ends."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        self.bar = Progress(
            *columns, console=console, transient=True, refresh_per_second=4, disable=not console.is_terminal
        )
        self.task, self.shown = self.bar.add_task(""), 0

    def _report(self, module: Any) -> None:
        for row in module.history[self.shown :]:
            epochs, mark = module.config.trainer.max_epochs, "  best so far" * (row is module.best)
            figures = f"loss {row['loss']:7.3f}  dev F1 {100 * row['dev_f1']:5.2f}  {row['seconds']:.1f} s"
            log.info(f"epoch {row['epoch']:{len(str(epochs))}}/{epochs}  {figures}{mark}")
        self.shown = len(module.history)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.shown, self.bar.disable = len(module.history), self.bar.disable or not trainer.is_global_zero
        if not self.bar.disable:
            self.bar.start()

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._report(module)
        self.bar.reset(self.task, total=module.batches.steps, description=f"epoch {module.batches.epoch + 1}")

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.bar.update(self.task, completed=module.batches.step + 1)

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        self.on_exception(trainer, module, None)
        if len(module.history) < module.config.trainer.max_epochs:
            log.info(f"Stopped early: dev F1 last rose in epoch {module.best['epoch']}")

    def on_exception(self, trainer: Trainer, module: Any, exception: BaseException | None) -> None:
        if not self.bar.disable:
            self.bar.stop()
        self._report(module)
