"""The `data.*` keys. Their meanings and defaults are in `configs/data/files.yaml`."""

from dataclasses import dataclass
from typing import Any, Literal

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.text.relabelling import Changes, parse_changes
from nerlab.settings import PositiveInt, Probability, Share, Trait, build, setting

Files = str | list[str] | None  # each name is a file, a folder or a pattern


def _listed(value: str | list[str] | None) -> str:
    return ",".join(value) if isinstance(value, list) else (value or "").strip("[]")


@dataclass(frozen=True, kw_only=True)
class Data:
    name: str = setting(Trait.PROMINENT)
    train: Files = setting(Trait.PATH | Trait.PATHS)
    dev: Files = setting(Trait.PATH | Trait.PATHS)
    test: Files = setting(Trait.PATH | Trait.PATHS)
    root: str | None = setting(Trait.PATH | Trait.HOUSEKEEPING)
    url: str | None = setting(Trait.PATH | Trait.HOUSEKEEPING | Trait.HIDDEN)
    checksums: dict[str, str] = setting(Trait.NO_RESULT | Trait.HIDDEN)
    terms: str | None = setting(Trait.HOUSEKEEPING | Trait.HIDDEN)
    schema: str | None = setting(Trait.PATH)
    format: str | None
    encoding: str | None
    spaces: bool | None
    token_column: int | None
    tag_column: int | None
    tag_names: str | list[str] | None = setting(Trait.TEXT)
    text_field: str | None = setting(Trait.PATH)
    spans_field: str | None = setting(Trait.PATH)
    label_field: str | None = setting(Trait.PATH)
    offsets: str | list[str] | None = setting(Trait.TEXT)
    strict: bool
    rename: str | dict[str, str] | None = setting(Trait.TEXT)
    drop: str | list[str] | None = setting(Trait.TEXT)
    task: Literal["auto", "ner", "segmentation", "pos"]
    columns: list[str]
    unit: Literal["auto", "char", "token"]
    max_length: PositiveInt
    dev_share: Probability
    unlabelled: Files = setting(Trait.PATH | Trait.PATHS)
    silver: Files = setting(Trait.PATH | Trait.PATHS)
    miss_rate: Probability | Literal["auto"]
    partial: bool | None
    published_split: bool
    folds: PositiveInt | None
    fold: PositiveInt
    train_share: Share
    corpora: list[dict[str, Any]] = setting(Trait.NO_RESULT | Trait.HIDDEN)

    @property
    def datasets(self) -> list["Data"]:
        """The settings of each dataset: these, or those that `data=[a,b]` lists."""
        return [build(Data, corpus, "data.") for corpus in self.corpora] or [self]

    @property
    def changes(self) -> Changes:
        """What `rename` and `drop` ask for."""
        rename = self.rename if isinstance(self.rename, dict) else [self.rename or ""]
        return parse_changes(rename, [_listed(self.drop)])

    @property
    def reading(self) -> Schema:
        return Schema(
            format=self.format,
            encoding=self.encoding,
            spaces=self.spaces,
            token_column=self.token_column,
            tag_column=self.tag_column,
            strict=self.strict,
            tag_names=tuple(filter(None, _listed(self.tag_names).split(","))),
            config_group="data",
            text_field=self.text_field,
            spans_field=self.spans_field,
            label_field=self.label_field,
            offsets=_listed(self.offsets) or None,
        ).completed_from(self.schema)
