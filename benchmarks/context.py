"""The data and the trained models that several rows share."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nerlab
from nerlab.corpus.splits import Splits, load_splits, locate_all
from nerlab.features.spec import ModelSpec
from nerlab.models.classical.base import Examples
from nerlab.models.preparing import examples_of, make_spec
from nerlab.models.registry import checked_settings
from nerlab.training.config import configure

NEURAL = ("bilstm_crf", "lattice_lstm")
_scratch = TemporaryDirectory()
SCRATCH = Path(_scratch.name)


@cache
def prepared(*overrides: str) -> tuple[Splits, ModelSpec, Examples, Any]:
    config = configure(overrides)
    splits = load_splits(config.data, locate_all(config.data))
    name = config.model.pop("name")
    settings = checked_settings(name, config.model)
    spec = make_spec(splits, config.data, name, settings, config.scheme.name, config.head)
    return splits, spec, examples_of(spec, splits.train), settings


_runs: dict[str, nerlab.Run] = {}


def trained(model: str, *overrides: str) -> nerlab.Run:
    """Callbacks only watch, so a run with one serves for the same run without."""
    overrides = overrides or ("experiment=benchmark",)
    name = "-".join([model, *(item for item in overrides if "callbacks" not in item)]).replace("=", "-")
    if name not in _runs:
        _runs[name] = nerlab.train(f"model={model}", *overrides, f"run_dir={SCRATCH / name}")
    return _runs[name]
