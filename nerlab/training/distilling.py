"""A run's teacher: labelling with it among the processes of a job, and scoring it beside the student."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from nerlab.corpus.document import Document
from nerlab.corpus.relabelling import Changes, relabel
from nerlab.corpus.silver import FAILURE
from nerlab.corpus.splits import Splits
from nerlab.inference import loading
from nerlab.inference.pipeline import Pipeline
from nerlab.inference.saved import open_model
from nerlab.inference.tagger import Tagger
from nerlab.inference.teaching import Chunks, teach
from nerlab.ops.backends import full_precision, quick_precision
from nerlab.training.config import Config
from nerlab.training.distributed import ProcessGroup
from nerlab.training.finishing import scores_of, tag_together

_TIMED = 100  # dev documents


def speed(tagger: Tagger, documents: list[Document], warm_up: int = _TIMED) -> float:
    """Characters a second, once it has tagged `warm_up` documents. A small model fills its gate tables as it goes."""
    tagger.predict(documents[:warm_up])
    started = time.perf_counter()
    timed = tagger.predict(documents[:_TIMED])
    return sum(len(document.text) for document in timed) / (time.perf_counter() - started)


class _Opened(NamedTuple):
    teacher: Tagger
    scorer: Tagger  # the same with its transformer's states cached, for the dev and test sentences
    may_round: bool  # nerlab's own transformers label several times faster in bfloat16


def _open(name: str, device: str, threads: int | None, group: ProcessGroup) -> _Opened:
    if loading.is_foreign(name):
        teacher = loading.load(name, device=device if name.startswith("hf:") else "cpu")
        return _Opened(teacher, teacher, may_round=False)
    saved = group.broadcast(lambda: open_model(name))  # other nodes may not see rank 0's files
    with loading.checked_consistency(name):
        plain = loading.engine_of(saved, device, threads)
        cached = loading.engine_of(saved, device, threads, caches=True)
    has_transformer = plain.spec.featuriser.subwords is not None
    return _Opened(Tagger(Pipeline(plain, saved.digest)), Tagger(cached), may_round=has_transformer)


def _scores(teacher: Tagger, gold: list[Document], splits: Splits, changes: Changes, group: ProcessGroup) -> Any:
    predicted = tag_together(teacher, gold, group)
    relabel(predicted, changes, changes, quietly=True)
    pairs = [pair for pair in zip(gold, predicted, strict=True) if FAILURE not in pair[1].meta]
    unscored = sorted({span.label for document in predicted for span in document.entities} - set(splits.labels))
    return scores_of([pair[0] for pair in pairs], [pair[1] for pair in pairs], unscored, teacher.recogniser.seen)


def label(name: str, raw: list[Document], splits: Splits, config: Config, group: ProcessGroup) -> dict[str, Any]:
    """Give the splits their silver documents, from the teacher `name`. Returns its scores and its speed."""
    device = group.device(config.trainer.accelerator)
    teacher, scorer, may_round = _open(name, str(device), config.trainer.threads, group)
    precision = quick_precision if may_round else full_precision
    changes = config.data.changes if config.teacher else {}  # a run's own teacher has learnt the changed labels

    def share(work: Callable[[Chunks], Chunks], chunks: Chunks) -> Chunks:
        with precision(device):
            done = work(chunks[group.rank :: group.size])
        group.wait()
        shares = group.gather(done)
        return [shares[n % group.size][n // group.size] for n in range(len(chunks))]

    teach(teacher, raw, splits, config.data, changes, share)
    record: dict[str, Any] = {"model": teacher.recogniser.name}
    record["dev"] = None if splits.dev_is_silver else _scores(scorer, splits.dev, splits, changes, group)
    record["test"] = _scores(scorer, splits.test, splits, changes, group)
    group.wait()
    record["characters_per_second"] = None
    if not teacher.recogniser.keeps_answers:  # or else only its cache would be timed
        record["characters_per_second"] = speed(teacher, splits.dev, warm_up=1)
    return record
