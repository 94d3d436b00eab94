"""Hydra, set up with nerlab's configs and the user's, and its complaints put in the user's terms."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from hydra import initialize_config_module
from hydra._internal.config_repository import ConfigRepository
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from nerlab.errors import NerlabError, suggest
from nerlab.models.registry import own_defaults, required, users_encoders
from nerlab.planning.rules import is_rule

_SEALED = "rule "


def unsealed(value: Any) -> Any:
    """Plain settings, with their rules as mappings again."""
    if isinstance(value, dict):
        return {key: unsealed(item) for key, item in value.items()}
    if isinstance(value, str) and value.startswith(_SEALED + '{"by_'):
        return json.loads(value.removeprefix(_SEALED), object_pairs_hook=_with_sizes)
    return value


def _with_sizes(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
    return {int(key) if key.isdecimal() else key: value for key, value in pairs}


def _seal(config: DictConfig, values: dict[Any, Any]) -> None:
    for key, value in values.items():
        if is_rule(value):
            config[key] = _SEALED + json.dumps(value)
        elif isinstance(value, dict):
            _seal(config[key], value)


class _Repository(ConfigRepository):
    """It loads each rule as one string, so that a later value replaces it whole. Hydra would merge two mappings."""

    def load_config(self, config_path: str) -> Any:
        loaded = super().load_config(config_path)
        if loaded and isinstance(loaded.config, DictConfig) and not config_path.startswith("hydra/"):
            _seal(loaded.config, OmegaConf.to_container(loaded.config))  # type: ignore[arg-type]
        return loaded


@contextmanager
def own_hydra() -> Iterator[Any]:
    """Hydra is a global, and the caller may be a Hydra program itself."""
    for key, encoder in users_encoders().items():
        node = {"defaults": ["_neural", "_self_"], "name": key} | dict.fromkeys(required(encoder), "???")
        ConfigStore.instance().store(key, node | own_defaults(encoder), "model")
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("nerlab.configs", version_base="1.3"):
            hydra: Any = GlobalHydra.instance().hydra
            hydra.config_loader.repository = _Repository(hydra.config_loader.config_search_path)
            yield hydra
    finally:
        if outer is not None:
            GlobalHydra.instance().initialize(outer)


def unknown_key(error: Exception) -> str | None:
    found = re.match(r"Could not override '([^']+)'", str(error))
    return found[1] if found else None


def explain(error: Exception, keys: Iterable[str] = ()) -> NerlabError:
    """Hydra's complaint as a short message with a remedy. `keys` are the settings that there are."""
    if "hydra/launcher/submitit" in str(error):
        return NerlabError("this launcher needs the extra nerlab[slurm]. Run `pip install hydra-submitit-launcher`.")
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        remedy = suggest(name, [option for option in error.options if option[0] != "_"])
        hint = " If it is your own, give its file with --code FILE." if group == "model" else ""
        return NerlabError(f"there is no {group}={name}. {remedy}{hint}")
    if str(error).startswith("Ambiguous value"):
        return NerlabError(f"{str(error).splitlines()[0]}. Add -m to sweep over the values, or write a list as [a,b].")
    if unknown := unknown_key(error):
        keys = [*keys, "experiment"]
        near = [key for key in keys if key.endswith("." + unknown.rpartition(".")[2])]
        remedy = f"Did you mean {near[0]}?" if near else suggest(unknown, keys)
        if not remedy.startswith("Did"):
            remedy = "`nerlab train --cfg job` lists the settings. An argument of pl.Trainer takes a +: +trainer.NAME=."
        return NerlabError(f"there is no setting {unknown}. {remedy}")
    cause = (str(error) or str(error.__context__)).strip().splitlines()[0]
    return NerlabError(f"cannot read the settings: {cause}. Write each as key=value.")
