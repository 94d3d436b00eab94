"""One run, from its settings to its results: plan, data, teacher, fit, score, save."""

import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nerlab.errors import Interrupted, NerlabError, log
from nerlab.files import write_text
from nerlab.lightning.building import fill_old_labels
from nerlab.lightning.module import TaggerModule
from nerlab.models.registry import CLASSICAL
from nerlab.planning.compose import compose
from nerlab.planning.plan import check
from nerlab.planning.request import Request
from nerlab.training import distilling, finishing, fitting
from nerlab.training import folder as folders
from nerlab.training.distributed import ProcessGroup
from nerlab.training.identity import identity
from nerlab.training.job import Job, device_count, prepare, teacher_request
from nerlab.training.launching import launch
from nerlab.training.stopping import stopped
from nerlab.training.trainer import process_settings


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


def train(*overrides: str, config_name: str | Path | None = None) -> Run:
    """Train as `nerlab train` does.

    Args:
        overrides: Hydra overrides, each as `KEY=VALUE`.
        config_name: a run's `config.yaml` to start from, in place of the defaults.

    Returns:
        The finished `Run`.

    Example:
        run = nerlab.train("model=hmm", "data=files", "data.train=train.txt", "run_dir=runs/hmm")
    """
    return run(compose(overrides, config=None if config_name is None else str(config_name)))


def run(request: Request) -> Run:
    check(request)
    group = ProcessGroup.detect()
    if (devices := device_count(request, group)) > 1 and group.size == 1:
        folder = launch(request, devices)
        return Run(folder, folders.read_record(folder / folders.METRICS))
    device = group.device(request.settled("trainer.accelerator"))
    timeout = request.settled("trainer.timeout_minutes")
    with process_settings(request.settled("trainer.threads")), group.joined(device, timeout):
        folder = _take_part(request, group)
        return Run(folder, group.broadcast(lambda: folders.read_record(folder / folders.METRICS)))


def _take_part(request: Request, group: ProcessGroup) -> Path:
    """This process's part in a run. Returns the run's folder."""
    job = prepare(request, group)
    plan = job.plan
    module = None
    if plan.model_name not in CLASSICAL and not (job.is_resumed or job.raw):
        fill_old_labels(plan, job.splits)
        module = fitting.new_module(job)  # before the folder, so that a mistake leaves nothing behind
    group.wait()
    folder = group.broadcast(lambda: folders.make(plan.run_dir, f"{plan.model_name}-{plan.data.name}"))
    with ExitStack() as stack:
        group.broadcast(lambda: stack.enter_context(folders.claimed(folder)))
        checksums = group.broadcast(lambda: identity(job))
        if group.broadcast(lambda: folders.enter(folder, plan, checksums)):
            log.info(
                f"{folder} is already finished. Raise trainer.max_epochs to train longer, or choose another run_dir."
            )
            return folder
        try:
            _work(job, folder, module)
            group.broadcast(lambda: folders.record(folder, plan, checksums))
        except Exception as error:
            if group.rank == 0 and not isinstance(error, Interrupted):
                with suppress(NerlabError):
                    write_text(folder / folders.ERROR, f"{error}\n")
            raise
    return folder


def _work(job: Job, folder: Path, module: TaggerModule | None) -> None:
    record: dict[str, Any] = {"labelled": len(job.splits.train)}
    if job.raw:
        record["teacher"] = distilling.label(job.plan.teacher or str(_own_teacher(job, folder)), job)
        record["unlabelled"] = {"lines": len(job.raw), "in_dev_or_test": job.leaked}
    fill_old_labels(job.plan, job.splits)
    saved, training = fitting.fit(job, folder, module)
    outcome = finishing.scored(saved, job)
    if job.raw:
        record["characters_per_second"] = distilling.student_speed(outcome.saved, job)
    record = training | record
    record["seconds"] += time.perf_counter() - job.started
    job.group.broadcast(lambda: finishing.save(outcome, job, folder, record))


def _own_teacher(job: Job, folder: Path) -> Path:
    """Trained on the same data and hardware, in a run folder inside the student's."""
    log.info("No teacher was named: training one from experiment=teacher")
    try:
        return _take_part(teacher_request(job.plan, folder / "teacher"), job.group)
    except Interrupted as stop:
        raise stopped(stop.signal, folder) from None
