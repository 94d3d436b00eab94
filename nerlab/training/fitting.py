"""Training a neural model with Lightning, from the start or from the folder's last checkpoint."""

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
from pytorch_lightning.strategies import DDPStrategy

from nerlab.errors import NerlabError, log
from nerlab.inference.saved import load_checkpoint
from nerlab.training.callbacks import AtomicCheckpointIO, Checkpoints, Display
from nerlab.training.config import Config
from nerlab.training.folder import LAST, flat
from nerlab.training.module import TaggerModule
from nerlab.training.stopping import StopSignals
from nerlab.training.team import Team


@contextmanager
def process_settings(config: Config) -> Iterator[None]:
    """Seed, threads, denormals and Lightning's chatter, all put back afterwards for the sake of a notebook."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels, threads = [logger.level for logger in loggers], torch.get_num_threads()
    was_flushing = bool(torch.tensor(1e-40) * 1 == 0)
    with warnings.catch_warnings(), torch.random.fork_rng(devices=[]):
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric|torch.distributed")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        torch.set_flush_denormal(True)  # denormals can make a CPU several times slower
        torch.set_num_threads(config.trainer.threads or threads)
        torch.manual_seed(config.seed)
        try:
            yield
        finally:
            torch.set_flush_denormal(was_flushing)
            torch.set_num_threads(threads)
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _logger(settings: dict[str, Any], folder: Path) -> Any:
    settings = dict(settings)
    extra = settings.pop("extra", None)
    try:
        return instantiate(settings, save_dir=str(folder))
    except InstantiationException as error:
        if extra and isinstance(error.__cause__, ImportError):
            remedy = f'Run `pip install ".[{extra}]"` in a checkout of nerlab, or `pip install {extra}`.'
            raise NerlabError(f"this logger needs the extra nerlab[{extra}]. {remedy}") from None
        raise NerlabError(f"the logger cannot start ({error.__cause__ or error}). Check its settings.") from None


def fit(module: TaggerModule, folder: Path, team: Team, settings: dict[str, Any]) -> None:
    config, signals = module.config, StopSignals()
    if checkpoint := team.from_first(lambda: (folder / LAST).exists() and load_checkpoint(folder / LAST)):
        module.resume(checkpoint)
        step = f", step {module.batches.step:,}" * bool(module.batches.step)
        log.info(f"Resuming from {folder / LAST} (after epoch {len(module.history)}{step})")
    if module.is_finished:
        return
    loggers: list[Any] = []
    team.from_first(lambda: loggers.extend([_logger(config.logger, folder)] if config.logger else []))
    for logger in loggers:
        logger.log_hyperparams(flat(settings))
        for row in module.history:  # so that each attempt's log is whole
            logger.log_metrics(row, int(row["epoch"]))
    trainer = pl.Trainer(
        accelerator=config.trainer.accelerator,
        devices=team.size // team.nodes,
        num_nodes=team.nodes,
        strategy=DDPStrategy(broadcast_buffers=False) if team.size > 1 else "auto",
        precision=config.trainer.precision,
        accumulate_grad_batches=config.trainer.accumulate_grad_batches,
        max_epochs=-1,  # the module counts epochs, across attempts
        reload_dataloaders_every_n_epochs=1,  # a resumed epoch is shorter than the next
        use_distributed_sampler=False,
        callbacks=[Display(), Checkpoints(folder, team, signals)],
        plugins=[AtomicCheckpointIO(), team.environment],
        logger=loggers or False,
        default_root_dir=folder,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    with signals:
        trainer.fit(module)
    for logger in loggers:  # Lightning leaves a wandb run open, and the next job of a sweep would join it
        getattr(logger.experiment, "finish", lambda: None)()
