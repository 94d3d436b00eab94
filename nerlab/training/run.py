"""One run, from its settings to its results."""

import hashlib
import platform
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import safetensors.numpy
import torch

from nerlab import __version__
from nerlab.errors import Interrupted, NerlabError, log
from nerlab.features.recipe import Recipe
from nerlab.files import write_text
from nerlab.inference.card import model_card
from nerlab.inference.loading import engine_of
from nerlab.inference.saved import CARD, WEIGHTS, Saved, open_model, write_folder
from nerlab.inference.tagger import Tagger
from nerlab.models import model_class
from nerlab.models.base.classical import ClassicalModel, Examples
from nerlab.scoring.analysis import familiarity
from nerlab.scoring.counts import span_pairs
from nerlab.scoring.seqeval_report import seqeval_scores
from nerlab.settings import build
from nerlab.training import folder as folders
from nerlab.training.config import Config, configure
from nerlab.training.examples import prepare
from nerlab.training.fine_tuning import Start
from nerlab.training.fitting import fit, process_settings
from nerlab.training.launching import launch
from nerlab.training.module import TaggerModule
from nerlab.training.splits import Splits, load_splits, locate_all
from nerlab.training.team import Team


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


def _finish(saved: Saved, splits: Splits, folder: Path, record: dict[str, Any], started: float) -> None:
    """Score the model as a user would get it, through the tagger, and save it."""
    tagger = Tagger(engine_of(saved))
    recipe, seen = tagger._recipe, tagger._recipe.seen
    for split, documents in (("dev", splits.dev), ("test", splits.test)):
        pairs = span_pairs(documents, tagger.stream(documents), splits.unlabelled)
        saved.about[split] = seqeval_scores(pairs) | familiarity(documents, pairs, seen) if documents else None
    write_folder(folder / "model", saved, {CARD: model_card(recipe, saved.about)})
    versions = {"nerlab": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("torch", "pytorch-lightning", "numba")}
    record = record | {"task": recipe.task, "versions": versions, "seconds": time.perf_counter() - started}
    folders.write_record(folder / folders.METRICS, saved.about | record)


def _learn(
    config: Config, recipe: Recipe, examples: Examples, splits: Splits, start: Start | None, folder: Path, team: Team
) -> None:
    started, kind = time.perf_counter(), model_class(recipe.model)
    about = {"seed": config.seed, "data": splits.about}
    units = f"{len(examples.tags):,} {'characters' if recipe.splitter.unit == 'char' else 'tokens'}"
    where = f"in {folder}" + f", with {team.size} processes" * (team.size > 1)
    log.info(f"Training {recipe.model} on {len(examples.sentences):,} sentences ({units}), {where}")
    if issubclass(kind, ClassicalModel):
        weights = kind.fit(recipe, build(kind.schema, recipe.settings), examples)
        saved = Saved(recipe.to_files() | {WEIGHTS: safetensors.numpy.save(weights)}, about)
        _finish(saved, splits, folder, {"best_epoch": None, "history": []}, started)
        return
    model = kind(recipe)
    if start:
        start.carry_into(model)
    else:
        model.initialise()
    module = TaggerModule(model, examples, splits, config, about, team)
    fit(module, folder, team, asdict(config))
    record = {"best_epoch": module.best["epoch"], "history": module.history}
    team.from_first(
        lambda: _finish(open_model(folder / folders.BEST), splits, folder, record, started - module.earlier)
    )


def _take_part(config: Config, settings: Any, start: Start | None, team: Team) -> Path:
    known = start.recipe if start else None
    splits = load_splits(config.data, team.from_first(lambda: locate_all(config.data, config.test)), known)
    recipe, examples = prepare(splits, config, settings, known)
    digest = hashlib.sha256(b"".join(recipe.to_files().values()) + examples.tags.tobytes()).hexdigest()
    if len(set(team.gather(digest))) > 1:
        raise NerlabError("the processes read different data or word lists. Give every node the same files.")
    identity = {"data": splits.about["files"], "processes": team.size, "checksum of vocabularies and lexicon": digest}
    folder = team.from_first(lambda: folders.make(config.run_dir, f"{recipe.model}-{config.data.name}"))
    with ExitStack() as stack:
        team.from_first(lambda: stack.enter_context(folders.claimed(folder)))
        if team.from_first(lambda: folders.enter(folder, asdict(config), identity)):
            log.info(f"{folder} is already finished. Raise trainer.max_epochs to go on, or choose another run_dir.")
            return folder
        try:
            _learn(config, recipe, examples, splits, start, folder, team)
        except Exception as error:
            if team.rank == 0 and not isinstance(error, Interrupted):
                with suppress(NerlabError):
                    write_text(folder / folders.ERROR, f"{error}\n")
            raise
    return folder


def _devices(config: Config, is_classical: bool, team: Team) -> int:
    wanted, on_gpu = config.trainer.devices, config.trainer.accelerator == "gpu"
    if is_classical and (on_gpu or team.size > 1 or wanted not in (1, "auto")):
        raise NerlabError(f"{config.model['name']} trains in one CPU process. Use trainer=cpu.")
    if on_gpu and not torch.cuda.is_available():
        raise NerlabError("torch finds no CUDA GPU on this machine. Use trainer=cpu, or install a CUDA build of torch.")
    count = wanted if wanted != "auto" else torch.cuda.device_count() if on_gpu else 1
    if on_gpu and count > torch.cuda.device_count():
        raise NerlabError(f"torch finds {torch.cuda.device_count()} GPUs, not {count}. Lower trainer.devices.")
    return count


def run(config: Config) -> Run:
    start = Start(config.init_from) if config.init_from else None
    config = start.adapt(config) if start else config
    kind, team = model_class(config.model["name"]), Team.detect()
    settings = build(kind.schema, {key: value for key, value in config.model.items() if key != "name"}, "model.")
    if (devices := _devices(config, issubclass(kind, ClassicalModel), team)) > 1 and team.size == 1:
        folder = launch(config, devices)
        return Run(folder, folders.read_record(folder / folders.METRICS))
    with process_settings(config), team.assembled(config.trainer.accelerator == "gpu"):
        folder = _take_part(config, settings, start, team)
        return Run(folder, team.from_first(lambda: folders.read_record(folder / folders.METRICS)))
