"""The end of a run: calibrating its model, scoring it as a user would get it, and saving it."""

import platform
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from nerlab import __version__
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.text.document import SILENT, Document
from nerlab.corpus.text.spans import free_of
from nerlab.features.spec import CALIBRATION, ModelSpec
from nerlab.inference.store.card import papers
from nerlab.inference.store.saved import DEV, Saved, load_checkpoint, packed, write_folder
from nerlab.inference.tagging.loading import engine_of, load
from nerlab.inference.tagging.tagger import Tagger
from nerlab.lightning.loaders import ScoringBatches
from nerlab.scoring.analysis import breakdown, on_new_sentences
from nerlab.scoring.calibration import Calibration, outcomes
from nerlab.scoring.counts import Counts, Key, span_pairs
from nerlab.scoring.seqeval_report import seqeval_scores
from nerlab.scoring.significance import interval
from nerlab.training import folder as folders
from nerlab.training.callbacks import CheckpointIO
from nerlab.training.distributed import ProcessGroup
from nerlab.training.job import Job
from nerlab.training.predictions import checksum_of, write_predictions


def tag_together(tagger: Tagger, documents: Sequence[Document], group: ProcessGroup) -> list[Document]:
    """Each process tags a share on its own device, in the batches that validation has, and all get the whole."""
    share = [document for batch in ScoringBatches(documents) for document in tagger.predict(batch.documents)]
    group.wait()
    shares = group.gather(share)
    return [shares[n % group.size][n // group.size] for n in range(len(documents))]


def scores_of(
    gold: list[Document], predicted: list[Document], unscored: Collection[str], seen: Collection[str] | None
) -> Any:
    if not gold:
        return None
    pairs = span_pairs(gold, predicted, unscored)
    return seqeval_scores(pairs) | {"interval": interval(pairs)} | breakdown(gold, predicted, pairs, seen)


def as_agreement(scores: Any) -> Any:
    """Scores against a teacher's labels, in which nothing is called F1."""
    if not isinstance(scores, dict):
        return scores
    return {"agreement" if key == "f1" else key: as_agreement(value) for key, value in scores.items()}


class Outcome(NamedTuple):
    saved: Saved  # with its calibration and its scores
    spec: ModelSpec
    predictions: dict[str, list[Document]]  # for dev and test


def _calibration(tagger: Tagger, job: Job) -> Calibration | None:
    """Neither a teacher's labels nor the training text can say how often a model is right."""
    splits = job.splits
    recogniser = tagger.recogniser
    if (
        not job.plan.calibrate
        or not recogniser.gives_confidence
        or recogniser.rules
        or splits.dev_is_silver
        or splits.dev_is_train
    ):
        return None
    predicted = tag_together(tagger, splits.dev, job.group)
    confidences, right = outcomes(predicted, span_pairs(splits.dev, predicted, splits.unlabelled))
    return Calibration.fit(confidences, right) if len(confidences) else None


def _by_test_set(predicted: list[Document], splits: Splits, seen: Collection[str]) -> dict[str, Any]:
    scores = {}
    for name in dict.fromkeys(splits.test_names):
        rows = [row for row, test_name in enumerate(splits.test_names) if test_name == name]
        gold = [splits.test[row] for row in rows]
        scores[name] = scores_of(gold, [predicted[row] for row in rows], splits.unscored(gold), seen)
    return scores


def _agreement_with_old(predicted: list[Document], job: Job) -> dict[str, Any]:
    """On the labels that the new data lacks, and outside its entities: the old model's spans serve as the gold."""
    splits = job.splits
    old = tag_together(load(str(job.plan.init_from), threads=job.plan.trainer.threads), splits.dev, job.group)

    def kept(tagged: Document, gold: Document) -> set[Key]:
        spans = (span for span in tagged.entities if span.label in splits.unlabelled)
        return {span.key for span in filter(free_of(gold.entities), spans)}

    pairs = [(kept(a, gold), kept(b, gold)) for a, b, gold in zip(old, predicted, splits.dev, strict=True)]
    return as_agreement(Counts.of(pairs).scores())


def _split_scores(split: str, predicted: list[Document], splits: Splits, seen: Collection[str]) -> Any:
    gold = getattr(splits, split)
    unscored = splits.unscored(gold)
    scores = scores_of(gold, predicted, unscored, seen)
    if not gold or (split == "dev" and splits.dev_is_train):
        return scores
    return scores | on_new_sentences(gold, span_pairs(gold, predicted, unscored), splits.train)


def scored(saved: Saved, job: Job) -> Outcome:
    splits = job.splits
    files = {name: data for name, data in saved.files.items() if name != CALIBRATION}
    tagger = Tagger.of(engine_of(Saved(files, {}), str(job.device), job.plan.trainer.threads, caches=True))
    spec = tagger.spec
    spec.calibration = _calibration(tagger, job)
    if spec.calibration:
        files[CALIBRATION] = spec.calibration.dumps().encode()
    gold = {"dev": splits.dev, "test": splits.test}
    predictions = {split: tag_together(tagger, documents, job.group) for split, documents in gold.items()}
    scores = {split: _split_scores(split, predictions[split], splits, spec.seen) for split in gold}
    if splits.dev_is_train:
        scores["dev_is_train"] = True
    if splits.dev_is_silver:
        scores |= {"dev": None, "agreement": as_agreement(scores["dev"])}
    if len(set(splits.test_names)) > 1:
        scores["tests"] = _by_test_set(predictions["test"], splits, spec.seen)
    if job.start and splits.unlabelled:
        scores["old_model"] = _agreement_with_old(predictions["dev"], job)
    return Outcome(Saved(files, saved.about | scores), spec, predictions)


def save(outcome: Outcome, job: Job, folder: Path, record: dict[str, Any]) -> None:
    saved, spec, predictions = outcome
    splits = job.splits
    if spec.calibration and (folder / folders.BEST).exists():  # so that the checkpoint gives the same confidences
        best = load_checkpoint(folder / folders.BEST)
        best["nerlab"]["files"] |= packed({CALIBRATION: saved.files[CALIBRATION]})
        CheckpointIO(ProcessGroup()).save_checkpoint(best, folder / folders.BEST)
    bare = [replace(each, meta={SILENT: each.silent_on} if each.silent_on else {}) for each in splits.dev]
    write_documents(bare, folder / DEV, "jsonl", Target("bio", spec.spaced))
    checksums = {}
    for split, gold in {"dev": splits.dev, "test": splits.test}.items():
        if gold:
            write_predictions(folder, split, gold, predictions[split], splits.unscored(gold))
            checksums[split] = checksum_of(gold)
    write_folder(folder / "model", saved, papers(spec, saved))
    versions = {"nerlab": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("torch", "pytorch-lightning", "numba")}
    about_run = {"task": spec.task, "scored_on": checksums, "versions": versions}
    folders.write_record(folder / folders.METRICS, saved.about | record | about_run)
    if not job.plan.trainer.keep_last:
        (folder / folders.LAST).unlink(missing_ok=True)
