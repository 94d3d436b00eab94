"""One run, from its settings to its results."""

import hashlib
import json
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import safetensors.numpy
import torch

from nerlab.automatic import CorpusProfile, choose
from nerlab.corpus.document import Document
from nerlab.corpus.splits import Splits, load_splits, locate_all
from nerlab.errors import Interrupted, NerlabError, log
from nerlab.features.spec import ModelSpec
from nerlab.files import sha256, write_text
from nerlab.inference import teaching
from nerlab.inference.loading import engine_of
from nerlab.inference.saved import WEIGHTS, Saved, open_model
from nerlab.inference.tagger import Tagger
from nerlab.inference.torch_engine import open_weights
from nerlab.lightning.data import NERDataModule
from nerlab.lightning.module import TaggerModule
from nerlab.models.fine_tuning import inherited, own_settings
from nerlab.models.preparing import examples_of, make_spec
from nerlab.models.registry import CLASSICAL, checked_settings, model_class
from nerlab.training import distilling, finishing
from nerlab.training import folder as folders
from nerlab.training.config import Config, Named, adapted, configure, given
from nerlab.training.distributed import ProcessGroup
from nerlab.training.stopping import stopped
from nerlab.training.trainer import fit, process_settings, trainer_arguments
from nerlab.training.workers import launch


@dataclass
class Run:
    """A finished run. `metrics` is what its `metrics.json` holds, and `nerlab.load(run)` opens its model.

    Example:
        run = nerlab.train("model=hmm", "data=sample")
        print(run.path, run.metrics["test"]["f1"])
    """

    path: Path
    metrics: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)


def train(*overrides: str) -> Run:
    """Train as `nerlab train` does.

    Args:
        overrides: Hydra overrides, each as `KEY=VALUE`.

    Returns:
        The finished `Run`.

    Example:
        run = nerlab.train("model=hmm", "data=files", "data.train=train.txt", "run_dir=runs/hmm")
    """
    return run(configure(overrides))


def _model_settings(config: Config) -> dict[str, Any]:
    return {key: value for key, value in config.model.items() if key != "name"}


def _announce(spec: ModelSpec, lengths: Any, folder: Path, group: ProcessGroup) -> None:
    units = f"{lengths.sum():,} {'characters' if spec.splitter.unit == 'char' else 'tokens'}"
    processes = f", with {group.size} processes" if group.size > 1 else ""
    log.info(f"Training {spec.model} on {len(lengths):,} sentences ({units}), in {folder}{processes}")


def _fit_classical(config: Config, splits: Splits, folder: Path) -> tuple[Saved, dict[str, Any]]:
    name = config.model["name"]
    settings = checked_settings(config.model["name"], _model_settings(config))
    spec = make_spec(splits, config.data, name, settings, config.scheme.name, config.head)
    examples = examples_of(spec, splits.repeated_gold + splits.silver)
    _announce(spec, examples.lengths, folder, ProcessGroup())
    weights = safetensors.numpy.save(model_class(name).fit(spec, settings, examples))
    saved = Saved(spec.to_files() | {WEIGHTS: weights}, {"seed": config.seed, "data": splits.about})
    return saved, {"best_epoch": None, "history": [], "seconds": 0.0}


def _module(config: Config, data: NERDataModule, last: Path | None, group: ProcessGroup) -> TaggerModule:
    """A run that has begun takes its spec from its checkpoint, so that no later release can prepare it otherwise."""
    torch.manual_seed(config.seed)
    optim = asdict(config.optim)
    if last and group.broadcast(last.exists):
        spec = ModelSpec.from_files(group.broadcast(lambda: open_model(last).files))
        data.attach(module := TaggerModule(spec, optim, config.seed, bool(config.init_from)))
        return module
    del optim["batch_size"]
    options: dict[str, Any] = {"scheme": config.scheme.name, "head": config.head, "init_from": config.init_from}
    return TaggerModule.from_data(
        data, config.model["name"], seed=config.seed, **options, **optim, **_model_settings(config)
    )


def _fit_neural(
    config: Config, module: TaggerModule, data: NERDataModule, folder: Path, group: ProcessGroup
) -> tuple[Saved, dict[str, Any]]:
    encoded = data.encoded()
    backends = module.model.backends(group.device(config.trainer.accelerator))
    if group.size > 1:
        data.prepare_states(group.device(config.trainer.accelerator))
        group.wait()
        digest = hashlib.sha256(b"".join(module.spec.to_files().values()) + encoded.per_unit["tags"].tobytes())
        if len(set(group.gather(digest.hexdigest()))) > 1:
            raise NerlabError("the processes read different data or word lists. Give every node the same files.")
    _announce(module.spec, encoded.lengths, folder, group)
    log.info("Back ends: " + ", ".join(f"{name} for the {operation}" for operation, name in backends.items()))
    history = fit(module, data, config, folder, group)
    record = {
        "best_epoch": history.best["epoch"],
        "history": [history.named(row) for row in history.rows],
        "seconds": history.earlier,
        "backends": backends,
    }
    return group.broadcast(lambda: open_model(folder / folders.BEST)), record


