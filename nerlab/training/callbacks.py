"""What `nerlab train` adds to the training loop: a history with early stopping, checkpoints, and progress."""

import math
import sys
import time
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.plugins.io import TorchCheckpointIO

from nerlab.errors import NerlabError, log
from nerlab.files import atomic_file
from nerlab.inference.store.saved import load_checkpoint
from nerlab.progress import tracked
from nerlab.scoring.counts import FIGURES
from nerlab.training.distributed import ProcessGroup
from nerlab.training.folder import BEST, LAST
from nerlab.training.stopping import StopSignals, stopped


class CheckpointIO(TorchCheckpointIO):
    """Writes are atomic, and reads are checked. Rank 0 reads for all, since other nodes may not see its files."""

    def __init__(self, group: ProcessGroup) -> None:
        super().__init__()
        self.group = group

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic_file(Path(path)) as file:
            try:
                torch.save(checkpoint, file)
            except RuntimeError as error:  # torch hides the OSError of a full disk behind its own
                raise error.__context__ if isinstance(error.__context__, OSError) else error from None

    def load_checkpoint(self, path: Any, *args: Any, **options: Any) -> dict[str, Any]:
        return self.group.broadcast(lambda: load_checkpoint(Path(path)))


class History(Callback):
    """A row for each epoch, which goes to the logger. Training stops `patience` epochs after the best one.

    Lightning's `EarlyStopping` would count the first epochs, in which F1 is still 0, and would take its patience from
    the checkpoint.
    """

    def __init__(self, group: ProcessGroup, patience: int | None, chooses: bool = True, figure: str = "F1") -> None:
        """Unless it `chooses`, the last epoch is the best. `figure` is what the score on dev is called."""
        self.chooses = chooses
        self.figure = figure
        self.group = group
        self.patience = patience or math.inf
        self.rows = list[dict[str, Any]]()
        self.earlier = 0.0  # seconds spent by the attempts before this one
        self._loss: Any = 0.0  # of the epoch so far, on the device
        self._sentences = 0
        self._started = time.perf_counter()
        self._totals = (0.0, 0, 0.0)  # loss, sentences and seconds, over all processes, at the last checkpoint

    @property
    def best(self) -> dict[str, Any]:
        """The epoch with the highest dev F1. While that is still 0, or unknown, it is the latest."""
        if not self.chooses:
            return self.rows[-1]
        return max(self.rows, key=lambda row: (row["dev_f1"] or 0, row["epoch"] * (-1 if row["dev_f1"] else 1)))

    @property
    def has_stalled(self) -> bool:
        return bool(self.rows) and self.rows[-1]["epoch"] - self.best["epoch"] >= self.patience

    def named(self, row: dict[str, Any]) -> dict[str, Any]:
        """A row as the user sees it."""
        return {key.replace("f1", self.figure.lower()): value for key, value in row.items()}

    def _log(self, trainer: Trainer, rows: list[dict[str, Any]]) -> None:
        for logger in trainer.loggers:
            for row in rows:
                logger.log_metrics(
                    {name: value for name, value in self.named(row).items() if value is not None}, row["epoch"]
                )
            logger.save()

    def sum_up(self) -> tuple[float, int, float]:
        losses, sentences = zip(*self.group.gather((float(self._loss), self._sentences)), strict=True)
        self._totals = sum(losses), sum(sentences), time.perf_counter() - self._started
        return self._totals

    def on_save_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        step = trainer.fit_loop.batch_idx + 1 if self._sentences else 0
        checkpoint["nerlab"] = {"history": self.rows, "step": step, "totals": self._totals}

    def on_load_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        entry = checkpoint["nerlab"]
        self.rows = entry["history"]
        self._totals = entry["totals"]
        self.earlier = sum(row["seconds"] for row in self.rows) + self._totals[2]
        step = f", step {entry['step']:,}" if entry["step"] else ""
        log.info(f"Resuming from {trainer.ckpt_path} (after epoch {len(self.rows)}{step})")

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._loss, self._sentences, seconds = self._totals if self.group.rank == 0 else (0.0, 0, 0.0)
        self._started = time.perf_counter() - seconds
        trainer.should_stop = self.has_stalled
        self._log(trainer, self.rows)  # so that each attempt's log is whole

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        self._loss = self._loss + outputs["summed"]
        self._sentences += len(batch)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        loss, sentences, seconds = self.sum_up()
        if not math.isfinite(loss):
            raise NerlabError(f"training diverged: the loss is {loss}. Lower optim.lr and optim.sparse_lr.")
        if sentences:
            scores = {f"dev_{name}": module.scores and module.scores[name] for name in FIGURES}
            self.rows.append({"epoch": len(self.rows) + 1, "loss": loss / sentences} | scores | {"seconds": seconds})
            self._log(trainer, self.rows[-1:])
        self._loss = 0.0
        self._sentences = 0
        self._totals = (0.0, 0, 0.0)
        self._started = time.perf_counter()
        trainer.should_stop = trainer.should_stop or self.has_stalled


