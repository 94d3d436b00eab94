"""Fitting a run's model: a classical one in one call, or a neural one with Lightning."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
import torch

from nerlab.errors import NerlabError, log
from nerlab.features.spec import ModelSpec
from nerlab.inference.store.saved import WEIGHTS, Saved, open_model
from nerlab.lightning.building import spec_for
from nerlab.lightning.module import TaggerModule
from nerlab.models.preparing import examples_of
from nerlab.models.registry import CLASSICAL, model_class
from nerlab.training import folder as folders
from nerlab.training import trainer
from nerlab.training.job import Job


def _announce(spec: ModelSpec, lengths: np.ndarray, folder: Path, job: Job) -> None:
    units = f"{lengths.sum():,} {'characters' if spec.splitter.unit == 'char' else 'tokens'}"
    together = f", with {job.group.size} processes" if job.group.size > 1 else ""
    log.info(f"Training {spec.model} on {len(lengths):,} sentences ({units}), in {folder}{together}")
    gold, silver = len(job.splits.train), len(job.splits.silver)
    if gold and silver:
        log.info(f"They come from {silver:,} texts with a teacher's labels, and your {gold:,}, which may be repeated")
    elif len(lengths) > gold + silver:
        log.info(f"They come from {gold + silver:,} texts, some of which were cut into sentences")


def _fit_classical(job: Job, folder: Path) -> tuple[Saved, dict[str, Any]]:
    plan = job.plan
    spec = spec_for(plan, job.splits, None)
    examples = examples_of(spec, job.splits.epoch(plan.optim.gold_share))
    _announce(spec, examples.lengths, folder, job)
    weights = safetensors.numpy.save(model_class(spec.model).fit(spec, plan.model_settings, examples))
    saved = Saved(spec.to_files() | {WEIGHTS: weights}, {"seed": plan.seed, "data": job.splits.about})
    return saved, {"best_epoch": None, "history": [], "seconds": 0.0}


def new_module(job: Job) -> TaggerModule:
    """The first process makes the spec for all, since unlike processors would round its vectors differently."""

    def make() -> ModelSpec:
        return spec_for(job.plan, job.splits, job.start, str(job.device))

    if job.group.size > 1:
        spec = ModelSpec.from_files(job.group.broadcast(lambda: make().to_files(), is_slow=True))
    else:
        spec = make()
    torch.manual_seed(job.plan.seed)
    return TaggerModule.from_plan(job.plan, spec, job.start, job.data)


def _resumed_module(job: Job, last: Path) -> TaggerModule:
    """A run that has begun takes its spec from its checkpoint, so that no later release can prepare it otherwise."""
    spec = ModelSpec.from_files(job.group.broadcast(lambda: open_model(last).files))
    torch.manual_seed(job.plan.seed)
    module = TaggerModule(spec, asdict(job.plan.optim), job.plan.seed, job.start is not None)
    job.data.attach(module)
    return module


def _check_agreement(job: Job) -> None:
    encoded = job.data.encoded()
    job.data.prepare_states(job.device)
    job.group.wait()
    digest = hashlib.sha256(encoded.per_unit["units"].tobytes() + encoded.per_unit["tags"].tobytes())
    if len(set(job.group.gather(digest.hexdigest()))) > 1:
        raise NerlabError("the processes read different data. Give every node the same files.")


def _fit_neural(job: Job, folder: Path, module: TaggerModule) -> tuple[Saved, dict[str, Any]]:
    if job.group.size > 1:
        _check_agreement(job)
    backends = module.model.backends(job.device)
    _announce(module.spec, job.data.encoded().lengths, folder, job)
    log.info("Back ends: " + ", ".join(f"{name} for the {operation}" for operation, name in backends.items()))
    history = trainer.fit(module, job.data, job.plan, folder, job.group)
    record = {
        "best_epoch": history.best["epoch"],
        "history": [history.named(row) for row in history.rows],
        "seconds": history.earlier,
        "backends": backends,
    }
    return job.group.broadcast(lambda: open_model(folder / folders.BEST)), record


def _already_fitted(job: Job, folder: Path) -> tuple[Saved, dict[str, Any]]:
    metrics = folders.read_record(folder / folders.METRICS)
    saved = open_model(folder / folders.BEST)
    saved.about["data"] = job.splits.about
    return saved, {name: metrics[name] for name in ("best_epoch", "history", "seconds", "backends") if name in metrics}


def fit(job: Job, folder: Path, module: TaggerModule | None) -> tuple[Saved, dict[str, Any]]:
    """The model, and the record of its training. `module` is a new one, if that has been made already."""
    if job.plan.model_name in CLASSICAL:
        return _fit_classical(job, folder)
    if job.group.broadcast(lambda: folders.is_trained(folder)):
        return job.group.broadcast(lambda: _already_fitted(job, folder))
    if job.group.broadcast((folder / folders.LAST).exists):
        return _fit_neural(job, folder, _resumed_module(job, folder / folders.LAST))
    return _fit_neural(job, folder, module or new_module(job))
