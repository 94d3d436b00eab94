"""The models and heads by their keys: nerlab's own, and those that users register. Each is imported when asked for."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, make_dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from nerlab.errors import Location, NerlabError, suggest
from nerlab.models.abilities import ENCODERS, HEADS, HeadKind
from nerlab.settings import Backend, NonNegativeInt, PositiveFloat, PositiveInt, Precision, Probability, build

if TYPE_CHECKING:
    from nerlab.features.spec import ModelSpec

T = TypeVar("T", bound=type)


CLASSICAL = {
    "feature_crf": "FeatureCRFTagger",
    "gazetteer": "GazetteerTagger",
    "hmm": "HMMTagger",
    "hmm2": "SecondOrderHMMTagger",
    "max_match": "MaxMatchTagger",
    "max_prob": "MaxProbTagger",
    "naive_bayes": "NaiveBayesTagger",
}
ENCODER = re.compile(r"hf:(.+?)(?::(\d+))?")
GIVEN = ("input_size", "sizes")  # the arguments of an encoder that are not settings
GIVEN_TO_HEADS = (*GIVEN, "num_tags", "tag_set", "crf")
_ADJUSTABLE = ("dropout", "backend", "min_count", "transformer_precision")  # which leave the architecture alone
code_files: list[Path] = []  # those imported with --code, which other processes of a job must import too
_registered: dict[str, Any] = {}
_heads: dict[str, Any] = {}


@dataclass(kw_only=True)
class Settings:
    """What every neural model takes. The meanings and the defaults are in `configs/model/_neural.yaml`."""

    unit_size: PositiveInt
    bigram_size: NonNegativeInt
    spelling_size: PositiveInt
    hidden_size: PositiveInt
    dropout: Probability
    min_count: PositiveInt
    backend: Backend
    unit_vectors: str | None
    bigram_vectors: str | None
    class_vectors: str | None
    embedding_scale: PositiveFloat
    ngram_scores: bool
    shape_size: NonNegativeInt
    subword_vectors: list[str]
    transformer: str | None
    freeze: bool
    transformer_layers: list[NonNegativeInt] | None
    transformer_size: PositiveInt | None
    transformer_precision: Precision
    discover_words: bool
    capitals: bool


def register(key: str) -> Callable[[T], T]:
    """A class decorator that makes an `Encoder` or an `Embedder` subclass the model `key`, or a `Head` that head.

    Args:
        key: the name by which `model=` or `head=` chooses it. The class's arguments become its `model.*` keys, or
            a head's `head_settings.*`.

    Example:
        @nerlab.register("gru_crf")
        class GRU(nerlab.Encoder): ...
    """

    def add(part: T) -> T:
        from nerlab.models.embedders.base import Embedder
        from nerlab.models.encoders.base import Encoder
        from nerlab.models.heads.base import Head

        if not (isinstance(part, type) and issubclass(part, Encoder | Embedder | Head)):
            raise NerlabError(f"only a subclass of nerlab.Encoder, Embedder or Head can be registered, not {part!r}.")
        table, built_in = (_heads, [*HEADS]) if issubclass(part, Head) else (_registered, [*ENCODERS, *CLASSICAL])
        if key in built_in and not part.__module__.startswith("nerlab."):
            raise NerlabError(
                f"{key} is one of nerlab's own models or heads. Register {part.__name__} under another key."
            )
        table[key] = part
        return part

    return add


def import_code(paths: Iterable[str | Path]) -> None:
    """Run users' files, for the encoders that they register."""
    for path in (Path(given).expanduser().resolve() for given in paths):
        found = importlib.util.spec_from_file_location(f"nerlab_code_{path.stem}", path) if path.is_file() else None
        if found is None or found.loader is None:
            raise NerlabError("there is no such Python file. Check --code.", Location(str(path)))
        if path not in code_files:
            if str(path.parent) not in sys.path:  # so that it can import the files beside it, as a script can
                sys.path.append(str(path.parent))
            sys.modules[found.name] = module = importlib.util.module_from_spec(found)
            found.loader.exec_module(module)
            code_files.append(path)


@cache
def _import_plugins() -> None:
    for plugin in entry_points(group="nerlab.plugins"):
        plugin.load()


