"""Checks of the tensors that callers pass to a layer."""

import torch
from torch import Tensor


def check_tensor(name: str, value: object, kind: str, device: torch.device | None = None, **sizes: int | None) -> None:
    """`kind` is "floating", "integer" or "boolean or integer". A size of None allows any."""
    if not isinstance(value, Tensor):
        raise TypeError(f"expected {name} to be a tensor, got {type(value).__name__}")
    dtype = value.dtype
    shape = value.shape
    actual = "floating" if dtype.is_floating_point else "boolean" if dtype is torch.bool else "integer"
    if actual not in kind or dtype.is_complex:
        raise TypeError(f"expected {name} of {kind} type, got {dtype}")
    fits = len(shape) == len(sizes)
    for axis, size in enumerate(sizes.values()):
        fits = fits and (size is None or size == shape[axis])
    if not fits:
        expected = ", ".join(axis if size is None else f"{axis}={size}" for axis, size in sizes.items())
        raise ValueError(f"expected {name} of shape [{expected}], got {list(shape)}")
    if device is not None and value.device != device:
        raise ValueError(f"expected {name} on {device}, got {value.device}")
