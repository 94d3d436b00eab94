"""Tensors that follow from a module's arguments."""

import numpy as np
import torch
from torch import Tensor

from nerlab.ops.backends import is_captured
from nerlab.ops.transfer import send

_CPU = torch.device("cpu")


class Constant:
    """A float32 tensor, copied once to each device that asks for it.

    It is no buffer, because loaders leave those uninitialised, and averages of weights turn their −∞ into NaN.
    """

    def __init__(self, values: np.ndarray) -> None:
        self._copies = {_CPU: torch.from_numpy(values.astype(np.float32))}

    def on(self, device: torch.device) -> Tensor:
        if device in self._copies:
            return self._copies[device]
        if is_captured():  # what a compiler makes is not a tensor to keep
            return self._copies[_CPU].to(device)
        with torch.inference_mode(False):
            return self._copies.setdefault(device, send(self._copies[_CPU], device))

    def __getstate__(self) -> dict[str, object]:
        return {"_copies": {_CPU: self._copies[_CPU]}}
