"""Which implementation of an operation runs."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import get_args

import torch

from nerlab.settings import Backend


def check_backend(backend: str) -> None:
    if backend not in get_args(Backend):
        raise ValueError(f"expected backend to be one of {get_args(Backend)}, got {backend!r}")


@cache
def implementation(operation: str, name: str) -> ModuleType:
    """Imported on first use: numba and Triton are slow to import, and a machine needs at most one of them."""
    return import_module(f"nerlab.ops.{operation}.{name}")


def choose(operation: str, backend: str, device: torch.device, dtype: torch.dtype, width: int) -> str:
    """The back end that runs "crf", "lattice" or "lstm" with so many tags or hidden units."""
    return "numba" if backend == "auto" and device.type == "cpu" else "portable"


def is_captured() -> bool:
    """Whether a compiler or a tracer is recording. It gets an operation whole, since it would unroll a loop."""
    return torch.compiler.is_compiling() or torch.jit.is_tracing()