class Checkpoints(Checkpoint):
    """`best.ckpt` has the weights of the best epoch. `last.ckpt` has the whole state: after each epoch, now and then
    within a long one, and when a signal asks the job to stop.

    As a `Checkpoint`, it is called after the other callbacks.
    """

    def __init__(self, folder: Path, history: History, signals: StopSignals, minutes: float | None) -> None:
        self.folder = folder
        self.history = history
        self.signals = signals
        self.seconds = 60 * (minutes or math.inf)
        self._saved_at = time.monotonic()

    def _save(self, trainer: Trainer, stop: int) -> None:
        trainer.save_checkpoint(self.folder / LAST, weights_only=False)
        self._saved_at = time.monotonic()
        if stop:
            raise stopped(stop, self.folder)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.signals.install()  # in place of the handlers that Lightning has just set

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        done = batch_idx + 1
        has_pending_gradients = done % trainer.accumulate_grad_batches != 0
        validates_next = trainer.is_last_batch or done % (trainer.val_check_batch or math.inf) == 0
        if has_pending_gradients or validates_next:
            return
        stop, due = self.history.group.largest(self.signals.received, time.monotonic() - self._saved_at >= self.seconds)
        if stop or due:
            self.history.sum_up()
            self._save(trainer, stop)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if self.history.best is self.history.rows[-1]:
            trainer.save_checkpoint(self.folder / BEST, weights_only=True)
        self._save(trainer, self.history.group.largest(self.signals.received)[0])


class Display(Callback):
    """A bar while an epoch runs on a terminal, and a line when it ends."""

    def __init__(self, history: History, *, with_bar: bool, split: str) -> None:
        """`split` is what the text that is scored is called."""
        self.history = history
        self.split = split
        self.with_bar = with_bar and history.group.rank == 0 and sys.stderr.isatty()
        self.bar: Any = None

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        if self.with_bar and self.bar is None:
            self.bar = tracked(None, f"epoch {len(self.history.rows) + 1}", int(trainer.num_training_batches))
        if self.bar is not None:
            self.bar.update(batch_idx + 1 - self.bar.n)

    def _close_bar(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self._close_bar()
        row = self.history.rows[-1]
        epochs = trainer.max_epochs
        score = "" if row["dev_f1"] is None else f"  {self.split} {self.history.figure} {100 * row['dev_f1']:5.2f}"
        figures = f"loss {row['loss']:7.3f}{score}  {row['seconds']:.1f} s"
        mark = "  best so far" if self.history.chooses and row is self.history.best else ""
        log.info(f"epoch {row['epoch']:{len(str(epochs))}}/{epochs}  {figures}{mark}")

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        self._close_bar()
        if self.history.has_stalled and len(self.history.rows) < (trainer.max_epochs or 0):
            log.info(f"Stopped early: dev {self.history.figure} last rose in epoch {self.history.best['epoch']}")

    def on_exception(self, trainer: Trainer, module: Any, exception: BaseException | None) -> None:
        self._close_bar()
