"""Checking plain data from a config or a saved model against the dataclass that describes it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import MISSING, field, fields, is_dataclass
from enum import Flag, auto
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from nerlab.errors import NerlabError, suggest

T = TypeVar("T")


class Rule(NamedTuple):
    holds: Callable[[Any], bool]
    wanted: str


PositiveInt = Annotated[int, Rule(lambda n: n > 0, "a whole number above 0")]
NonNegativeInt = Annotated[int, Rule(lambda n: n >= 0, "a whole number, 0 or more")]
PositiveFloat = Annotated[float, Rule(lambda x: 0 < x < float("inf"), "a number above 0")]
NonNegativeFloat = Annotated[float, Rule(lambda x: 0 <= x < float("inf"), "a number, 0 or more")]
Probability = Annotated[float, Rule(lambda x: 0 <= x < 1, "a number from 0 up to, but not including, 1")]
Share = Annotated[float, Rule(lambda x: 0 < x <= 1, "a number above 0, and at most 1")]
Backend = Literal["auto", "portable", "triton"]
Precision = Literal["auto", "float32", "bfloat16", "int8"]


class Trait(Flag):
    """What the code around a run must know of a setting."""

    MAY_CHANGE = auto()  # between two attempts of one run
    NO_RESULT = auto()  # it changes no result, so runs that differ in it are one system
    SHARED = auto()  # a run's own teacher takes it too
    PROMINENT = auto()  # --show always lists it
    QUIET = auto()  # --show lists it only if it is set
    HIDDEN = auto()  # --show never lists it
    PATH = auto()  # its value is a path or a name, whatever characters it holds
    PATHS = auto()  # or a list of them
    TEXT = auto()  # its value is parsed later, since a label may be any text
    HOUSEKEEPING = MAY_CHANGE | NO_RESULT


def setting(traits: Trait) -> Any:
    """Return the field of a setting that has these traits."""
    return field(metadata={"traits": traits})


_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", type(None): "null"}


def _fits(kind: Any, value: Any) -> bool:
    origin = get_origin(kind)
    arguments = get_args(kind)
    if origin is Annotated:
        return _fits(arguments[0], value) and arguments[1].holds(value)
    if origin in (Union, UnionType):
        return any(_fits(option, value) for option in arguments)
    if origin is Literal:
        return value in arguments
    if origin is list:
        return isinstance(value, list) and all(_fits(arguments[0], item) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(_fits(arguments[1], item) for item in value.values())
    return kind not in _NAMES or type(value) is kind or (kind is float and type(value) is int)


def described(kind: Any) -> str:
    origin = get_origin(kind)
    arguments = get_args(kind)
    if origin is Annotated:
        return arguments[1].wanted
    if origin in (Union, UnionType, Literal):
        return " or ".join(map(str if origin is Literal else described, arguments))
    return "a list, as in [a,b]" if origin is list else "a mapping, as in {a:b}" if origin is dict else _NAMES[kind]


def plain(value: Any) -> Any:
    """numpy's and torch's numbers, tuples and paths as the plain data that they stand for."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def checked(schema: type, values: Any, prefix: str = "") -> dict[str, Any]:
    """Some of a dataclass's fields, each of its right type. `prefix` is the mapping's own key, for messages."""
    if not isinstance(values, Mapping):
        raise NerlabError(f"{prefix[:-1] or 'the configuration'} must be a group of settings, not {values!r}")
    kinds = get_type_hints(schema, include_extras=True)
    found = {}
    for key, value in values.items():
        if key not in kinds:
            remedy = suggest(prefix + key, (prefix + name for name in kinds))
            raise NerlabError(f"there is no setting {prefix}{key}. {remedy}")
        value = plain(value)
        if is_dataclass(kinds[key]):
            value = build(kinds[key], value, f"{prefix}{key}.")
        elif not _fits(kinds[key], value):
            if type(value) not in (int, float) or not _fits(kinds[key], str(value)):
                raise NerlabError(f"{prefix}{key} must be {described(kinds[key])}, not {value!r}")
            value = str(value)  # a file or folder named by a number
        found[key] = value
    return found


def build(schema: type[T], values: Any, prefix: str = "") -> T:
    """An instance of a dataclass from a mapping."""
    assert is_dataclass(schema)
    found = checked(schema, values, prefix)
    for wanted in fields(schema):
        if wanted.name not in found and wanted.default is MISSING and wanted.default_factory is MISSING:
            raise NerlabError(f"the setting {prefix}{wanted.name} is missing")
    return schema(**found)
