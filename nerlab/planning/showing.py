"""Settings as YAML for a person: what will run, with the origin of each value as a comment."""

from typing import Any

import yaml

from nerlab.models.registry import CLASSICAL
from nerlab.planning.idle import has_transformer, idle_keys
from nerlab.planning.keys import traits_of
from nerlab.planning.request import GIVEN, Origin, nested
from nerlab.planning.rules import is_rule
from nerlab.settings import Trait

_COLUMN = 46  # at which the comments start
_DEFAULTS = ("train.yaml", "data/files.yaml", "trainer/cpu.yaml", "model/_neural.yaml", "logger/csv.yaml")
_NEURAL = ("trainer.", "head")


def _idle(values: dict[str, Any], spaced: bool) -> set[str]:
    """Return the keys that are not worth showing beside these values, and for this kind of text."""
    is_shown = {
        "model.transformer_precision": has_transformer(values) or "hf:" in str(list(values.values())),
        "model.spelling_size": spaced,
        "model.bigram_size": not spaced,
        "optim.hints_first": values["optim.hints_first"],
    }
    return {*idle_keys(values), *(key for key in is_shown if not is_shown[key])}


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
