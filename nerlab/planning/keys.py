"""The types of the settings. Their defaults and their meanings are in `configs/`.

The `data.*` keys are in `corpus.keys`, and a model's are the arguments of its class and `models.registry.Settings`.
"""

from dataclasses import dataclass, is_dataclass
from typing import Any, Literal

from nerlab.corpus.splits.keys import Data
from nerlab.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, Probability, Trait, setting


@dataclass(frozen=True, kw_only=True)
class Optim:
    batch_size: PositiveInt
    batch_units: PositiveInt = setting(Trait.QUIET)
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


@dataclass(frozen=True, kw_only=True)
class Trainer:
    accelerator: Literal["cpu", "gpu"] = setting(Trait.PROMINENT | Trait.SHARED)
    devices: PositiveInt | Literal["auto"] = setting(Trait.QUIET | Trait.SHARED)
    precision: str | int = setting(Trait.QUIET | Trait.SHARED)
    accumulate_grad_batches: PositiveInt = setting(Trait.QUIET)
    max_epochs: PositiveInt = setting(Trait.PROMINENT | Trait.MAY_CHANGE)
    patience: PositiveInt | None = setting(Trait.MAY_CHANGE)
    choose_epoch: bool | Literal["auto"] = setting(Trait.PROMINENT)
    dev_entities: NonNegativeInt = setting(Trait.HOUSEKEEPING | Trait.HIDDEN)
    gradient_clip_val: PositiveFloat | None
    threads: PositiveInt | None = setting(Trait.MAY_CHANGE | Trait.SHARED)
    checkpoint_minutes: PositiveFloat | None = setting(Trait.HOUSEKEEPING | Trait.QUIET)
    keep_last: bool = setting(Trait.HOUSEKEEPING | Trait.QUIET)
    timeout_minutes: PositiveFloat = setting(Trait.HOUSEKEEPING | Trait.QUIET)
    arguments: dict[str, Any]  # whatever else was given under `trainer`, for `pl.Trainer`


@dataclass(frozen=True, kw_only=True)
class Named:
    name: str = setting(Trait.PROMINENT)


@dataclass(frozen=True, kw_only=True)
class Keys:
    """All the settings of a run."""

    model: dict[str, Any]
    scheme: Named
    data: Data = setting(Trait.QUIET | Trait.SHARED)
    optim: Optim
    trainer: Trainer
    logger: dict[str, Any] = setting(Trait.HOUSEKEEPING | Trait.QUIET)
    callbacks: dict[str, Any] = setting(Trait.MAY_CHANGE)
    seed: NonNegativeInt = setting(Trait.PROMINENT | Trait.SHARED)
    run_dir: str | None = setting(Trait.PATH | Trait.HOUSEKEEPING)
    init_from: str | None = setting(Trait.PATH)
    old_labels: Literal["fill", "keep", "drop"]
    test: bool = setting(Trait.MAY_CHANGE | Trait.QUIET | Trait.SHARED)
    head: str = setting(Trait.SHARED)
    head_settings: dict[str, Any] = setting(Trait.SHARED)
    calibrate: bool = setting(Trait.QUIET)
    teacher: str | None = setting(Trait.PATH)


def with_arguments(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as `Keys` takes them, with the arguments of `pl.Trainer` set apart."""
    if not isinstance(trainer := settings.get("trainer"), dict):
        return settings
    ours = {key: value for key, value in trainer.items() if key in Trainer.__annotations__ and key != "arguments"}
    others = {key: value for key, value in trainer.items() if key not in ours}
    return settings | {"trainer": ours | {"arguments": others}}


def traits_of(key: str) -> Trait:
    """Return the traits of a dotted key, with those of the groups that it lies in."""
    traits = Trait(0)
    schema: Any = Keys
    for name in key.split("."):
        if not is_dataclass(schema) or name not in schema.__dataclass_fields__:
            break
        traits |= schema.__dataclass_fields__[name].metadata.get("traits", Trait(0))
        schema = schema.__dataclass_fields__[name].type
    return traits
