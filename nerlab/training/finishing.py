"""The end of a run: calibrating its model, scoring it as a user would get it, and saving it."""

import platform
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nerlab import __version__
from nerlab.corpus.document import Document
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.splits import Splits
from nerlab.corpus.writing import write_documents
from nerlab.features.spec import CALIBRATION
from nerlab.inference.card import model_card
from nerlab.inference.loading import engine_of
from nerlab.inference.saved import CARD, DEV, Saved, load_checkpoint, packed, write_folder
from nerlab.inference.tagger import Tagger
from nerlab.lightning.loaders import ScoringBatches
from nerlab.scoring.analysis import breakdown
from nerlab.scoring.calibration import Calibration, outcomes
from nerlab.scoring.counts import span_pairs
from nerlab.scoring.seqeval_report import seqeval_scores
from nerlab.scoring.significance import interval
from nerlab.training import folder as folders
from nerlab.training.callbacks import CheckpointIO
from nerlab.training.config import Config
from nerlab.training.distributed import ProcessGroup


def tag_together(tagger: Tagger, documents: Sequence[Document], group: ProcessGroup) -> list[Document]:
    """Each process tags a share on its own device, in the batches that validation has, and all get the whole."""
    own = [document for batch in ScoringBatches(documents) for document in tagger.predict(batch.documents)]
    group.wait()
    shares = group.gather(own)
    return [shares[n % group.size][n // group.size] for n in range(len(documents))]


def scores_of(
    gold: list[Document], predicted: list[Document], unscored: list[str], seen: Collection[str] | None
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


def scored(saved: Saved, splits: Splits, config: Config, group: ProcessGroup) -> tuple[Saved, Tagger]:
    """The model with its calibration and its scores. A teacher's labels cannot say how often it is right."""
    files = {name: data for name, data in saved.files.items() if name != CALIBRATION}
    engine = engine_of(
        Saved(files, {}), str(group.device(config.trainer.accelerator)), config.trainer.threads, caches=True
    )
    tagger = Tagger(engine)
    if config.calibrate and engine.gives_confidence and not splits.dev_is_silver:
        predicted = tag_together(tagger, splits.dev, group)
        confidences, right = outcomes(predicted, span_pairs(splits.dev, predicted, splits.unlabelled))
        if len(confidences) and not engine.rules:
            engine.spec.calibration = Calibration.fit(confidences, right)
            files[CALIBRATION] = engine.spec.calibration.dumps().encode()
    scores = {
        name: scores_of(gold, tag_together(tagger, gold, group), splits.unlabelled, engine.spec.seen)
        for name, gold in (("dev", splits.dev), ("test", splits.test))
    }
    if splits.dev_is_silver:
        scores |= {"dev": None, "agreement": as_agreement(scores["dev"])}
    return Saved(files, saved.about | scores), tagger


def save(saved: Saved, tagger: Tagger, splits: Splits, config: Config, folder: Path, record: dict[str, Any]) -> None:
    spec = tagger.spec
    if spec.calibration and (folder / folders.BEST).exists():  # so that the checkpoint gives the same confidences
        best = load_checkpoint(folder / folders.BEST)
        best["nerlab"]["files"] |= packed({CALIBRATION: saved.files[CALIBRATION]})
        CheckpointIO(ProcessGroup()).save_checkpoint(best, folder / folders.BEST)
    if spec.featuriser.subwords:
        write_documents([replace(d, meta={}) for d in splits.dev], folder / DEV, "jsonl", Target("bio", spec.spaced))
    write_folder(folder / "model", saved, {CARD: model_card(spec, saved.about)})
    versions = {"nerlab": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("torch", "pytorch-lightning", "numba")}
    folders.write_record(folder / folders.METRICS, saved.about | record | {"task": spec.task, "versions": versions})
    if not config.trainer.keep_last:
        (folder / folders.LAST).unlink(missing_ok=True)
