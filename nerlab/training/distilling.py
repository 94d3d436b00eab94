"""A run's teacher: labelling with it among the processes of a job, and scoring it beside the student."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.relabelling import Changes, relabel
from nerlab.inference.engines.on_torch import TorchEngine
from nerlab.inference.store.saved import Saved, checked_consistency, open_model
from nerlab.inference.tagging import loading
from nerlab.inference.tagging.tagger import Tagger
from nerlab.inference.tagging.teaching import Chunks, teach
from nerlab.models.hints import Hints, typical_text
from nerlab.models.registry import hint_encoder
from nerlab.training.distributed import ProcessGroup
from nerlab.training.finishing import scores_of, tag_together
from nerlab.training.job import Job

_TIMED = 100  # dev documents


def speed(tagger: Tagger, documents: list[Document], warm_up: int = _TIMED) -> float:
    """Characters a second, once it has tagged `warm_up` documents."""
    tagger.recogniser.warm_up()
    tagger.predict(documents[:warm_up])
    started = time.perf_counter()
    timed = tagger.predict(documents[:_TIMED])
    return sum(len(document.text) for document in timed) / (time.perf_counter() - started)


def student_speed(saved: Saved, job: Job) -> float:
    return speed(Tagger.of(loading.engine_of(saved, str(job.device), job.plan.trainer.threads)), job.splits.dev)


def _open(name: str, job: Job) -> tuple[Tagger, Tagger]:
    """The teacher, and the same with its transformer's states cached, for the dev and test sentences."""
    if loading.is_foreign(name):
        teacher = loading.load_where_possible(name, str(job.device))
        teacher.recogniser.share_among(job.group.size, job.group.rank)
        return teacher, teacher
    saved = job.group.broadcast(lambda: open_model(name))  # other nodes may not see rank 0's files
    device = loading.possible_device(saved, str(job.device))
    with checked_consistency(name):
        plain = loading.engine_of(saved, device, job.plan.trainer.threads)
        cached = loading.engine_of(saved, device, job.plan.trainer.threads, caches=True)
    return loading.tagger_of(saved, plain), loading.tagger_of(saved, cached)


@contextmanager
def _giving_hints(teacher: Tagger, job: Job) -> Iterator[None]:
    """While a teacher labels, its pass through the transformer serves the student's hints too, if it can."""
    engine = getattr(teacher.recogniser, "engine", None)
    if not (
        job.plan.optim.hints
        and hint_encoder(job.plan.model)
        and isinstance(engine, TorchEngine)
        and engine.network.frozen
    ):
        yield
        return
    typical = typical_text(job.splits, job.raw)
    hints = Hints(job.plan.model, typical, job.splits.spaced, job.plan.optim.hinted_units, job.device)
    engine.hints = hints if hints.come_from(engine.network.frozen) else None
    yield
    engine.hints = None


def _scores(teacher: Tagger, gold: list[Document], splits: Splits, changes: Changes, group: ProcessGroup) -> Any:
    predicted = tag_together(teacher, gold, group)
    relabel(predicted, changes, changes, quietly=True)
    pairs = [pair for pair in zip(gold, predicted, strict=True) if not pair[1].failure]
    unscored = sorted({span.label for document in predicted for span in document.entities} - set(splits.labels))
    return scores_of([pair[0] for pair in pairs], [pair[1] for pair in pairs], unscored, teacher.recogniser.seen)


def label(name: str, job: Job) -> dict[str, Any]:
    """Give the splits their silver documents, from the teacher `name`. Returns its scores and its speed."""
    group = job.group
    splits = job.splits
    teacher, scorer = _open(name, job)
    changes = job.plan.data.changes if job.plan.teacher else {}  # a run's own teacher has learnt the changed labels

    def share(work: Callable[[Chunks], Chunks], chunks: Chunks) -> Chunks:
        done = work(chunks[group.rank :: group.size])
        group.wait()
        shares = group.gather(done)
        return [shares[n % group.size][n // group.size] for n in range(len(chunks))]

    with _giving_hints(teacher, job):
        teach(teacher, job.raw, splits, job.plan.data, changes, share)
    record: dict[str, Any] = {"model": teacher.recogniser.name}
    record["dev"] = None if splits.dev_is_silver else _scores(scorer, splits.dev, splits, changes, group)
    record["test"] = _scores(scorer, splits.test, splits, changes, group)
    group.wait()
    record["characters_per_second"] = None
    if not teacher.recogniser.keeps_answers:  # or else only its cache would be timed
        record["characters_per_second"] = speed(teacher, splits.dev, warm_up=1)
    return record
