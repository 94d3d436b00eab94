"""Checks of the tensors that callers pass to a layer."""

import torch
from torch import Tensor


def check_tensor(name: str, value: object, kind: str, device: torch.device | None = None, **sizes: int | None) -> None:
    """`kind` is "floating", "integer" or "boolean or integer". A size of None allows any."""
    if not isinstance(value, Tensor):
        raise TypeError(f"expected {name} to be a tensor, got {type(value).__name__}")
    actual = "floating" if value.is_floating_point() else "boolean" if value.dtype == torch.bool else "integer"
    if actual not in kind or value.is_complex():
        raise TypeError(f"expected {name} of {kind} type, got {value.dtype}")
    shape = value.shape
    if len(shape) != len(sizes) or any(size not in (None, n) for size, n in zip(sizes.values(), shape, strict=True)):
        expected = ", ".join(axis if size is None else f"{axis}={size}" for axis, size in sizes.items())
        raise ValueError(f"expected {name} of shape [{expected}], got {list(shape)}")
    if device is not None and value.device != device:
        raise ValueError(f"expected {name} on {device}, got {value.device}")