def users_encoders() -> dict[str, Any]:
    _import_plugins()
    return {key: encoder for key, encoder in _registered.items() if key not in ENCODERS}


def model_class(key: str) -> Any:
    """A `ClassicalModel`, or the `Encoder` or the `Embedder` of a neural model."""
    if key in CLASSICAL:
        return getattr(import_module(f"nerlab.models.classical.{key}"), CLASSICAL[key])
    if key in ENCODERS:
        import_module(f"nerlab.models.{ENCODERS[key].module}")
    elif key not in users_encoders():
        remedy = suggest(str(key), sorted([*ENCODERS, *CLASSICAL, *users_encoders()]))
        raise NerlabError(f"there is no model {key!r}. {remedy} If it is your own, give its file with --code FILE.")
    return _registered[key]


def users_heads() -> dict[str, Any]:
    _import_plugins()
    return {key: head for key, head in _heads.items() if key not in HEADS}


def head_class(key: str) -> Any:
    if key in HEADS:
        import_module(f"nerlab.models.{HEADS[key].module}")
    elif key not in users_heads():
        remedy = suggest(str(key), [*HEADS, *users_heads()])
        raise NerlabError(f"there is no head={key}. {remedy} If it is your own, give its file with --code FILE.")
    return _heads[key]


def head_kind(key: str) -> HeadKind:
    """Return what a head can do. For one of nerlab's own, that imports no torch."""
    return HEADS.get(key) or HeadKind("", finds_nests=head_class(key).finds_nests)


def checked_head_settings(key: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the head's own settings: these values, and the defaults of the others."""
    schema = _schema(head_class(key), (*GIVEN_TO_HEADS, *Settings.__annotations__), ())
    return asdict(build(schema, dict(values), "head_settings."))


def arguments(encoder: type) -> dict[str, inspect.Parameter]:
    named = inspect.signature(encoder).parameters.items()
    return {name: given for name, given in named if given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD)}


def own_defaults(encoder: type) -> dict[str, Any]:
    """The settings that an encoder's signature gives a value. Tuples are lists in a configuration."""
    given = {
        name: p.default for name, p in arguments(encoder).items() if name not in GIVEN and p.default is not p.empty
    }
    return {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}


def required(encoder: type) -> list[str]:
    """The settings of an encoder that have no value until the user gives one."""
    return [
        name for name in arguments(encoder) if name not in (*GIVEN, *Settings.__annotations__, *own_defaults(encoder))
    ]


@cache
def _schema(encoder: Any, given: tuple[str, ...] = GIVEN, bases: tuple[type, ...] = (Settings,)) -> type:
    kinds = get_type_hints(encoder.__init__, include_extras=True)
    defaults = own_defaults(encoder)
    fields: list[Any] = [
        (name, kinds.get(name, Any), field(default_factory=lambda v=defaults[name]: v) if name in defaults else field())  # type: ignore[misc]
        for name in arguments(encoder)
        if name not in given
    ]
    return make_dataclass("Settings", fields, bases=bases, kw_only=True)


def schema_of(key: str) -> type:
    """The dataclass of a model's `model.*` keys."""
    kind = model_class(key)
    return kind.schema if key in CLASSICAL else _schema(kind)


def setting_names(key: str) -> list[str]:
    return [field.name for field in fields(schema_of(key))]


def checked_settings(key: str, values: dict[str, Any]) -> Any:
    return build(schema_of(key), values, "model.")


def own_settings(known: "ModelSpec") -> tuple[str, ...]:
    """Return the settings that may differ from a trained model's. It can gain words, class vectors and capitals."""
    names = list(_ADJUSTABLE)
    if known.featuriser.lexicon is not None:
        names.append("lexicon")
    if not (known.settings.get("class_vectors") or known.featuriser.subwords):
        names.append("class_vectors")
    if not known.featuriser.capitals:
        names.append("capitals")
    return tuple(names)


def hint_encoder(settings: Mapping[str, Any]) -> str | None:
    """Return the encoder from which a model's units have their vectors, whose states can serve as hints."""
    sources = [settings.get("unit_vectors") or "", *settings.get("subword_vectors", ())]
    return next((named[1] for source in sources if (named := ENCODER.fullmatch(source))), None)
