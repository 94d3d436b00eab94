"""Dropout that is cheap on a CPU."""

import torch
from torch import Tensor, nn

_LEVELS = 2**16


class Dropout(nn.Dropout):
    """On a CPU, drawing a random number for each element can cost as much as the encoder. Here one draw serves four."""

    def forward(self, input: Tensor) -> Tensor:
        if not (self.training and input.is_cpu and self.p) or torch.compiler.is_compiling():
            return super().forward(input)
        dropped = min(round(self.p * _LEVELS), _LEVELS - 1)
        bits = torch.empty(-(-input.numel() // 4), dtype=torch.int64).random_(-(2**63), None).numpy()
        kept = bits.view("uint16")[: input.numel()].reshape(input.shape) >= dropped
        return input * torch.from_numpy(kept.astype("float32")).mul_(_LEVELS / (_LEVELS - dropped)).to(input.dtype)
