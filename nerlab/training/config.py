"""From Hydra's overrides to checked settings. The defaults and their meanings are in `configs/`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.errors import NerlabError, suggest
from nerlab.settings import Amount, Count, Positive, Share, Size, build


@dataclass
class Data:
    name: str
    train: str | None
    dev: str | None
    test: str | None
    root: str | None
    url: str | None
    checksums: dict[str, str]
    format: str | None
    encoding: str | None
    spaces: bool | None
    token_column: int | None
    tag_column: int | None
    tag_names: str | list[str] | None
    strict: bool
    rename: str | dict[str, str] | None
    drop: str | list[str] | None
    task: Literal["auto", "ner", "segmentation", "pos"]
    columns: list[str]
    unit: Literal["auto", "char", "token"]
    max_length: Count
    dev_share: Share


@dataclass
class Optim:
    batch_size: Count
    batch_units: Count
    lr: Positive
    sparse_lr: Positive
    weight_decay: Amount
    warmup: Share
    unknown_rate: Amount
    average: Amount
    fine_tuning: Positive
    encoder_lr: Positive
    method: Literal["adamw", "sgd"]
    decay: Share | None


@dataclass
class Trainer:
    accelerator: Literal["cpu", "gpu"]
    devices: Count | Literal["auto"]
    precision: Literal["32-true", "bf16-mixed", "16-mixed", 32]
    accumulate_grad_batches: Count
    max_epochs: Count
    patience: Count | None
    gradient_clip_val: Positive | None
    threads: Count | None
    checkpoint_minutes: Positive | None


@dataclass
class Named:
    name: str


@dataclass
class Config:
    model: dict[str, Any]
    scheme: Named
    data: Data
    optim: Optim
    trainer: Trainer
    logger: dict[str, Any]
    init_from: str | None
    seed: Size
    run_dir: str | None
    test: bool


_PATHS = re.compile(
    r"\+*(run_dir|init_from|hydra\.sweep\.dir|data\.(train|dev|test|root|url)|model\.(lexicon|encoder|\w+_(file|vectors)))"
)
_LISTS = re.compile(r"\+*data\.(rename|drop|tag_names)")  # parsed later, since a label may be any text
_PLAIN = re.compile(r"[\w./@%+*?|-]*", re.ASCII)


def quoted(override: str, *, sweep: bool = False) -> str:
    """Quote a value that Hydra's grammar would refuse or misread, such as a path with Chinese or brackets in it."""
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise NerlabError(f"{override!r} is not a setting. Write key=value, as in model=lattice_lstm.")
    is_path = _PATHS.fullmatch(key)
    if value.startswith(("'", '"', "${")) or (_PLAIN.fullmatch(value) and not (is_path and value[:1].isdigit())):
        return override
    if is_path and sweep and not Path(value).exists():
        return f"{key}={','.join(map(_quote, value.split(',')))}"
    if is_path or _LISTS.fullmatch(key):
        return f"{key}={_quote(value)}"
    return f"{key}=" + re.sub(r"""'[^']*'|"[^"]*"|([^\[\]{},:]+)""", _quote_item, value)


def _quote(text: str) -> str:
    return "'" + re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + "\\'" * bool(match[2]), text) + "'"


def _quote_item(match: re.Match[str]) -> str:
    return match[0] if match[0].isascii() or not match[1] else _quote(match[0].strip())


def search_path(folder: Path) -> str:
    """The override that adds a folder of the user's own configs."""
    return f"hydra.searchpath=[{_quote(f'file://{folder.resolve()}')}]"


def _keys(values: Any, prefix: str = "") -> Iterator[str]:
    for key, value in values.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra is a global, and the caller may be a Hydra program itself."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("nerlab.configs", version_base="1.3"):
            yield
    finally:
        if outer is not None:
            GlobalHydra.instance().initialize(outer)


def explain(error: Exception, overrides: Sequence[str]) -> NerlabError:
    """Hydra's complaint as a short message with a remedy."""
    if "hydra/launcher/submitit" in str(error):
        return NerlabError("this launcher needs the extra nerlab[slurm]. Run `pip install hydra-submitit-launcher`.")
    if isinstance(error, MissingConfigException) and error.options and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        return NerlabError(f"there is no {group}={name}. {suggest(name, [o for o in error.options if o[0] != '_'])}")
    if str(error).startswith("Ambiguous value"):
        return NerlabError(f"{str(error).splitlines()[0]}. Add -m to sweep over the values, or write a list as [a,b].")
    if unknown := re.match(r"Could not override '([^']+)'", str(error)):
        with _own_hydra():
            groups = [o for o in overrides if o.partition("=")[0] in ("model", "data", "trainer", "logger")]
            keys = [*_keys(OmegaConf.to_container(compose("train", groups))), "experiment"]
        near = [key for key in keys if key.endswith("." + unknown[1].rpartition(".")[2])]
        remedy = f"Did you mean {near[0]}?" if near else suggest(unknown[1], keys)
        remedy = remedy if remedy.startswith("Did") else "`nerlab train --show` lists the settings."
        return NerlabError(f"there is no setting {unknown[1]}. {remedy}")
    return NerlabError(f"cannot read the settings: {str(error).strip().splitlines()[0]}. Write each as key=value.")


def resolve(config: DictConfig) -> Config:
    return build(Config, OmegaConf.to_container(config, resolve=True))


def configure(overrides: Sequence[str]) -> Config:
    overrides = [quoted(str(override)) for override in overrides]
    try:
        with _own_hydra():
            return resolve(compose("train", overrides))
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, overrides) from None
