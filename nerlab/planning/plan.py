"""The final settings of a run, and the one way to them: variant, rules, `${…}`, `init_from`, validation."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from nerlab.corpus.splits.keys import Data
from nerlab.errors import NerlabError, log
from nerlab.features.spec import ModelSpec
from nerlab.inference.store.saved import is_ready_model
from nerlab.models.abilities import USUAL_HEAD
from nerlab.models.registry import (
    CLASSICAL,
    checked_head_settings,
    checked_settings,
    hint_encoder,
    own_settings,
    setting_names,
)
from nerlab.planning.compose import variant
from nerlab.planning.keys import Keys, Optim, Trainer, with_arguments
from nerlab.planning.overrides import given
from nerlab.planning.profile import CorpusProfile
from nerlab.planning.request import GIVEN, Origin, Request, by_key, interpolated, is_interpolated, nested
from nerlab.planning.rules import follow, is_rule
from nerlab.settings import build, checked

_INHERITED = Origin("init_from", "init_from")


@dataclass(frozen=True)
class Plan(Keys):
    """Every final value of a run, and where each came from."""

    origins: dict[str, Origin]
    automatic: list[str]  # the keys whose values were chosen for the corpus
    overrides: list[str]  # those from which it was composed

    @classmethod
    def of(
        cls, values: dict[str, Any], origins: dict[str, Origin], automatic: Sequence[str], overrides: Sequence[str]
    ) -> "Plan":
        keys = build(Keys, with_arguments(nested(values)))
        return cls(**vars(keys), origins=origins, automatic=list(automatic), overrides=list(overrides))

    @property
    def model_name(self) -> str:
        return self.model["name"]

    @property
    def model_settings(self) -> Any:
        """The `model.*` keys, as an instance of the model's dataclass."""
        return checked_settings(self.model_name, {key: value for key, value in self.model.items() if key != "name"})

    @property
    def values(self) -> dict[str, Any]:
        """By their dotted keys."""
        whole = asdict(self)
        settings = {field.name: whole[field.name] for field in fields(Keys)}
        settings["trainer"] |= settings["trainer"].pop("arguments")
        return by_key(settings)

    @property
    def settings(self) -> dict[str, Any]:
        """As `config.yaml` has them."""
        return nested(self.values) | {"automatic": self.automatic}


def fitted_to_model(request: Request) -> Request:
    """Without the keys of a recipe that a neural model lacks. A classical one that lacks any is refused."""
    model = request.settled("model.name")
    model_keys = {"model.name", *(f"model.{name}" for name in setting_names(model))}
    recipes = [key for key, origin in request.origins.items() if origin.kind == "recipe"]
    lacking = [key for key in recipes if key.startswith("model.") and key not in model_keys]
    if lacking and model in CLASSICAL:
        cause = f"experiment={request.recipe} sets {', '.join(lacking)}, which {model} lacks"
        raise NerlabError(f"{cause}. Leave out the experiment, or choose a neural model.")
    if lacking:
        log.info(f"{model} has no {', '.join(lacking)}, so experiment={request.recipe} goes without")
    return replace(request, values={key: value for key, value in request.values.items() if key not in lacking})


def check(request: Request) -> None:
    """Refuse what is wrong whatever the corpus, before it is read."""
    values = dict(request.values)
    settings = with_arguments(nested({k: v for k, v in values.items() if not (is_rule(v) or is_interpolated(v))}))
    for name, schema in {"data": Data, "optim": Optim, "trainer": Trainer}.items():
        checked(schema, settings.pop(name, {}), f"{name}.")
    checked(Keys, settings)


def _follow_rules(request: Request, corpus: CorpusProfile) -> tuple[dict[str, Any], dict[str, Origin]]:
    """The values, and the origins of those that a rule has chosen."""
    values = dict(request.values)
    model = request.settled("model.name")
    corpus = corpus._replace(traits=corpus.traits | {model, "classical" if model in CLASSICAL else "neural"})
    origins = {}
    for key in [key for key, value in values.items() if is_rule(value)]:
        values[key], facts = follow(key, values[key], corpus)
        origins[key] = request.origins[key]._replace(facts=", ".join(facts) or "this corpus")
    return values, origins


def _inherited(values: dict[str, Any], origins: dict[str, Origin], start: ModelSpec) -> dict[str, Any]:
    """What a trained model decides: its architecture and its scheme, and its head unless another is given."""
    free = [f"model.{name}" for name in own_settings(start) if f"model.{name}" in values]
    decided = by_key({"model": {"name": start.model} | start.settings, "scheme": {"name": start.scheme.name}})
    if "model.lexicon" in free and not origins["model.lexicon"].is_given:
        free.remove("model.lexicon")
    if not origins["head"].is_given and values["head"] == USUAL_HEAD:
        decided["head"] = start.head
    return {key: value for key, value in decided.items() if key not in free}


