"""Settings that an earlier attempt or an earlier release stored."""

from collections.abc import Sequence
from typing import Any

from nerlab.planning.compose import compose
from nerlab.planning.keys import Optim
from nerlab.planning.overrides import given
from nerlab.planning.plan import Plan
from nerlab.planning.request import GIVEN, GIVEN_CONFIG, by_key, nested, setting_of
from nerlab.planning.rules import is_rule
from nerlab.settings import build

_CHOICES = ("model", "data", "scheme", "experiment")
_RECORDED = "the run's config.yaml"

# What the releases that lacked a key did, where that is not its default. Any other key that is absent gets its default.
_EARLIER = {
    "calibrate": False,
    "old_labels": "keep",
    "data.miss_rate": 0,
    "data.partial": False,
    "data.published_split": True,
    "optim.fine_tuning_head": None,
    "trainer.choose_epoch": True,
    "trainer.dev_entities": 0,
}


def _defaults() -> dict[str, Any]:
    values = compose(["data=files"]).values
    return {key: value for key, value in values.items() if not (key.startswith("model.") or is_rule(value))}


def stored_plan(settings: dict[str, Any], overrides: Sequence[str] = ()) -> Plan:
    """From a run's `config.yaml`, in any format."""
    own = by_key({key: value for key, value in settings.items() if key not in ("auto", "automatic")})
    values: dict[str, Any] = _defaults() | _EARLIER | own
    values["data.corpora"] = [{"published_split": True} | corpus for corpus in values["data.corpora"]]
    return Plan.of(values, dict.fromkeys(values, _RECORDED), settings.get("automatic", []), overrides)


def stored_optim(values: dict[str, Any] | None) -> Optim:
    """From a checkpoint's hyperparameters. The batch size belongs to the data module, so none need be stored."""
    defaults = nested(_defaults())["optim"] | {"batch_size": 32, "average": 0}
    return build(Optim, defaults | (values or {}), "optim.")


def resumed(plan: Plan, old: Plan, then: Sequence[str] | None, free: Sequence[str]) -> Plan:
    """For a run that has begun: the settings that it recorded, even where a default has since changed.

    A key that is given now, or was given `then`, keeps today's value, so that a change shows. Format 1 recorded no
    overrides; there the `free` keys count as given.
    """
    now = given(plan.overrides)
    before = given(free if then is None else then)
    if then is None:
        is_same = (old.model_name, old.data.name, old.scheme) == (plan.model_name, plan.data.name, plan.scheme)
    else:
        is_same = all(before.get(group) == now.get(group) for group in _CHOICES)
    if not is_same:
        return plan
    asked = {setting_of(key) for key in (*now, *before, "run_dir")} - set(_CHOICES)
    asked |= {key for key, origin in plan.origins.items() if origin in (GIVEN, GIVEN_CONFIG)}

    def is_asked(key: str) -> bool:
        is_chosen = key in plan.automatic or (
            key == "trainer.choose_epoch" and plan.origins[key] not in (GIVEN, GIVEN_CONFIG)
        )
        return not is_chosen and (key in asked or key.partition(".")[0] in asked)

    values = {key: value for key, value in old.values.items() if not is_asked(key)}
    values |= {key: value for key, value in plan.values.items() if is_asked(key)}
    origins = {key: plan.origins.get(key, GIVEN) if is_asked(key) else _RECORDED for key in values}
    return Plan.of(values, origins, old.automatic, plan.overrides)
