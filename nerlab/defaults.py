"""The defaults in `configs/`, read without Hydra, for the classes that take the same keys as keywords."""

from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Literal

import yaml

from nerlab.models.registry import ENCODERS, model_class, own_defaults
from nerlab.settings import NonNegativeFloat, PositiveFloat, PositiveInt, Probability


@dataclass
class Optim:
    """The `optim.*` keys. Their meanings and defaults are in `configs/train.yaml`."""

    batch_size: PositiveInt
    batch_units: PositiveInt
    lr: PositiveFloat
    sparse_lr: PositiveFloat
    weight_decay: NonNegativeFloat
    warmup: Probability
    unknown_rate: NonNegativeFloat
    average: NonNegativeFloat
    fine_tuning: PositiveFloat
    encoder_lr: PositiveFloat
    method: Literal["adamw", "sgd"]
    decay: Probability | None
    fine_tuning_head: PositiveFloat | None = None
    hints: NonNegativeFloat = 0.0
    hinted_units: PositiveInt = 500_000


def packaged(name: str) -> dict[str, Any]:
    """One file's own keys."""
    values = yaml.safe_load((files("nerlab.configs") / f"{name}.yaml").read_text("utf-8"))
    return {key: value for key, value in values.items() if key != "defaults"}


def datasets() -> list[str]:
    return sorted(file.name.removesuffix(".yaml") for file in (files("nerlab.configs") / "data").iterdir())


def neural_defaults(key: str) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """A neural model's `model.*` keys, its `optim.*` keys, and the tables for those that are `auto`."""
    file = packaged(f"model/{key}") if key in ENCODERS else {"model": own_defaults(model_class(key))}
    if "model" not in file:
        file = {"model": file}
    model = packaged("model/_neural") | file["model"]
    model.pop("name", None)
    common = packaged("train")
    return model, common["optim"] | file.get("optim", {}), common["auto"] | file.get("auto", {})
