"""What happens around the training loop: checkpoints and progress."""

from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.callbacks.callback import Callback
from pytorch_lightning.plugins.io import TorchCheckpointIO
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from nerlab.errors import log
from nerlab.files import atomic_file


class AtomicCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic_file(Path(path)) as file:
            try:
                torch.save(checkpoint, file)
            except RuntimeError as error:  # torch hides the OSError of a full disk behind its own
                raise error.__context__ if isinstance(error.__context__, OSError) else error from None


class Checkpoints(Checkpoint):
    """`best.ckpt` has the weights of the best epoch, and `last.ckpt` the whole state of the latest.

    As a `Checkpoint`, it is called after the module has scored the epoch.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if module.best is module.history[-1]:
            trainer.save_checkpoint(self.folder / "best.ckpt", weights_only=True)
        trainer.save_checkpoint(self.folder / "last.ckpt", weights_only=False)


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
        if not self.bar.disable:
            self.bar.start()

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._report(module)
        self.bar.reset(self.task, total=len(module.batches), description=f"epoch {module.batches.epoch + 1}")

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        self.bar.update(self.task, completed=batch_idx + 1)

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        self.on_exception(trainer, module, None)
        self._report(module)
        if len(module.history) < module.config.trainer.max_epochs:
            log.info(f"Stopped early: dev F1 last rose in epoch {module.best['epoch']}")

    def on_exception(self, trainer: Trainer, module: Any, exception: BaseException | None) -> None:
        if not self.bar.disable:
            self.bar.stop()