def _refuse_overruled(request: Request, values: dict[str, Any], decided: dict[str, Any], start: ModelSpec) -> None:
    """Raise NerlabError if the user has given a setting that the trained model decides otherwise."""
    splitter = start.splitter
    reading: dict[str, Any] = {"unit": splitter.unit, "max_length": splitter.max_length, "columns": splitter.columns}
    reading |= {"spaces": start.spaced, "task": start.task}
    fixed = decided | by_key({"data": reading})
    for name in [*given(request.overrides), *request.keywords]:
        key = f"{name}.name" if name in ("model", "scheme") else name
        adds_none = key == "model.class_vectors" and values.get(key) is None
        if key.startswith("model.") and key not in fixed and key.partition(".")[2] not in own_settings(start):
            raise NerlabError(f"init_from is a {start.model}, which has no {key}. Leave it out.")
        if key in fixed and values.get(key) not in (fixed[key], "auto") and not adds_none:
            free = ", ".join(f"model.{name}" for name in own_settings(start))
            cause = f"init_from decides {name}, which is {fixed[key]}, not {values.get(key)}"
            raise NerlabError(f"{cause}. Leave it out. Of the model's settings, only these may change: {free}.")


def _with_possible_hints(values: dict[str, Any], origins: dict[str, Origin]) -> dict[str, Any]:
    """A recipe's hints are for a model whose vectors come from an encoder. Given ones are refused for any other."""
    if not values["optim.hints"] or hint_encoder(nested(values)["model"]):
        return values
    if origins["optim.hints"] == GIVEN:
        raise NerlabError("optim.hints needs vectors from an encoder. Add model.unit_vectors=hf:ENCODER.")
    return values | {"optim.hints": 0.0}


def _chooses_epoch(plan: Plan, corpus: CorpusProfile) -> tuple[bool, Origin]:
    """Whether the best epoch on dev is kept, and why."""
    if plan.trainer.patience is not None and "trainer.patience" not in plan.automatic:
        return True, Origin("data", "trainer.patience is set")
    if corpus.dev_entities is None:
        return False, Origin("data", "there is no gold dev set")
    if plan.data.folds:
        return False, Origin("data", "a fold is scored, so it must not choose")
    if corpus.lacks_labels:
        return True, Origin("data", "the old labels drift in a long run")
    is_large = corpus.dev_entities >= plan.trainer.dev_entities
    return is_large, Origin("dev size", f"dev has {corpus.dev_entities:,} entities")


def _check_together(plan: Plan, corpus: CorpusProfile) -> None:
    assert plan.model_settings  # which refuses a bad one
    if plan.head != USUAL_HEAD and plan.model_name in CLASSICAL:
        raise NerlabError(f"head={plan.head} is for the neural models. Leave it out.")
    checked_head_settings(plan.head, plan.head_settings)
    if plan.init_from and is_ready_model(plan.init_from) and "chinese" not in corpus.traits:
        raise NerlabError(f"{plan.init_from} knows only Chinese, and this text is not. Use experiment=accurate.")


def make_plan(request: Request, corpus: CorpusProfile, start: ModelSpec | None = None) -> Plan:
    """`start` is the spec of the model that `init_from` names."""
    if not start:
        request = fitted_to_model(variant(request, corpus.traits))
    values, chosen = _follow_rules(request, corpus)
    values = interpolated(values, values)
    origins = request.origins | chosen
    if start:
        decided = _inherited(values, origins, start)
        _refuse_overruled(request, values, decided, start)
        free = {f"model.{name}" for name in own_settings(start)}
        values = {key: value for key, value in values.items() if key in free or not key.startswith("model.")} | decided
        origins |= dict.fromkeys(decided, _INHERITED)
    values = _with_possible_hints(values, origins)
    automatic = [key for key in chosen if key in values and origins[key] != _INHERITED]
    plan = Plan.of(values, {key: origins[key] for key in values}, automatic, request.overrides)
    _check_together(plan, corpus)
    if plan.trainer.choose_epoch != "auto":
        return plan
    chooses, reason = _chooses_epoch(plan, corpus)
    trainer = replace(plan.trainer, choose_epoch=chooses)
    return replace(plan, trainer=trainer, origins=plan.origins | {"trainer.choose_epoch": reason})
