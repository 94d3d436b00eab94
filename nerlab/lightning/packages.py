"""Base classes that serve under both `pytorch_lightning` and `lightning.pytorch`.

The two packages are copies of one code base, and each Trainer takes only subclasses of its own classes. So where both
are installed, ours inherit from both. A Trainer tells whether a hook is overridden by comparing its code with that of
its own base class, so each inherited method is taken from the package whose Trainer is attached.
"""

from importlib import import_module
from inspect import getattr_static
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

from nerlab.errors import NerlabError


def _installed() -> list[ModuleType]:
    packages = []
    for name in ("pytorch_lightning", "lightning.pytorch"):
        try:
            packages.append(import_module(name))
        except ImportError:
            continue
    if not packages:
        raise NerlabError("training needs Lightning. Run `pip install lightning`.")
    return packages


class _FromAttachedPackage:
    """A method that both packages define."""

    def __init__(self, first: FunctionType, second: FunctionType) -> None:
        self.first = first
        self.second = second

    def __get__(self, instance: Any, owner: type) -> Any:
        attributes = getattr(instance, "__dict__", {})
        trainer = attributes.get("_trainer") or attributes.get("trainer")
        method = self.second if isinstance(trainer, _PACKAGES[1].Trainer) else self.first
        return method.__get__(instance, owner)


def _base(name: str) -> Any:
    first, *others = (getattr(package, name) for package in _PACKAGES)
    if not others:
        return first
    methods = {}
    for key in dir(first):
        pair: list[Any] = [getattr_static(base, key, None) for base in (first, others[0])]
        is_method = all(isinstance(method, FunctionType) for method in pair)
        if is_method and pair[0] is not pair[1] and not key.startswith("_"):
            methods[key] = _FromAttachedPackage(*pair)
    return type(name, (first, *others), methods | {"__module__": __name__})


_PACKAGES = _installed()

if TYPE_CHECKING:
    from pytorch_lightning import Callback, LightningDataModule, LightningModule, Trainer
else:
    Callback = _base("Callback")
    LightningDataModule = _base("LightningDataModule")
    LightningModule = _base("LightningModule")
    Trainer = _PACKAGES[0].Trainer

__all__ = ["Callback", "LightningDataModule", "LightningModule", "Trainer"]
