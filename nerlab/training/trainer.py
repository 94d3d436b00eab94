"""Training a neural model with Lightning, from the start or from the folder's last checkpoint."""

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from pytorch_lightning.loggers.logger import DummyLogger
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from nerlab.errors import NerlabError, suggest
from nerlab.lightning.averaging import EMA
from nerlab.lightning.batches import CorpusBatches
from nerlab.lightning.module import TaggerModule
from nerlab.planning.keys import Trainer
from nerlab.planning.plan import Plan
from nerlab.training.callbacks import CheckpointIO, Checkpoints, Display, History
from nerlab.training.distributed import Environment, ProcessGroup
from nerlab.training.folder import LAST, flat
from nerlab.training.stopping import StopSignals

_CHATTY = ("pytorch_lightning", "lightning_fabric", "lightning.pytorch", "lightning.fabric")


@contextmanager
def process_settings(wanted_threads: int | None) -> Iterator[None]:
    """Random numbers, threads, denormals and Lightning's chatter, all put back afterwards for a notebook's sake."""
    loggers = [logging.getLogger(name) for name in _CHATTY]
    levels = [logger.level for logger in loggers]
    threads = torch.get_num_threads()
    was_flushing = bool(torch.tensor(1e-40) * 1 == 0)
    with warnings.catch_warnings(), torch.random.fork_rng(devices=[]):
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning|torch.distributed")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        torch.set_flush_denormal(True)  # denormals can make a CPU several times slower
        torch.set_num_threads(wanted_threads or threads)
        try:
            yield
        finally:
            torch.set_flush_denormal(was_flushing)
            torch.set_num_threads(threads)
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _made(key: str, settings: Any, **more: Any) -> Any:
    """Whatever has a `_target_` in the settings becomes that object. `extra` names what installs it."""
    extra = settings.get("extra") if isinstance(settings, dict) else None
    settings = {name: value for name, value in settings.items() if name != "extra"} | more if more else settings
    try:
        return instantiate({"made": settings}, _convert_="all")["made"]
    except InstantiationException as error:
        if extra and isinstance(error.__cause__, ImportError):
            remedy = f'Run `pip install ".[{extra}]"` in a checkout of nerlab, or `pip install {extra}`.'
            raise NerlabError(f"this logger needs the extra nerlab[{extra}]. {remedy}") from None
        cause = str(error.__cause__ or error).splitlines()[0]
        raise NerlabError(f"{key} cannot be made ({cause}). Check its settings.") from None


def trainer_arguments(plan: Plan) -> dict[str, Any]:
    """The user's own arguments of `pl.Trainer`, callbacks among them."""
    names = [*inspect.signature(pl.Trainer).parameters, *Trainer.__annotations__]
    if unknown := plan.trainer.arguments.keys() - names:
        key = f"trainer.{min(unknown)}"
        raise NerlabError(f"there is no setting {key}. {suggest(key, (f'trainer.{name}' for name in names))}")
    arguments = {key: _made(f"trainer.{key}", value) for key, value in plan.trainer.arguments.items()}
    callbacks = {key: _made(f"callbacks.{key}", value) for key, value in plan.callbacks.items() if value is not None}
    for key, callback in callbacks.items():
        if not isinstance(callback, pl.Callback):
            remedy = f"Give its class with +callbacks.{key}._target_=MODULE.CLASS."
            raise NerlabError(f"callbacks.{key} is no callback. {remedy}")
    return arguments | {"callbacks": [*_listed(arguments.get("callbacks")), *callbacks.values()]}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def fit(module: TaggerModule, data: CorpusBatches, plan: Plan, folder: Path, group: ProcessGroup) -> History:
    given = trainer_arguments(plan)
    limits = plan.trainer
    signals = StopSignals()
    figure = "agreement" if data.splits.dev_is_silver else "F1"
    history = History(group, limits.patience, bool(limits.choose_epoch), figure)
    device = group.device(limits.accelerator)
    loggers: list[Any] = []
    if plan.logger and "logger" not in given:
        group.broadcast(lambda: loggers.append(_made("logger", plan.logger, save_dir=str(folder))))
    for logger in loggers:
        logger.log_hyperparams(flat(plan.settings))
    display = Display(
        history, with_bar=not given.get("enable_progress_bar"), split="training" if data.splits.dev_is_train else "dev"
    )
    checkpoints = Checkpoints(folder, history, signals, limits.checkpoint_minutes)
    arguments: dict[str, Any] = {
        "accelerator": limits.accelerator,
        "devices": 1 if device.index is None else [device.index],
        "num_nodes": group.size,
        "strategy": DDPStrategy(broadcast_buffers=False) if group.size > 1 else "auto",
        "precision": limits.precision,
        "accumulate_grad_batches": limits.accumulate_grad_batches,
        "gradient_clip_val": limits.gradient_clip_val,
        "max_epochs": limits.max_epochs,
        "num_sanity_val_steps": 0,
        "logger": loggers or (DummyLogger() if plan.logger else False),  # callbacks ask every rank for one
        "default_root_dir": folder,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "enable_autolog_hparams": False,
    }
    given["callbacks"] = [
        *([EMA(module.optim.average)] if module.optim.average else []),
        history,
        display,
        *given["callbacks"],
        checkpoints,
    ]
    given["plugins"] = [CheckpointIO(group), Environment(group), *_listed(given.get("plugins"))]
    given["num_nodes"] = group.size  # the launcher has decided how the processes are spread
    given.pop("enable_checkpointing", None)  # the run's model comes from its checkpoint
    module.logs_to_logger = False  # the history has a row for each epoch
    last = folder / LAST if group.broadcast((folder / LAST).exists) else None
    try:
        try:
            trainer = pl.Trainer(**arguments | given)
        except (TypeError, ValueError) as error:
            raise MisconfigurationException(error) from None
        with signals:
            trainer.fit(module, data, ckpt_path=last)
    except MisconfigurationException as error:
        raise NerlabError(f"Lightning refuses these settings: {error}") from None
    if not history.rows:
        raise NerlabError("no batch was trained on. Raise the trainer's limits.")
    for logger in loggers:  # Lightning leaves a wandb run open, and the next job of a sweep would join it
        getattr(logger.experiment, "finish", lambda: None)()
    return history