def _own_teacher(config: Config, folder: Path, group: ProcessGroup) -> Path:
    """Trained on the same data and hardware, in a run folder inside the student's."""
    log.info("No teacher was named: training one from experiment=teacher")
    own = configure([*(item for item in config.overrides if item.startswith("hydra.searchpath")), "experiment=teacher"])
    hardware = {name: getattr(config.trainer, name) for name in ("accelerator", "devices", "precision", "threads")}
    shared = {name: getattr(config, name) for name in ("seed", "test", "head")}
    data = replace(config.data, unlabelled=None, silver=None)
    trainer = replace(own.trainer, **hardware)
    try:
        return _take_part(
            replace(own, data=data, trainer=trainer, run_dir=str(folder / "teacher"), **shared), None, group
        )
    except Interrupted as stop:
        raise stopped(stop.signal, folder) from None


def _identity(config: Config, splits: Splits, group: ProcessGroup) -> dict[str, Any]:
    """The checksums of the data, and of the other files that the settings name."""
    named = _model_settings(config) | {"unlabelled": config.data.unlabelled}
    paths = {key: Path(value).expanduser() for key, value in named.items() if isinstance(value, str)}
    inputs = {key: sha256(path) for key, path in paths.items() if path.is_file()}
    return {"data": splits.about["files"], "checksum of": inputs, "processes": group.size}


