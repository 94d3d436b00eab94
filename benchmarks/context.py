"""The data and the trained models that several rows share."""

import io
import os
import re
import subprocess
import tarfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nerlab
from benchmarks import turns
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.dividing import Splits, load_splits
from nerlab.features.spec import ModelSpec
from nerlab.lightning.building import spec_for
from nerlab.models.classical.base import Examples
from nerlab.models.preparing import examples_of
from nerlab.planning.compose import compose
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile

NEURAL = ("bilstm_crf", "lattice_lstm")
_scratch = TemporaryDirectory()
SCRATCH = Path(os.environ.get("BENCHMARK_FOLDER", _scratch.name))  # a named folder keeps the models for another run


@cache
def prepared(*overrides: str) -> tuple[Splits, ModelSpec, Examples, Any]:
    request = compose(overrides)
    splits = load_splits(request.data)
    plan = make_plan(request, CorpusProfile.of(splits))
    spec = spec_for(plan, splits, None)
    return splits, spec, examples_of(spec, splits.train), plan.model_settings


_runs: dict[str, nerlab.Run] = {}


def trained(model: str, *overrides: str) -> nerlab.Run:
    """Callbacks only watch, so a run with one serves for the same run without."""
    overrides = overrides or ("experiment=benchmark",)
    name = "-".join([model, *(item for item in overrides if "callbacks" not in item)]).replace("=", "-")
    if name not in _runs:
        _runs[name] = nerlab.train(f"model={model}", *overrides, f"run_dir={SCRATCH / name}")
    return _runs[name]


@cache
def news_texts() -> dict[str, list[str]]:
    """MSRA's sentences of over 40 characters that no model here learns; and, as titles, its clauses of 8 to 24."""
    texts = list(dict.fromkeys(document.text for document in nerlab.NERDataModule("msra").read().train[4000:]))
    clauses = [clause for text in texts for clause in re.split("[，。；]", text) if 8 <= len(clause) <= 24]
    return {
        "long sentences": [text for text in texts if 40 < len(text) < 200][:12_000],
        "short titles": clauses[:48_000],
    }


def news_model(recipe: str | None = None) -> Path:
    """Ours, or else CRFsuite's, from 4,000 of MSRA's sentences. Two epochs are enough for timing."""
    data = SCRATCH / "news"
    if not data.exists():
        splits = nerlab.NERDataModule("msra").read()
        for name, documents in {"train": splits.train[:4000], "dev": splits.dev[:100]}.items():
            write_documents(documents, data / f"{name}.jsonl", "jsonl", Target())
    model = data / (recipe or "crfsuite").replace("=", "-")
    options = [recipe, "trainer.max_epochs=2", "optim.average=0", "optim.hints=0"] if recipe else []
    turns.train("ours" if recipe else "crfsuite", data, model, *options)
    return model


@cache
def release(commit: str) -> Path:
    """Return a folder from which an earlier nerlab can be imported."""
    folder = SCRATCH / commit
    if not folder.exists():
        archive = subprocess.run(["git", "-C", turns.ROOT, "archive", commit, "nerlab", "configs"], capture_output=True)
        if archive.returncode:
            raise nerlab.NerlabError(f"this checkout lacks the commit {commit}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        (folder / "configs").rename(folder / "nerlab" / "configs")
    return folder
