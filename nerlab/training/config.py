"""From Hydra's overrides to checked settings. The defaults and their meanings are in `configs/`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.automatic import AUTO, TYPICAL, CorpusProfile, automatic_keys, choose
from nerlab.corpus.splits import Data
from nerlab.defaults import Optim
from nerlab.errors import NerlabError, suggest
from nerlab.models.registry import own_defaults, required, users_encoders
from nerlab.settings import NonNegativeInt, PositiveFloat, PositiveInt, build


@dataclass
class Trainer:
    """`arguments` has whatever else was given under `trainer`, for `pl.Trainer`."""

    accelerator: Literal["cpu", "gpu"]
    devices: PositiveInt | Literal["auto"]
    precision: str | int
    accumulate_grad_batches: PositiveInt
    max_epochs: PositiveInt
    patience: PositiveInt | None
    gradient_clip_val: PositiveFloat | None
    threads: PositiveInt | None
    checkpoint_minutes: PositiveFloat | None
    keep_last: bool = True
    timeout_minutes: PositiveFloat = 30
    choose_epoch: bool | Literal["auto"] = True
    arguments: dict[str, Any] = field(default_factory=dict)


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
    seed: NonNegativeInt
    run_dir: str | None
    test: bool
    head: Literal["crf", "nested"] = "crf"
    calibrate: bool = False
    teacher: str | None = None
    callbacks: dict[str, Any] = field(default_factory=dict)
    auto: dict[str, Any] = field(default_factory=dict)  # the tables that `nerlab.automatic` reads
    automatic: list[str] = field(default_factory=list)  # the keys whose values come from those, such as optim.average
    overrides: list[str] = field(default_factory=list)  # those from which it was composed

    @property
    def settings(self) -> dict[str, Any]:
        """As `config.yaml` has them."""
        values = asdict(self)
        del values["overrides"]
        values["trainer"] |= values["trainer"].pop("arguments")
        return values

    @classmethod
    def of(cls, settings: Any, overrides: Sequence[str]) -> "Config":
        if isinstance(trainer := settings.get("trainer"), dict):
            own = {key: trainer[key] for key in trainer if key in Trainer.__annotations__ and key != "arguments"}
            settings = settings | {"trainer": own | {"arguments": {k: v for k, v in trainer.items() if k not in own}}}
        return build(cls, settings | {"overrides": list(overrides)})

    def suited_to(self, corpus: CorpusProfile) -> "Config":
        """With each automatic setting as the rule has it for this corpus."""
        return Config.of(_with_choices(self.settings, corpus), self.overrides)

    def shown(self) -> dict[str, Any]:
        """The settings as they were composed, before any data is read."""
        settings = self.settings
        for group, _, name in (key.partition(".") for key in settings.pop("automatic")):
            settings[group][name] = AUTO
        return settings


def _with_choices(settings: dict[str, Any], corpus: CorpusProfile) -> dict[str, Any]:
    for group, _, name in (key.partition(".") for key in settings["automatic"]):
        settings[group] |= choose([name], settings["auto"], corpus)
    return settings


def given(overrides: Sequence[str]) -> dict[str, str]:
    """The value of each key, less the + or ~ before it."""
    return {key.lstrip("+~"): value for key, _, value in (override.partition("=") for override in overrides)}


_PATHS = re.compile(
    r"\+*(run_dir|init_from|teacher|hydra\.sweep\.dir|data\.(train|dev|test|unlabelled|silver|schema|root|url|\w+_field)"
    r"|model\.(lexicon|encoder|transformer|\w+_file|(unit|bigram|word)_vectors))"
)
_LISTS = re.compile(r"\+*data\.(rename|drop|tag_names|offsets)")  # parsed later, since a label may be any text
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
def own_hydra() -> Iterator[None]:
    """Hydra is a global, and the caller may be a Hydra program itself."""
    for key, encoder in users_encoders().items():
        node = {"defaults": ["_neural", "_self_"], "name": key} | dict.fromkeys(required(encoder), "???")
        ConfigStore.instance().store(key, node | own_defaults(encoder), "model")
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
        remedy = suggest(name, [option for option in error.options if option[0] != "_"])
        own = " If it is your own, give its file with --code FILE." if group == "model" else ""
        return NerlabError(f"there is no {group}={name}. {remedy}{own}")
    if str(error).startswith("Ambiguous value"):
        return NerlabError(f"{str(error).splitlines()[0]}. Add -m to sweep over the values, or write a list as [a,b].")
    if unknown := re.match(r"Could not override '([^']+)'", str(error)):
        with own_hydra():
            groups = [o for o in overrides if o.partition("=")[0] in ("model", "data", "trainer", "logger")]
            keys = [*_keys(OmegaConf.to_container(compose("train", groups))), "experiment"]
        near = [key for key in keys if key.endswith("." + unknown[1].rpartition(".")[2])]
        remedy = f"Did you mean {near[0]}?" if near else suggest(unknown[1], keys)
        if not remedy.startswith("Did"):
            remedy = "`nerlab train --show` lists the settings. An argument of pl.Trainer takes a +: +trainer.NAME=."
        return NerlabError(f"there is no setting {unknown[1]}. {remedy}")
    return NerlabError(f"cannot read the settings: {str(error).strip().splitlines()[0]}. Write each as key=value.")


def resolve(config: DictConfig, overrides: Sequence[str]) -> Config:
    settings: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    groups = [group for group in ("model", "optim", "trainer") if isinstance(settings.get(group), dict)]
    tables = settings.get("auto") or {}
    settings["automatic"] = [f"{group}.{key}" for group in groups for key in automatic_keys(settings[group], tables)]
    return Config.of(_with_choices(settings, TYPICAL), overrides)


def configure(overrides: Sequence[str]) -> Config:
    overrides = [quoted(str(override)) for override in overrides]
    try:
        with own_hydra():
            return resolve(compose("train", overrides), overrides)
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, overrides) from None


def adapted(config: Config, trait: str) -> Config:
    """With the experiment NAME_trait in place of NAME, if there is one. What the user gave still holds."""
    if not (name := given(config.overrides).get("experiment")):
        return config
    overrides = [f"experiment={name}_{trait}" if item == f"experiment={name}" else item for item in config.overrides]
    try:
        with own_hydra():
            return replace(resolve(compose("train", overrides), config.overrides), run_dir=config.run_dir)
    except MissingConfigException:
        return config
    except (HydraException, OmegaConfBaseException) as error:
        raise NerlabError(
            f"for this data, experiment={name} is {name}_{trait}, and {explain(error, overrides)}"
        ) from None
