"""The types of the settings. Their defaults and their meanings are in `configs/`.

The `data.*` keys are in `corpus.keys`, and a model's are the arguments of its class and `models.registry.Settings`.
"""

from dataclasses import dataclass
from typing import Any, Literal

from nerlab.corpus.keys import Data
from nerlab.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, Probability


@dataclass(frozen=True)
class Optim:
    batch_size: PositiveInt
    batch_units: PositiveInt
    lr: PositiveFloat
    sparse_lr: PositiveFloat
    encoder_lr: PositiveFloat
    method: Literal["adamw", "sgd"]
    weight_decay: NonNegativeFloat
    warmup: Probability
    decay: Probability | None
    unknown_rate: NonNegativeFloat
    average: NonNegativeFloat
    gold_share: Probability
    hints: NonNegativeFloat
    hinted_units: PositiveInt | None
    hints_first: Probability
    fine_tuning: PositiveFloat
    fine_tuning_head: PositiveFloat | None


@dataclass(frozen=True)
class Trainer:
    accelerator: Literal["cpu", "gpu"]
    devices: PositiveInt | Literal["auto"]
    precision: str | int
    accumulate_grad_batches: PositiveInt
    max_epochs: PositiveInt
    patience: PositiveInt | None
    choose_epoch: bool | Literal["auto"]
    dev_entities: NonNegativeInt
    gradient_clip_val: PositiveFloat | None
    threads: PositiveInt | None
    checkpoint_minutes: PositiveFloat | None
    keep_last: bool
    timeout_minutes: PositiveFloat
    arguments: dict[str, Any]  # whatever else was given under `trainer`, for `pl.Trainer`


@dataclass(frozen=True)
class Named:
    name: str


@dataclass(frozen=True)
class Keys:
    """All the settings of a run."""

    model: dict[str, Any]
    scheme: Named
    data: Data
    optim: Optim
    trainer: Trainer
    logger: dict[str, Any]
    callbacks: dict[str, Any]
    seed: NonNegativeInt
    run_dir: str | None
    init_from: str | None
    old_labels: Literal["fill", "keep", "drop"]
    test: bool
    head: Literal["crf", "nested"]
    calibrate: bool
    teacher: str | None


def with_arguments(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as `Keys` takes them, with the arguments of `pl.Trainer` set apart."""
    if not isinstance(trainer := settings.get("trainer"), dict):
        return settings
    own = {key: value for key, value in trainer.items() if key in Trainer.__annotations__ and key != "arguments"}
    others = {key: value for key, value in trainer.items() if key not in own}
    return settings | {"trainer": own | {"arguments": others}}
