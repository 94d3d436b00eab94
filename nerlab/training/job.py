"""Getting a run ready: its data read, and its settings made final."""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.splits.keys import Data
from nerlab.corpus.splits.locating import locate_all
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, NoData, log
from nerlab.inference.tagging import teaching
from nerlab.lightning.batches import CorpusBatches
from nerlab.lightning.building import Start
from nerlab.models.abilities import USUAL_HEAD
from nerlab.models.registry import CLASSICAL
from nerlab.planning.compose import compose
from nerlab.planning.idle import refuse_idle
from nerlab.planning.keys import traits_of
from nerlab.planning.plan import Plan, make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.planning.request import Request
from nerlab.settings import Trait
from nerlab.training import folder as folders
from nerlab.training.distributed import ProcessGroup
from nerlab.training.trainer import trainer_arguments


@dataclass
class Job:
    plan: Plan
    group: ProcessGroup
    start: Start | None
    data: CorpusBatches
    splits: Splits
    raw: list[Document]  # for a teacher to label
    leaked: int  # the raw lines that were left out for being in dev or test
    is_resumed: bool
    started: float

    @property
    def device(self) -> torch.device:
        return self.group.device(self.plan.trainer.accelerator)


def device_count(request: Request, group: ProcessGroup) -> int:
    wanted = request.settled("trainer.devices")
    model = request.settled("model.name")
    on_gpu = request.settled("trainer.accelerator") == "gpu"
    is_classical = model in CLASSICAL and not request.settled("init_from")
    if is_classical and (on_gpu or group.size > 1 or wanted not in (1, "auto")):
        raise NerlabError(f"{model} trains in one CPU process. Use trainer=cpu.")
    if on_gpu and not torch.cuda.is_available():
        raise NerlabError("torch finds no CUDA GPU on this machine. Use trainer=cpu, or install a CUDA build of torch.")
    count = wanted if wanted != "auto" else torch.cuda.device_count() if on_gpu else 1
    if on_gpu and group.size == 1 and count > torch.cuda.device_count():
        raise NerlabError(f"torch finds {torch.cuda.device_count()} GPUs, not {count}. Lower trainer.devices.")
    return count


def teacher_request(student: Plan, folder: Path) -> Request:
    """`experiment=teacher`, on a student's gold data and hardware."""
    values = student.values
    shared = {key: values[key] for key in values if Trait.SHARED in traits_of(key)}
    changed = {"data.unlabelled": None, "data.silver": None, "run_dir": str(folder)}
    changed |= {"model.transformer_precision": values.get("model.transformer_precision", "auto")}
    search_path = [item for item in student.overrides if item.startswith("hydra.searchpath")]
    return compose([*search_path, "experiment=teacher"], shared | changed)


def _check_teacher(request: Request, data: Data) -> None:
    teacher = request.settled("teacher")
    if teacher and not data.unlabelled:
        raise NerlabError("a teacher needs raw text to label. Add data.unlabelled=FILE.")
    if data.unlabelled and not (teacher or data.datasets[0].train):
        raise NerlabError(
            "with no data.train, raw text needs a teacher. Add teacher=zh-large, hf:NAME, llm.yaml or rules:FILE."
        )


def _as_override(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _say_what_was_chosen(plan: Plan, corpus: CorpusProfile) -> None:
    if plan.model_name in CLASSICAL:
        return
    values = plan.values
    if chosen := [
        f"{key}={_as_override(values[key])}"
        for key in plan.automatic
        if key != "trainer.dev_entities" and values[key] != USUAL_HEAD
    ]:
        log.info(f"Settings chosen for this corpus: {' '.join(chosen)}")
    if not plan.trainer.choose_epoch and plan.origins["trainer.choose_epoch"].kind == "dev size":
        log.info(
            f"Dev has only {corpus.dev_entities} entities, too few to choose the best epoch, so the last one is kept"
        )


def _read(
    data: Data, start: Start | None, with_test: bool, group: ProcessGroup
) -> tuple[CorpusBatches, Splits, list[Document], int]:
    group.broadcast(lambda: list(map(locate_all, data.datasets)), is_slow=True)  # one process downloads for all
    batches = CorpusBatches(data, {}, with_test=with_test)
    splits = batches.read(start.known if start else None)
    raw, leaked = teaching.raw_text(data, splits) if data.unlabelled else ([], 0)
    return batches, splits, raw, leaked


def planned(request: Request, group: ProcessGroup) -> tuple[Job, CorpusProfile]:
    started = time.perf_counter()
    data = request.data
    _check_teacher(request, data)
    start = Start.of(request, group.broadcast(lambda: folders.latest_checkpoint(request.settled("run_dir"))))
    try:
        batches, splits, raw, leaked = _read(data, start, request.settled("test"), group)
    except NerlabError as error:
        raise error if error.shared else NoData(str(error)) from None
    corpus = CorpusProfile.of(splits, raw, request.settled("teacher"))
    plan = make_plan(request, corpus, start.spec if start else None)
    recorded = group.broadcast(lambda: folders.as_recorded(plan))
    if recorded and recorded.data != data:  # a default has changed since the run began
        batches, splits, raw, leaked = _read(recorded.data, start, recorded.test, group)
    return Job(recorded or plan, group, start, batches, splits, raw, leaked, recorded is not None, started), corpus


def prepare(request: Request, group: ProcessGroup) -> Job:
    job, corpus = planned(request, group)
    trainer_arguments(job.plan)  # which refuses a bad one
    if job.plan.data.partial and job.plan.model_name in CLASSICAL:
        raise NerlabError(f"{job.plan.model_name} takes every O as certain. For data.partial, choose a neural model.")
    if not job.is_resumed:
        refuse_idle(job.plan)
        _say_what_was_chosen(job.plan, corpus)
    return job
