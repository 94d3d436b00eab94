"""One run, from its settings to its results."""

import json
import logging
import platform
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
import yaml
from hydra.utils import instantiate
from pytorch_lightning.plugins.environments import LightningEnvironment

from nerlab import __version__
from nerlab.errors import NerlabError, Place, log
from nerlab.files import write_text
from nerlab.inference.card import model_card
from nerlab.inference.saved import CARD, FORMAT_VERSION, WEIGHTS, open_model, write_folder
from nerlab.inference.tagger import Tagger
from nerlab.inference.torch_engine import TorchEngine, build_model
from nerlab.models import model_class
from nerlab.scoring.counts import span_pairs
from nerlab.scoring.seqeval_report import seqeval_scores
from nerlab.settings import build
from nerlab.training.callbacks import AtomicCheckpointIO, Checkpoints, Display
from nerlab.training.config import Config, configure
from nerlab.training.examples import prepare
from nerlab.training.module import TaggerModule
from nerlab.training.splits import Splits, load_splits


@dataclass
class Run:
    """A finished run. `metrics` is what its `metrics.json` holds, and `nerlab.load(run)` opens its model."""

    path: Path
    metrics: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)


def train(*overrides: str) -> Run:
    """Train as `nerlab train` does, with the same overrides: `train("model=lattice_lstm", "data=resume")`."""
    return run(configure(overrides))


@contextmanager
def _process_settings(config: Config) -> Iterator[None]:
    """Seed, threads, denormals and Lightning's chatter, all put back afterwards for the sake of a notebook."""
    threads, lightning = torch.get_num_threads(), logging.getLogger("pytorch_lightning")
    level, was_flushing = lightning.level, bool(torch.tensor(1e-40) * 1 == 0)
    with warnings.catch_warnings(), torch.random.fork_rng(devices=[]):
        warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
        lightning.setLevel(logging.ERROR)
        torch.set_flush_denormal(True)  # denormals can make a CPU several times slower
        torch.set_num_threads(config.trainer.threads or threads)
        torch.manual_seed(config.seed)
        try:
            yield
        finally:
            torch.set_flush_denormal(was_flushing)
            torch.set_num_threads(threads)
            lightning.setLevel(level)


def _new_folder(config: Config) -> Path:
    stem = f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{config.model['name']}-{config.data.name}"
    for attempt in count(1):
        folder = Path(config.run_dir or stem + f"-{attempt}" * (attempt > 1)).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=config.run_dir is not None)
        except OSError as error:
            if config.run_dir is None and isinstance(error, FileExistsError):
                continue
            raise NerlabError(
                f"cannot be made ({error.strerror}). Choose another run_dir.", Place(str(folder))
            ) from None
        break
    if any(folder.iterdir()):
        raise NerlabError("this folder is not empty. Choose another run_dir.", Place(str(folder)))
    return folder


def _fit(module: TaggerModule, folder: Path) -> None:
    config = module.config
    logger = config.logger and instantiate(config.logger, save_dir=str(folder))
    trainer = pl.Trainer(
        accelerator=config.trainer.accelerator,
        devices=1,
        max_epochs=config.trainer.max_epochs,
        callbacks=[Display(), Checkpoints(folder / "checkpoints")],
        plugins=[AtomicCheckpointIO(), LightningEnvironment()],
        logger=logger or False,
        default_root_dir=folder,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.fit(module)


def _finish(module: TaggerModule, splits: Splits, folder: Path, started: float) -> Run:
    """Score the best weights as a user would get them, through the tagger, and save them."""
    saved, recipe = open_model(folder / "checkpoints" / "best.ckpt"), module.model.recipe
    tagger = Tagger(TorchEngine(build_model(recipe, saved.files[WEIGHTS])))
    for split, documents in (("dev", splits.dev), ("test", splits.test)):
        saved.about[split] = seqeval_scores(span_pairs(documents, tagger.stream(documents))) if documents else None
    write_folder(folder / "model", saved, {CARD: model_card(recipe, saved.about)})
    versions = {"nerlab": __version__, "python": platform.python_version()}
    metrics = saved.about | {
        "format_version": FORMAT_VERSION,
        "task": recipe.task,
        "versions": versions | {name: version(name) for name in ("torch", "pytorch-lightning", "numba")},
        "best_epoch": module.best["epoch"],
        "seconds": time.perf_counter() - started,
        "history": module.history,
    }
    write_text(folder / "metrics.json", json.dumps(metrics, ensure_ascii=False, indent=2) + "\n")
    return Run(folder, metrics)


def run(config: Config) -> Run:
    started, kind = time.perf_counter(), model_class(config.model["name"])
    settings = build(kind.schema, {key: value for key, value in config.model.items() if key != "name"}, "model.")
    if config.trainer.accelerator == "gpu" and not torch.cuda.is_available():
        raise NerlabError("torch finds no CUDA GPU on this machine. Use trainer=cpu, or install a CUDA build of torch.")
    with _process_settings(config):
        splits = load_splits(config.data, config.test)
        recipe, batches = prepare(splits, config, settings)
        module = TaggerModule(kind(recipe), batches, splits.dev, config, {"seed": config.seed, "data": splits.about})
        folder = _new_folder(config)
        write_text(folder / "config.yaml", yaml.safe_dump(asdict(config), allow_unicode=True, sort_keys=False))
        units = f"{batches.encoded.lengths.sum():,} {'characters' if recipe.splitter.unit == 'char' else 'tokens'}"
        log.info(f"Training {recipe.model} on {len(batches.encoded.lengths):,} sentences ({units}), in {folder}")
        _fit(module, folder)
        return _finish(module, splits, folder, started)
