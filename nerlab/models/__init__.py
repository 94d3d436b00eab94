"""A file for each model. Its name is the model's key, and its `Model` is a `NeuralModel` or a `ClassicalModel`."""

import pkgutil
from importlib import import_module
from typing import Any

from nerlab.errors import NerlabError, suggest


def model_class(key: str) -> Any:
    keys = [module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg]
    if key not in keys:
        raise NerlabError(f"there is no model {key!r} in this version of nerlab. {suggest(str(key), keys)}")
    return import_module(f"{__name__}.{key}").Model