def _as_override(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _suited(config: Config, splits: Splits, raw: list[Document]) -> Config:
    """With the automatic settings chosen for this data."""
    corpus = CorpusProfile.of(splits.train, splits.silver + raw, splits.spaced)
    config = config.suited_to(corpus)
    if config.model["name"] in CLASSICAL:
        return config
    values = folders.flat(config.settings)
    chosen = " ".join(f"{key}={_as_override(values[key])}" for key in config.automatic)
    if chosen:
        log.info(f"Chosen for {corpus.sentences:,} sentences: {chosen}")
    if config.trainer.choose_epoch != "auto":
        return config
    entities = sum(len(document.entities) for document in splits.dev)
    is_gold = bool(splits.dev) and not splits.dev_is_silver
    is_asked_for = config.trainer.patience is not None and "trainer.patience" not in config.automatic
    may_drift = bool(splits.unlabelled)  # nothing holds those labels in check, so the first good epoch is the safest
    [enough] = choose(["dev_entities"], config.auto, corpus).values()
    chooses = is_asked_for or (is_gold and (entities >= enough or may_drift))
    if is_gold and not chooses:
        log.info(f"Dev has only {entities} entities, too few to choose an epoch by: the last one is kept")
    return replace(config, trainer=replace(config.trainer, choose_epoch=chooses))


def _fit_and_save(job: "_Job", folder: Path, module: TaggerModule | None) -> None:
    config = job.config
    splits = job.splits
    group = job.group
    record: dict[str, Any] = {}
    if job.raw:
        teacher = config.teacher or str(_own_teacher(config, folder, group))
        record["teacher"] = distilling.label(teacher, job.raw, splits, config, group)
        record["unlabelled"] = {"lines": len(job.raw), "in_dev_or_test": job.leaked}
    if config.model["name"] in CLASSICAL:
        saved, training = _fit_classical(config, splits, folder)
    else:
        module = module or _module(config, job.data, folder / folders.LAST, group)
        saved, training = _fit_neural(config, module, job.data, folder, group)
    saved, tagger = finishing.scored(saved, splits, config, group)
    if job.raw:
        student = Tagger(engine_of(saved, str(group.device(config.trainer.accelerator)), config.trainer.threads))
        record["characters_per_second"] = distilling.speed(student, splits.dev)
    record = training | record | {"labelled": len(splits.train)}
    record["seconds"] += time.perf_counter() - job.started
    group.broadcast(lambda: finishing.save(saved, tagger, splits, config, folder, record))


@dataclass
class _Job:
    """A run whose data has been read, and whose settings are final."""

    config: Config
    group: ProcessGroup
    data: NERDataModule
    splits: Splits
    raw: list[Document]  # for a teacher to label
    leaked: int  # the raw lines that were left out for being in dev or test
    is_resumed: bool
    started: float


def _prepare(config: Config, known: ModelSpec | None, group: ProcessGroup) -> _Job:
    started = time.perf_counter()
    recorded = group.broadcast(lambda: folders.as_recorded(config))
    config = recorded or config
    group.broadcast(lambda: locate_all(config.data), is_slow=True)  # one process downloads for all
    decided = known.known if known else None
    splits = load_splits(config.data, locate_all(config.data), decided, with_test=config.test)
    raw, leaked = teaching.raw_text(config.data, splits) if config.data.unlabelled else ([], 0)
    if not recorded:
        config = adapted(config, "spaced") if splits.spaced and not known else config
        config = _suited(config, splits, raw)
    data = NERDataModule.holding(config.data, splits, decided, config.optim.batch_size)
    return _Job(config, group, data, splits, raw, leaked, recorded is not None, started)


def _take_part(config: Config, known: ModelSpec | None, group: ProcessGroup) -> Path:
    job = _prepare(config, known, group)
    config = job.config
    module = None
    if config.model["name"] not in CLASSICAL and not (job.is_resumed or job.raw):
        module = _module(config, job.data, None, group)  # before the folder, so that a mistake leaves nothing behind
    group.wait()
    folder = group.broadcast(lambda: folders.make(config.run_dir, f"{config.model['name']}-{config.data.name}"))
    with ExitStack() as stack:
        group.broadcast(lambda: stack.enter_context(folders.claimed(folder)))
        if group.broadcast(lambda: folders.enter(folder, config, _identity(config, job.splits, group))):
            log.info(f"{folder} is already finished. Raise trainer.max_epochs to go on, or choose another run_dir.")
            return folder
        try:
            _fit_and_save(job, folder, module)
        except Exception as error:
            if group.rank == 0 and not isinstance(error, Interrupted):
                with suppress(NerlabError):
                    write_text(folder / folders.ERROR, f"{error}\n")
            raise
    return folder


def _fine_tuning(config: Config, known: ModelSpec) -> Config:
    """The architecture and the scheme are those of the trained model."""
    asked = given(config.overrides)
    model = {"name": known.model} | inherited(known, config.model)
    head = config.head if "head" in asked else known.head
    tuned = replace(config, model=model, scheme=Named(known.scheme.name), head=head)  # type: ignore[arg-type]
    own = [f"model.{name}" for name in own_settings(known)]
    tuned.automatic = [key for key in config.automatic if not key.startswith("model.") or key in own]
    before = folders.flat(config.settings)
    after = folders.flat(tuned.settings)
    keys = {key: f"{key}.name" if key in ("model", "scheme") else key for key in asked}
    ignored = [key for key, full in keys.items() if before.get(full) != after.get(full)]
    ignored += [
        key for key in ("data.unit", "data.max_length", "data.columns", "data.spaces", "data.task") if key in asked
    ]
    if ignored:
        free = ", ".join(own)
        log.warning(f"init_from decides the model, so these are ignored: {', '.join(ignored)}. Only {free} may change.")
    return tuned


def _devices(config: Config, group: ProcessGroup) -> int:
    wanted = config.trainer.devices
    on_gpu = config.trainer.accelerator == "gpu"
    if config.model["name"] in CLASSICAL and (on_gpu or group.size > 1 or wanted not in (1, "auto")):
        raise NerlabError(f"{config.model['name']} trains in one CPU process. Use trainer=cpu.")
    if on_gpu and not torch.cuda.is_available():
        raise NerlabError("torch finds no CUDA GPU on this machine. Use trainer=cpu, or install a CUDA build of torch.")
    count = wanted if wanted != "auto" else torch.cuda.device_count() if on_gpu else 1
    if on_gpu and group.size == 1 and count > torch.cuda.device_count():
        raise NerlabError(f"torch finds {torch.cuda.device_count()} GPUs, not {count}. Lower trainer.devices.")
    return count


def run(config: Config) -> Run:
    known = open_weights(config.init_from)[0] if config.init_from else None
    group = ProcessGroup.detect()
    config = _fine_tuning(config, known) if known else config
    checked_settings(config.model["name"], _model_settings(config))
    trainer_arguments(config)
    if config.head != "crf" and config.model["name"] in CLASSICAL:
        raise NerlabError(f"head={config.head} is for the neural models. Leave it out.")
    if config.teacher and not config.data.unlabelled:
        raise NerlabError("a teacher needs raw text to label. Add data.unlabelled=FILE.")
    if config.data.unlabelled and not (config.teacher or config.data.train):
        raise NerlabError("with no data.train, raw text needs a teacher. Add teacher=hf:NAME, llm.yaml or rules:FILE.")
    if (devices := _devices(config, group)) > 1 and group.size == 1:
        folder = launch(config, devices)
        return Run(folder, folders.read_record(folder / folders.METRICS))
    with (
        process_settings(config),
        group.joined(group.device(config.trainer.accelerator), config.trainer.timeout_minutes),
    ):
        folder = _take_part(config, known, group)
        return Run(folder, group.broadcast(lambda: folders.read_record(folder / folders.METRICS)))
