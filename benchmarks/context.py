"""The data and the trained models that several rows share."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nerlab
from nerlab.corpus.splits import Splits, load_splits
from nerlab.features.spec import ModelSpec
from nerlab.lightning.building import spec_for
from nerlab.models.classical.base import Examples
from nerlab.models.preparing import examples_of
from nerlab.planning.compose import compose
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile

NEURAL = ("bilstm_crf", "lattice_lstm")
_scratch = TemporaryDirectory()
SCRATCH = Path(_scratch.name)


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
