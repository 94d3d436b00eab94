"""What a user has asked for, before the corpus is known."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.corpus.splits.keys import Data
from nerlab.errors import NerlabError
from nerlab.planning.rules import is_rule
from nerlab.planning.sources import explain
from nerlab.settings import build, plain

GROUPS = ("model", "scheme", "data", "optim", "trainer")  # whose keys are settings in their own right


class Origin(NamedTuple):
    """Where a value comes from."""

    kind: Literal["given", "given config", "defaults", "recipe", "init_from", "run", "dev size", "data"]
    name: str  # for people
    facts: str | None = None  # those by which a rule chose it

    @property
    def is_given(self) -> bool:
        return self.kind in ("given", "given config") and self.facts is None

    def __str__(self) -> str:
        return self.name if self.facts is None else f"{self.name}, for {self.facts}"


GIVEN = Origin("given", "given")  # an override or a keyword
GIVEN_CONFIG = Origin("given config", "the given config")  # that of --config-name


def by_key(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings by their dotted keys, such as "optim.lr". A value may itself be a mapping."""
    found: dict[str, Any] = {}
    for name, value in settings.items():
        is_group = name in GROUPS and isinstance(value, dict)
        found |= {f"{name}.{key}": item for key, item in value.items()} if is_group else {name: value}
    return found


def setting_of(key: str) -> str:
    """The setting that an override's key lies in: "callbacks" for "callbacks.lr._target_"."""
    parts = key.split(".")
    return ".".join(parts[: 2 if parts[0] in GROUPS else 1])


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `by_key`."""
    settings: dict[str, Any] = {}
    for key, value in values.items():
        group, _, name = key.partition(".")
        if group in GROUPS and name:
            settings.setdefault(group, {})[name] = value
        else:
            settings[key] = value
    return settings


def literal(value: Any) -> Any:
    """A value in which `${` is only text."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [literal(item) for item in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


def is_interpolated(value: Any) -> bool:
    return "${" in str(value) or value == "???"


def interpolated(values: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """The values of some keys, with each `${…}` filled in. One that depends on a rule is refused."""
    found = {key: values[key] for key in keys}
    if not any(map(is_interpolated, found.values())):
        return found
    settled = {key: "???" if is_rule(value) else value for key, value in values.items()}
    try:
        config = OmegaConf.create(nested(settled), flags={"allow_objects": True})
        for key in filter(lambda key: is_interpolated(values[key]), found):
            value = OmegaConf.select(config, key, throw_on_missing=True)
            found[key] = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except OmegaConfBaseException as error:
        raise explain(error) from None
    return found


@dataclass(frozen=True)
class Request:
    """The composed settings, by their dotted keys. Some are still rules, or hold `${…}`."""

    values: dict[str, Any]
    origins: dict[str, Origin]
    recipe: str | None  # the name of the experiment
    variants: dict[str, str]  # for a trait of the corpus, the recipe that takes its place
    overrides: tuple[str, ...]
    config: str | None = None  # a file or a name, in place of train.yaml
    keywords: dict[str, Any] = field(default_factory=dict)

    def having(self, keywords: Mapping[str, Any]) -> "Request":
        """With some values in place of those that were composed."""
        values = self.values | {key: literal(plain(value)) for key, value in keywords.items()}
        shared = {key.removeprefix("data."): values[key] for key in keywords if key.startswith("data.")}
        if shared and values.get("data.corpora"):
            values["data.corpora"] = [corpus | shared for corpus in values["data.corpora"]]
        origins = self.origins | dict.fromkeys(keywords, GIVEN)
        return replace(self, values=values, origins=origins, keywords=self.keywords | dict(keywords))

    def settled(self, key: str) -> Any:
        """A value that is needed before the corpus has been read."""
        if is_rule(self.values[key]):
            raise NerlabError(f"{key} is needed before the corpus is read, so it takes no rule. Give it a value.")
        return interpolated(self.values, [key])[key]

    @property
    def data(self) -> Data:
        keys = [key for key in self.values if key.startswith("data.")]
        return build(Data, nested(interpolated(self.values, keys)).get("data"), "data.")
