"""The one composer: configs, overrides and keywords to a `Request`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.corpus.files.source import Source
from nerlab.errors import Location, NerlabError
from nerlab.inference.store.migrations import current_record
from nerlab.models.registry import users_encoders
from nerlab.planning.overrides import given, quoted
from nerlab.planning.request import GIVEN, GIVEN_CONFIG, Origin, Request, by_key, literal, nested, setting_of
from nerlab.planning.sources import explain, own_hydra, unknown_key, unsealed

CHOICES = ("model", "scheme", "data", "trainer", "logger", "experiment")  # the config groups
RECORD_KEYS = ("automatic", "format_version")  # in a run's config.yaml, beside its settings
_OWN = "nerlab_given_config"  # the name under which Hydra is handed the file of --config-name


def datasets() -> list[str]:
    """The names of those that come with nerlab."""
    return sorted(file.name.removesuffix(".yaml") for file in (files("nerlab.configs") / "data").iterdir())


def _config_file(name: str, overrides: Sequence[str]) -> Path:
    folders = re.findall(r"file://([^',\]]+)", given(overrides).get("hydra.searchpath", ""))
    stems = [Path(name).expanduser(), *(Path(folder) / name for folder in folders)]
    for stem in stems:
        for path in (stem, Path(f"{stem}.yaml"), stem / "config.yaml"):
            if path.is_file():
                return path
    raise NerlabError("there is no such config. Give --config-name a run's config.yaml.", Location(name))


def primary_config(name: str | None, overrides: Sequence[str]) -> str:
    """The name of the config that Hydra starts from. A run's config.yaml is laid over the defaults."""
    if name in (None, "train"):
        return "train"
    path = _config_file(str(name), overrides)
    try:
        node = yaml.safe_load(Source(path).text)
    except yaml.YAMLError:
        node = None
    if not isinstance(node, dict):
        raise NerlabError("this is no config. Give --config-name a run's config.yaml.", Location(str(path)))
    node = current_record(node, path)
    is_recorded = "format_version" in node
    if is_recorded and "experiment" in given(overrides):
        raise NerlabError("a run's config.yaml decides every setting, so an experiment has no effect. Give only one.")
    if "defaults" not in node:
        dropped = {*given(overrides).keys() & CHOICES, *RECORD_KEYS}
        node = {key: literal(value) if is_recorded else value for key, value in node.items() if key not in dropped}
        model = node.get("model", {}).get("name")
        choices = [{"override /logger": None}] * ("logger" in node) + [{"override /model": model}] * bool(model)
        node["defaults"] = ["train", "_self_", *choices]
    ConfigStore.instance().store(_OWN, node)
    return _OWN


def _origin(config: str) -> Origin:
    if config == _OWN:
        return GIVEN_CONFIG
    return Origin("recipe" if config.startswith("experiment/") else "defaults", f"{config}.yaml")


def _files(hydra: Any, primary: str, overrides: list[str]) -> list[tuple[Origin, dict[str, Any]]]:
    """Return the origin and the settings of each config, in the order in which they are merged."""
    parsed, repository = hydra.config_loader._parse_overrides_and_create_caching_repo(primary, overrides)
    found = []
    for default in create_defaults_list(repository, primary, parsed, prepend_hydra=True, skip_missing=False).defaults:
        if default.config_path and not default.config_path.startswith("hydra/"):
            values = unsealed(OmegaConf.to_container(repository.load_config(default.config_path).config))
            found.append((_origin(default.config_path), {default.package: values} if default.package else values))
    return found


