"""The settings' page of the manual: each key's type from the code, and its default and meaning from `configs/`."""

import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, get_type_hints

import yaml

from nerlab.models.registry import Settings, schema_of
from nerlab.planning.keys import Keys
from nerlab.settings import described

CONFIGS = Path(__file__).parents[1] / "configs"
_LINE = re.compile(r"( *)(\w+):.*?(?: # (.*))?")
_TABLES = {"The run": "train.yaml", "data": "data/files.yaml", "trainer": "trainer/cpu.yaml", "model": "model/*.yaml"}
_LISTINGS = {
    "trainer": "trainer/[dg]*.yaml",
    "experiment": "experiment/*.yaml",
    "logger": "logger/*.yaml",
    "hydra/launcher": "hydra/launcher/*.yaml",
}


def _types(schema: Any, prefix: str = "") -> dict[str, Any]:
    types: dict[str, Any] = {}
    for name, kind in get_type_hints(schema, include_extras=True).items():
        types |= _types(kind, f"{prefix}{name}.") if is_dataclass(kind) else {prefix + name: kind}
    return types


def _types_in(file: Path) -> dict[str, Any]:
    types = {key: kind for key, kind in _types(Keys).items() if key != "model"}
    if file.parent.name == "model":
        types |= _types(Settings if file.stem == "_neural" else schema_of(file.stem), "model.")
    return types


def _default(value: Any) -> str:
    """A rule is put into words."""
    if isinstance(value, dict) and "by_size" in value:
        return ", ".join(f"{_default(choice)} at {size:,}" for size, choice in value["by_size"].items())
    if isinstance(value, dict) and "by_trait" in value:
        return "(" + "; ".join(f"{trait}: {_default(choice)}" for trait, choice in value["by_trait"].items()) + ")"
    return "`" + yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=999).strip()[1:-1] + "`"


def _rows(file: Path) -> Iterator[tuple[str, ...]]:
    text = file.read_text("utf-8")
    is_global = file.parent == CONFIGS or text.startswith("# @package _global_")
    group = [] if is_global else [file.parent.name]
    types = _types_in(file)
    values = yaml.safe_load(text)
    path: list[str] = []
    for line in filter(None, map(_LINE.fullmatch, text.splitlines())):
        path = [*path[: len(line[1]) // 2], line[2]]
        if (key := ".".join(group + path)) in types:
            value = values
            for name in path:
                value = value[name]
            yield f"`{key}`", described(types[key]), _default(value), line[3] or ""


def _table(file: Path) -> str:
    lines = [f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |" for row in _rows(file)]
    return "\n".join(["| key | type | default | meaning |", "|---|---|---|---|", *lines]) if lines else ""


def settings() -> Iterator[str]:
    yield "# Settings reference"
    yield (
        "Give any key as an override, as in `nerlab train model.hidden_size=64`. A default such as “4 at 100, 16 at "
        "1,000” is [a rule](configuration.md#settings-follow-the-corpus) over the number of training sentences. "
        "Every neural model has the keys of `_neural.yaml`. The recipes are shown as they are written."
    )
    for title in _TABLES | _LISTINGS:
        yield f"## {title}"
        for file in sorted(CONFIGS.glob(_TABLES[title])) if title in _TABLES else ():
            yield f"### {file.relative_to(CONFIGS).as_posix()}"
            yield _table(file) or "It has no keys of its own."
        for file in sorted(CONFIGS.glob(_LISTINGS[title])) if title in _LISTINGS else ():
            yield f"### {file.relative_to(CONFIGS).as_posix()}"
            yield f"```yaml\n{file.read_text('utf-8').strip()}\n```"
