"""From keywords to a plan, and from a plan to a model's spec."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from torch import Tensor

from nerlab.corpus.splits.dividing import Known, Splits
from nerlab.errors import NerlabError, suggest
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.on_torch import open_weights
from nerlab.inference.store.card import lineage
from nerlab.inference.store.saved import is_ready_model
from nerlab.inference.tagging import teaching
from nerlab.inference.tagging.loading import load
from nerlab.lightning.data import NERDataModule
from nerlab.models.fine_tuning import refuse_changes
from nerlab.models.preparing import Head, make_spec
from nerlab.models.registry import CLASSICAL, model_class, own_settings, setting_names
from nerlab.planning.compose import compose
from nerlab.planning.keys import Optim
from nerlab.planning.plan import Plan, make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.planning.request import Request


class Start(NamedTuple):
    """The trained model that `init_from` names."""

    spec: ModelSpec
    weights: dict[str, Tensor]
    known: Known  # what it decides about the data
    lineage: dict[str, Any]  # its name and its terms, for the new model's card

    @classmethod
    def of(cls, request: Request, checkpoint: Path | None = None) -> "Start | None":
        """A ready model changes between releases, so the `checkpoint` of a run that has begun stands in for it."""
        if not (name := request.settled("init_from")):
            return None
        spec, weights, about = open_weights(checkpoint if checkpoint and is_ready_model(name) else name)
        keeps_labels = request.settled("old_labels") != "drop"
        return cls(spec, weights, spec.known if keeps_labels else spec.known._replace(labels=()), lineage(name, about))


def fill_old_labels(plan: Plan, splits: Splits) -> None:
    if plan.init_from and plan.old_labels == "fill" and splits.unlabelled and splits.filled is None:
        teaching.fill_in(load(plan.init_from, threads=plan.trainer.threads), splits)


def spec_for(plan: Plan, splits: Splits, start: Start | None, device: str = "cpu") -> ModelSpec:
    known = start.spec if start else None
    return make_spec(
        splits,
        plan.data,
        plan.model_name,
        plan.model_settings,
        plan.scheme.name,
        Head(plan.head, plan.head_settings),
        known,
        device,
    )


def _dotted(model: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The `model.*` and `optim.*` keys that were given without their prefix."""
    if "batch_size" in settings:
        raise NerlabError("batch_size belongs to the data module. Give it to NERDataModule.")
    keys = {name: f"model.{name}" for name in setting_names(model)} | {
        name: f"optim.{name}" for name in Optim.__annotations__
    }
    keys["old_labels"] = "old_labels"
    if unknown := [name for name in settings if name not in keys]:
        raise NerlabError(f"{model} has no setting {unknown[0]}. {suggest(unknown[0], keys)}")
    return {keys[name]: value for name, value in settings.items()}


def _choices(experiment: str | None, model: str | None) -> list[str]:
    if model in CLASSICAL:
        raise NerlabError(f"{model} is fitted in one call, with no Trainer. Use nerlab.train('model={model}').")
    if model:
        model_class(model)  # which refuses one that there is not
    return [f"{group}={name}" for group, name in {"experiment": experiment, "model": model}.items() if name]


def plan_for(
    data: NERDataModule,
    model: str | None,
    experiment: str | None,
    given: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> tuple[Plan, Start | None]:
    """What `from_data` was asked for. `given` has settings by their full keys, among which None is not given."""
    keywords = {key: value for key, value in given.items() if value is not None}
    keywords |= {"old_labels": settings["old_labels"]} if "old_labels" in settings else {}
    request = compose(_choices(experiment, model), keywords)
    start = Start.of(request)
    if start:
        refuse_changes(start.spec, dict(settings) | {"model": model, "scheme": given["scheme.name"]})
        request = compose(_choices(experiment, start.spec.model), keywords)
    if not experiment:  # a user's Trainer averages nothing unasked, and a trained model keeps its dropout
        kept = {name: start.spec.settings.get(name) for name in own_settings(start.spec)} if start else {}
        settings = {"average": 0} | {name: value for name, value in kept.items() if value is not None} | dict(settings)
    request = request.having(_dotted(request.settled("model.name"), settings))
    request = request.having({"optim.batch_size": data.batch_size} if data.batch_size else {})
    splits = data.read(start.known if start else None)
    plan = make_plan(request, CorpusProfile.of(splits, teacher=data.teacher), start.spec if start else None)
    return replace(plan, data=data.settings), start
