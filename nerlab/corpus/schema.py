"""A file's schema: all that must be known to read it. The user gives any part of it, and the rest is inferred."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from nerlab.errors import Location, NerlabError
from nerlab.settings import build

FIELD_OPTIONS = ("text_field", "spans_field", "label_field", "offsets")
_NOT_PRINTED = ("strict", "config_group", "predicted")


@dataclass(frozen=True)
class Schema:
    """None leaves a choice to be inferred from the content. Columns count from 1, or from the right if negative."""

    format: str | None = None
    encoding: str | None = None
    spaces: bool | None = None
    token_column: int | None = None
    tag_column: int | None = None
    strict: bool = False
    tag_names: tuple[str, ...] = ()  # for tags that are given as numbers
    config_group: str | None = None  # set when the options came from Hydra rather than from flags
    text_field: str | None = None
    spans_field: str | None = None
    label_field: str | None = None  # inside a span
    start_field: str | None = None  # likewise
    end_field: str | None = None  # likewise
    offsets: str | None = None
    predicted: bool = False  # whether the file is a model's output, which may well hold no entities

    def spell(self, name: str, value: str) -> str:
        """An option as this user would type it."""
        if self.config_group:
            return f"{self.config_group}.{name}={value}"
        return f"--{'from' if name == 'format' else name.replace('_', '-')} {value}"

    def given(self) -> dict[str, Any]:
        """The parts that are set."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in _NOT_PRINTED}
        return {name: value for name, value in values.items() if value not in (None, ())}

    def dumps(self) -> str:
        """As YAML, which `completed_from` takes back."""
        return "".join(f"{name}: {json.dumps(value, ensure_ascii=False)}\n" for name, value in self.given().items())

    def completed_from(self, path: str | Path | None) -> "Schema":
        """With what is still unset taken from a schema file, if there is one."""
        if path is None:
            return self
        import yaml

        try:
            stored = build(Schema, yaml.safe_load(Path(path).expanduser().read_bytes()))
            if not isinstance(stored.tag_names, list | tuple):
                raise NerlabError("tag_names must be a list, as in [O, B-PER, I-PER]")
        except (OSError, yaml.YAMLError, NerlabError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise NerlabError(
                f"this is no schema ({cause}). `nerlab schema FILE` prints one.", Location(str(path))
            ) from None
        stored = replace(stored, tag_names=tuple(map(str, stored.tag_names)))
        return replace(self, **stored.given() | self.given())
