"""The implementations of the operations, and the conditions under which they run."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import get_args

import torch
from torch.overrides import has_torch_function

from nerlab.settings import Backend


def check_backend(backend: str) -> None:
    if backend not in get_args(Backend):
        raise ValueError(f"expected backend to be one of {get_args(Backend)}, got {backend!r}")


@cache
def implementation(operation: str, name: str) -> ModuleType:
    """Imported on first use: numba and Triton are slow to import, and a machine needs at most one of them."""
    return import_module(f"nerlab.ops.{operation}.{name}")


def is_captured() -> bool:
    """Whether a compiler or a tracer is recording. It gets an operation whole, since it would unroll a loop."""
    return torch.compiler.is_compiling() or torch.jit.is_tracing()


def is_eager(tensor: torch.Tensor) -> bool:
    """Whether an operation may run without its operator: on a plain tensor with values, while nothing is recording."""
    return (
        not is_captured() and type(tensor) is torch.Tensor and not tensor.is_meta and not has_torch_function((tensor,))
    )


def full_precision(device: torch.device) -> torch.autocast:
    """Autocast turned off. Not every kind of device has it."""
    return torch.autocast(device.type if device.type in ("cuda", "mps", "xpu") else "cpu", enabled=False)
