"""Settings that an earlier attempt stored."""

from collections.abc import Sequence
from typing import Any

from nerlab.planning.compose import RECORD_KEYS, compose
from nerlab.planning.keys import Optim, traits_of
from nerlab.planning.overrides import given
from nerlab.planning.plan import Plan
from nerlab.planning.request import GIVEN, Origin, by_key, nested, setting_of
from nerlab.settings import Trait, build

_CHOICES = ("model", "data", "scheme", "experiment")
_RECORDED = Origin("run", "the run's config.yaml")


def stored_plan(settings: dict[str, Any], overrides: Sequence[str] = ()) -> Plan:
    """Return the plan that a run's `config.yaml` records."""
    values = by_key({key: value for key, value in settings.items() if key not in RECORD_KEYS})
    return Plan.of(values, dict.fromkeys(values, _RECORDED), settings.get("automatic", []), overrides)


def stored_optim(values: dict[str, Any] | None) -> Optim:
    """Complete a module's hyperparameters. The batch size belongs to the data module, so none need be stored."""
    defaults = nested(compose().values)["optim"] | {"batch_size": 32, "average": 0}
    return build(Optim, defaults | (values or {}), "optim.")


def _has_the_same_choices(plan: Plan, old: Plan, then: Sequence[str] | None) -> bool:
    if then is None:
        return (old.model_name, old.data.name, old.scheme) == (plan.model_name, plan.data.name, plan.scheme)
    before, now = given(then), given(plan.overrides)
    return all(before.get(group) == now.get(group) for group in _CHOICES)


def _asked_keys(plan: Plan, then: Sequence[str] | None) -> set[str]:
    before = given([key for key in plan.values if Trait.MAY_CHANGE in traits_of(key)] if then is None else then)
    asked = {setting_of(key) for key in (*given(plan.overrides), *before, "run_dir")} - set(_CHOICES)
    return asked | {key for key, origin in plan.origins.items() if origin.is_given}


def resumed(plan: Plan, old: Plan, then: Sequence[str] | None) -> Plan:
    """For a run that has begun: the settings that it recorded, even where a default has since changed.

    A key that is given now, or was given `then`, keeps today's value, so that a change shows. If `then` is unknown,
    the keys that may change count as given.
    """
    if not _has_the_same_choices(plan, old, then):
        return plan
    asked = _asked_keys(plan, then)

    def is_asked(key: str) -> bool:
        is_chosen = key in plan.automatic or (key == "trainer.choose_epoch" and not plan.origins[key].is_given)
        return not is_chosen and (key in asked or key.partition(".")[0] in asked)

    values = {key: value for key, value in old.values.items() if not is_asked(key)}
    values |= {key: value for key, value in plan.values.items() if is_asked(key)}
    origins = {key: plan.origins.get(key, GIVEN) if is_asked(key) else _RECORDED for key in values}
    return Plan.of(values, origins, old.automatic, plan.overrides)
