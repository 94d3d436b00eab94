"""A file for each model. Its name is the model's key, and its `Model` is the class."""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from nerlab.errors import NerlabError, suggest

if TYPE_CHECKING:
    from nerlab.models.base import NeuralModel


def model_class(key: str) -> "type[NeuralModel]":
    keys = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "base"]
    if key not in keys:
        raise NerlabError(f"there is no model {key!r} in this version of nerlab. {suggest(str(key), keys)}")
    return import_module(f"{__name__}.{key}").Model
