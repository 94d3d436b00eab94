"""A file's schema: all that must be known to read it. The user gives any part of it, and the rest is inferred."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from nerlab.errors import Location, NerlabError
from nerlab.settings import NonNegativeInt, PositiveInt, Rule, build

Character = Annotated[str, Rule(lambda text: len(text) == 1 and text not in '"\r\n', "one character")]
FIELD_OPTIONS = ("text_field", "spans_field", "label_field", "offsets")
_FLAGS = ("format", "encoding", "spaces", "token_column", "tag_column", "tag_names", *FIELD_OPTIONS)
_NOT_PRINTED = ("strict", "predicted", "config_group")
_LISTS = {"id_columns": int, "tag_names": str, "outside_tags": str, "json_fields": str}


@dataclass(frozen=True, kw_only=True)
class Schema:
    """None leaves a choice to be inferred from the content. Columns count from 1, or from the right if negative."""

    # From bytes to rows or records
    format: str | None = None
    encoding: str | None = None
    layout: str | None = None  # for a format that has several
    separator: Character | None = None  # between cells, or between a word and its tag
    quoted: bool | None = None  # whether a quote mark opens a cell, as in CSV
    header: NonNegativeInt | None = None  # its line, or 0 for none
    columns: PositiveInt | None = None  # how many there are
    divider: str | None = None  # a line that stands between sentences, with its digits as 0
    id_columns: tuple[int, ...] = ()  # those that tell sentences apart
    marks: str | None = None  # how entities are marked in place, by an example

    # Records
    records: Literal["plain", "own", "answers", "chat", "marked", "grouped"] | None = None
    json_fields: tuple[str, ...] = ()  # those that hold JSON in a string
    prompt_prefix: str | None = None  # the instruction before each text
    prompt_suffix: str | None = None  # and that after it
    text_field: str | None = None
    tokens_field: str | None = None
    spans_field: str | None = None
    annotations: Literal["spans", "tags"] | None = None  # what that field holds
    label_field: str | None = None  # inside a span, as are the next four
    start_field: str | None = None
    end_field: str | None = None
    length_field: str | None = None
    surface_field: str | None = None
    offsets: str | None = None
    recount: bool | None = None  # whether a document may count otherwise, where its spans' text proves that

    # Tokens and their tags
    token_column: int | None = None
    tag_column: int | None = None
    tag_names: tuple[str, ...] = ()  # for tags that are given as numbers
    tag_spelling: str | None = None
    outside_tags: tuple[str, ...] = ()  # those that mean O
    token_prefix: str | None = None  # what stands before every token, and is no part of it
    token_numbers: bool | None = None  # whether a number stands after every token
    spaces: bool | None = None  # whether tokens join with spaces

    # How the file is asked for
    strict: bool = False
    predicted: bool = False  # whether the file is a model's output, which may well hold no entities
    config_group: str | None = None  # set when the options came from Hydra rather than from flags

    def spell(self, name: str, value: str) -> str:
        """An option as this user would type it."""
        if name not in _FLAGS:
            return f"the schema's {name}: {value}"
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
            stored = _with_tuples(build(Schema, yaml.safe_load(Path(path).expanduser().read_bytes())))
        except (OSError, yaml.YAMLError, NerlabError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise NerlabError(
                f"this is no schema ({cause}). `nerlab schema FILE` prints one.", Location(str(path))
            ) from None
        return replace(self, **stored.given() | self.given())


def _with_tuples(stored: Schema) -> Schema:
    """YAML gives lists, and reads a tag such as 0 as a number."""
    tuples: dict[str, Any] = {}
    for name, kind in _LISTS.items():
        items = getattr(stored, name)
        if not isinstance(items, list | tuple):
            raise NerlabError(f"{name} must be a list, as in [a, b]")
        if kind is int and not all(type(item) is int for item in items):
            raise NerlabError(f"{name} must be a list of whole numbers")
        tuples[name] = tuple(map(kind, items))
    return replace(stored, **tuples)
