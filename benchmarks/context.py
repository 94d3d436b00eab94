"""The data and the trained models that several rows share."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nerlab
from nerlab.features.recipe import Recipe
from nerlab.models import model_class
from nerlab.models.base.classical import Examples
from nerlab.settings import build
from nerlab.training.config import configure
from nerlab.training.examples import prepare
from nerlab.training.splits import Splits, load_splits, locate_all

NEURAL = ("bilstm_crf", "lattice_lstm")
_scratch = TemporaryDirectory()
SCRATCH = Path(_scratch.name)


@cache
def prepared(*overrides: str) -> tuple[Splits, Recipe, Examples, Any]:
    config = configure(overrides)
    kind, splits = model_class(config.model["name"]), load_splits(config.data, locate_all(config.data, True), None)
    settings = build(kind.schema, {key: value for key, value in config.model.items() if key != "name"})
    return splits, *prepare(splits, config, settings, None), settings


@cache
def trained(model: str, *overrides: str) -> nerlab.Run:
    folder = SCRATCH / "-".join([model, *overrides]).replace("=", "-")
    return nerlab.train(f"model={model}", *(overrides or ["experiment=benchmark"]), f"run_dir={folder}")
