"""Settings as YAML for a person: what will run, with the origin of each value as a comment."""

from typing import Any

import yaml

from nerlab.models.registry import CLASSICAL
from nerlab.planning.keys import traits_of
from nerlab.planning.request import GIVEN, Origin, nested
from nerlab.planning.rules import is_rule
from nerlab.settings import Trait

_COLUMN = 46  # at which the comments start
_DEFAULTS = ("train.yaml", "data/files.yaml", "trainer/cpu.yaml", "model/_neural.yaml", "logger/csv.yaml")
_NEURAL = ("optim.", "trainer.", "head")


def _idle(values: dict[str, Any], spaced: bool) -> set[str]:
    """The keys that have no effect beside these values."""
    has_transformer = values.get("model.transformer") or values.get("model.encoder")
    needs = {
        "model.transformer_size model.freeze optim.encoder_lr": has_transformer,
        "model.transformer_precision": has_transformer or "hf:" in str(list(values.values())),
        "model.spelling_size": spaced,
        "model.bigram_size": not spaced,
        "optim.hinted_units": values["optim.hints"],
        "optim.hints_first": values["optim.hints"] and values["optim.hints_first"],
        "optim.fine_tuning optim.fine_tuning_head old_labels": values["init_from"],
        "optim.gold_share model.discover_words": values["data.unlabelled"] or values["data.silver"],
    }
    return {key for keys, is_met in needs.items() if not is_met for key in keys.split()}


def _matters(key: str, values: dict[str, Any], origin: Origin, idle: set[str]) -> bool:
    traits = traits_of(key)
    if Trait.HIDDEN in traits or origin == GIVEN:
        return Trait.HIDDEN not in traits
    if key in idle or (values["model.name"] in CLASSICAL and key.startswith(_NEURAL)):
        return False
    if Trait.PROMINENT in traits or key == "model.name" or origin.facts or origin.name not in _DEFAULTS:
        return True
    return bool(values[key]) and Trait.QUIET not in traits and key != "model.backend"


def _line(name: str, value: Any, origin: Origin) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**6, sort_keys=False)
    note = f"{origin}, by the corpus" if is_rule(value) else origin
    return f"{name}: {text.strip()[1:-1]}".ljust(_COLUMN) + f" # {note}"


def shown(values: dict[str, Any], origins: dict[str, Origin], spaced: bool) -> str:
    idle = _idle(values, spaced)
    kept = {key: value for key, value in values.items() if _matters(key, values, origins[key], idle)}
    lines = []
    for name, value in nested(dict(sorted(kept.items(), key=lambda item: not item[0].endswith(".name")))).items():
        if name in kept:
            lines.append(_line(name, value, origins[name]))
        else:
            lines += [f"{name}:", *(_line(f"  {key}", item, origins[f"{name}.{key}"]) for key, item in value.items())]
    return "\n".join(lines)