def _composed(overrides: tuple[str, ...], config: str | None) -> Request:
    with own_hydra() as hydra:
        primary = primary_config(config, overrides)
        composed = hydra.compose_config(primary, list(overrides), RunMode.RUN)
        merged = _files(hydra, primary, list(overrides))
    recipe = composed.hydra.runtime.choices.get("experiment")
    settings = unsealed(OmegaConf.to_container(composed))
    values = by_key({key: value for key, value in settings.items() if key not in ("hydra", "variants")})
    origins = {key: name for name, of_file in merged for key in by_key(of_file) if key in values}
    typed = set(map(setting_of, given(overrides)))
    origins |= {key: GIVEN for key in values if key in typed or key not in origins}
    variants = dict(merged).get(_origin(f"experiment/{recipe}"), {}).get("variants") or {}
    return Request(values, origins, recipe, variants, overrides, config)


@lru_cache(maxsize=64)
def _packaged(overrides: tuple[str, ...], encoders: tuple[Any, ...]) -> Request:
    """nerlab's own files do not change, so what is composed from them alone can be kept."""
    return _composed(overrides, None)


def _once(overrides: tuple[str, ...], config: str | None) -> Request:
    if config or "hydra.searchpath" in given(overrides):
        return _composed(overrides, config)
    return _packaged(overrides, tuple(users_encoders().items()))


def explained(error: Exception, overrides: Sequence[str], config: str | None = None) -> NerlabError:
    """Hydra's complaint. For a key that it does not know, the remedy goes by those that the chosen groups have."""
    if not unknown_key(error):
        return explain(error)
    chosen = [item for item in overrides if item.partition("=")[0] in (*CHOICES, "hydra.searchpath")]
    try:
        return explain(error, _once(tuple(chosen), config).values)
    except (HydraException, OmegaConfBaseException):
        return explain(error, _once((), None).values)


def _with_corpora(overrides: tuple[str, ...], config: str | None) -> Request:
    """With `data=[a,b]`, each corpus is composed by itself, and `data.corpora` lists them."""
    listed = re.fullmatch(r"\[(.+,.+)\]", given(overrides).get("data", ""))
    if not listed:
        return _once(overrides, config)
    others = [item for item in overrides if item.partition("=")[0] != "data"]
    corpora = [nested(_once((f"data={name.strip()}", *others), config).values)["data"] for name in listed[1].split(",")]
    whole = _once(("data=files", *others), config)
    joined = {"data.name": "+".join(name.strip() for name in listed[1].split(",")), "data.corpora": corpora}
    origins = whole.origins | dict.fromkeys(joined, GIVEN)
    return replace(whole, values=whole.values | joined, origins=origins, overrides=overrides)


def compose(
    overrides: Sequence[str] = (), keywords: Mapping[str, Any] | None = None, config: str | None = None
) -> Request:
    """`keywords` are values by their dotted keys. `config` is a file or a name to start from, as --config-name."""
    ready = tuple(quoted(str(override)) for override in overrides)
    if {"init_from", "model.lexicon"} <= given(ready).keys():  # its model has the key, though the default one has not
        ready = tuple(f"++{item}" if item.startswith("model.lexicon=") else item for item in ready)
    for group, choice in given(ready).items():
        if group in CHOICES and group != "data" and choice.startswith("[") and "," in choice:
            raise NerlabError(f"{group}= takes one choice, not {choice}. Only data= takes a list.")
    try:
        request = _with_corpora(ready, config)
    except (HydraException, OmegaConfBaseException) as error:
        raise explained(error, ready, config) from None
    return request.having(keywords or {})


def variant(request: Request, traits: frozenset[str]) -> Request:
    """Return the request with the recipe's variant for this corpus in its place, if it declares one."""
    name = next((name for trait, name in request.variants.items() if trait in traits), None)
    if name is None:
        return request
    overrides = (*(item for item in request.overrides if not item.startswith("experiment=")), f"experiment={name}")
    try:
        found = _with_corpora(overrides, request.config)
    except (HydraException, OmegaConfBaseException) as error:
        cause = explained(error, overrides, request.config)
        raise NerlabError(f"for this data, experiment={request.recipe} is {name}, and {cause}") from None
    return replace(found, overrides=request.overrides).having(request.keywords)
