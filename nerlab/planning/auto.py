"""The earlier spelling of rules: the value `auto` at a key, and a table of the same name under `auto`.

A table is a mapping by trait, or a list with a value for each of `auto.sentences`. It is laid over the key's own rule.
"""

from typing import Any

from nerlab.errors import NerlabError, suggest
from nerlab.planning.rules import is_rule

AUTO = "auto"
_SIZES = [100, 1000, 3500, 40000]  # `auto.sentences`, unless it is given
_LISTS = ("transformer_layers", "subword_vectors", "dilations")  # whose plain values are lists


def _resized(rule: Any, sizes: list[int]) -> Any:
    if not is_rule(rule):
        return rule
    if "by_trait" in rule:
        return {"by_trait": {trait: _resized(value, sizes) for trait, value in rule["by_trait"].items()}}
    moved = dict(zip(_SIZES, sizes, strict=False))
    return {"by_size": {moved.get(int(size), size): value for size, value in rule["by_size"].items()}}


def _laid_over(rule: Any, table: Any, name: str, sizes: list[int]) -> Any:
    if is_rule(table):
        return table
    if isinstance(table, dict):
        under = rule.get("by_trait", {}) if is_rule(rule) else {} if rule is None else {"other": rule}
        over = {trait: _laid_over(under.get(trait), value, name, sizes) for trait, value in table.items()}
        return {"by_trait": under | over}
    if not isinstance(table, list) or len(table) != len(sizes):
        return table
    is_plain = name in _LISTS and not any(isinstance(item, list) for item in table)
    return table if is_plain else {"by_size": dict(zip(sizes, table, strict=True))}


def as_rules(values: dict[str, Any], rules: dict[str, Any], tables: dict[str, Any]) -> dict[str, Any]:
    """The rules that `auto` and its `tables` ask for, by key. `rules` has the last that any file gave each key."""
    sizes = tables.get("sentences", _SIZES)
    if not isinstance(sizes, list) or not all(type(size) is int for size in sizes):
        raise NerlabError(f"auto.sentences must be a list of sizes, such as {_SIZES}, not {sizes!r}")
    found = {}
    for key, value in values.items():
        name = key.rpartition(".")[2]
        if not key.startswith(("model.", "optim.", "trainer.")) or not (value == AUTO or is_rule(value)):
            continue
        rule = _resized(value if is_rule(value) else rules.get(key), sizes)
        if name in tables:
            found[key] = _laid_over(rule, tables[name], name, sizes)
        elif rule is not None:
            found[key] = rule
    return found


def check_names(given: list[str], values: dict[str, Any]) -> None:
    """Each `auto.NAME` that was given must be named after a setting."""
    names = {"sentences", *(key.rpartition(".")[2] for key in values)}
    for key in given:
        if key.split(".")[1] not in names:
            raise NerlabError(f"there is no setting {key}. {suggest(key, (f'auto.{name}' for name in sorted(names)))}")
