"""Running a trained transformer in the narrowest numbers that the hardware multiplies quickly."""

import platform
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor, nn

from nerlab.settings import Precision

_AMPERE = (8, 0)  # the first CUDA architecture with bfloat16
_NARROWEST = 256  # a smaller matrix gains less from integers than rounding its input costs
_WEIGHT_LEVELS = 63  # seven bits, so that AVX2's sum of two products cannot saturate
_INPUT_LEVELS = 127
_INPUT_ZERO = 128
_BATCH_UNITS = 2048
_INT8_UNITS = 256  # so that the rounding between two products stays in the processor's cache


def _has_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device) >= _AMPERE
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()


def _has_int8(device: torch.device) -> bool:
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return device.type == "cpu" and is_x86 and hasattr(torch.ops.onednn, "qlinear_pointwise")


def chosen(precision: Precision, device: torch.device) -> Precision:
    """What `auto` means on a device. Emulating bfloat16 would be slower than float32."""
    if precision == "auto" and _has_bfloat16(device):
        return "bfloat16"
    if precision in ("auto", "int8"):
        return "int8" if _has_int8(device) else "float32"
    return precision


def batch_units(precision: Precision, device: torch.device) -> int:
    """How much text goes through a transformer at a time."""
    return _INT8_UNITS if chosen(precision, device) == "int8" else _BATCH_UNITS


def cache_key(precision: Precision, device: torch.device) -> list[str]:
    """What the key of anything that is cached from a transformer must hold."""
    actual = chosen(precision, device)
    return [] if actual == "float32" else [actual]


class Int8Linear(nn.Module):
    """A linear layer that multiplies integers, on oneDNN.

    Each output has its own scale, and so has each token: a few of a transformer's tokens have huge activations, for
    which one scale would round all the others away.
    """

    def __init__(self, linear: nn.Linear) -> None:
        super().__init__()
        weight = linear.weight.detach()
        self.scales = weight.abs().amax(1).clamp(min=1e-12) / _WEIGHT_LEVELS
        self.packed = torch.ops.onednn.qlinear_prepack((weight / self.scales[:, None]).round().to(torch.int8), None)
        self.zeros = torch.zeros(len(weight), dtype=torch.long)
        self.bias = torch.zeros(len(weight)) if linear.bias is None else linear.bias.detach()
        self.weight = weight.new_empty(0)  # some models ask their layers' weights for a dtype

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.flatten(0, -2)
        largest = torch.maximum(rows.amax(1, keepdim=True), -rows.amin(1, keepdim=True))
        scales = largest.clamp(min=1e-12) / _INPUT_LEVELS
        levels = torch.addcdiv(torch.tensor(_INPUT_ZERO + 0.5), rows, scales).to(torch.uint8)
        given = (levels, 1.0, _INPUT_ZERO)
        weights = (self.packed, self.scales, self.zeros, None)
        products = torch.ops.onednn.qlinear_pointwise(*given, *weights, 1.0, 0, torch.float32, "none", [], "")
        return torch.addcmul(self.bias, products, scales, out=products).unflatten(0, inputs.shape[:-1])


def _in_integers(model: nn.Module) -> nn.Module:
    shared = {id(weight): weight for weight in model.parameters()}
    model = deepcopy(model, shared)
    for parent in list(model.modules()):
        for name, layer in parent.named_children():
            if type(layer) is nn.Linear and min(layer.weight.shape) >= _NARROWEST:
                setattr(parent, name, Int8Linear(layer))
    return model


class Narrowed:
    """A model that no longer trains, and its copy for the machine that it finds itself on, which is never pickled."""

    def __init__(self, model: nn.Module, precision: Precision) -> None:
        self.model = model
        self.precision = precision
        self._copies: dict[torch.device, Any] = {}

    def on(self, device: torch.device) -> Any:
        if device not in self._copies:
            with torch.inference_mode(False):
                self._copies = {device: self._copy(device)}
        return self._copies[device]

    def _copy(self, device: torch.device) -> nn.Module:
        precision = chosen(self.precision, device)
        if precision == "bfloat16":
            return deepcopy(self.model).to(device, torch.bfloat16)
        model = self.model.to(device)
        return _in_integers(model) if precision == "int8" else model

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_copies": {}}
