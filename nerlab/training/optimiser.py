"""AdamW that steps only the rows of an embedding table that a batch used, and the learning-rate schedule."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import nn
from torch.optim.adamw import adamw

from nerlab.training.config import Optim

_FINAL_RATE = 0.02  # of the peak


def schedule(optim: Optim, epochs: float, max_epochs: int) -> float:
    """A share of the peak rate after so many epochs. It climbs, falls along a cosine, and stays at its floor.

    With `decay`, it falls by that share after each epoch instead.
    """
    if optim.decay is not None:
        return (1 - optim.decay) ** (math.ceil(epochs) - 1)
    progress, warmup = epochs / max_epochs, optim.warmup
    if progress < warmup:
        return max(progress / warmup, _FINAL_RATE)
    fallen = min(1, (progress - warmup) / (1 - warmup))
    return _FINAL_RATE + (1 - _FINAL_RATE) * (1 + math.cos(math.pi * fallen)) / 2


class LazyAdamW(torch.optim.Optimizer):
    """It clips the gradient's norm too, since torch's own clipping cannot take sparse gradients.

    With the method "sgd", it takes plain gradient steps instead.
    """

    def __init__(self, model: nn.Module, optim: Optim, max_norm: float | None) -> None:
        tables = {id(m.weight) for m in model.modules() if isinstance(m, nn.Embedding) and getattr(m, "lazy", False)}
        groups: dict[tuple[float, bool], list[nn.Parameter]] = {}
        for name, parameter in model.named_parameters():
            lazy = id(parameter) in tables
            peak = optim.encoder_lr if name.startswith("pretrained.") else optim.sparse_lr if lazy else optim.lr
            groups.setdefault((peak, lazy), []).append(parameter)
        listed = [{"params": parameters, "peak": peak, "lazy": lazy} for (peak, lazy), parameters in groups.items()]
        super().__init__(listed, {"lr": 0.0, "weight_decay": optim.weight_decay})
        self.max_norm, self.method = max_norm, optim.method

    def set_rate(self, share: float) -> None:
        for group in self.param_groups:
            group["lr"] = share * group["peak"]

    def _work(self, group: dict[str, Any]) -> tuple[list[tuple[Any, ...]], list[Any]]:
        """(weights, gradient, mean, square, step) for each parameter, and the rows to write back afterwards."""
        work, copies = [], []
        for parameter in group["params"]:
            if (gradient := parameter.grad) is None:
                continue
            if not (state := self.state[parameter]):
                state.update(mean=torch.zeros_like(parameter), square=torch.zeros_like(parameter))
                state["step"] = torch.zeros((), device=parameter.device)
            tensors = [parameter, state["mean"], state["square"]]
            if group["lazy"]:
                gradient = gradient.coalesce() if gradient.is_sparse else gradient.to_sparse(1)
                rows, gradient = gradient.indices()[0], gradient.values()
                whole, tensors = tensors, [tensor.index_select(0, rows) for tensor in tensors]
                copies += [(table, rows, part) for table, part in zip(whole, tensors, strict=True)]
            work.append((tensors[0], gradient.contiguous(), *tensors[1:], state["step"].to(parameter.device)))
            state["step"] = work[-1][-1]
        return work, copies

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            groups = [(group, *self._work(group)) for group in self.param_groups]
            scale = None
            if self.max_norm is not None:
                norm = nn.utils.get_total_norm([item[1] for _, work, _ in groups for item in work], foreach=True)
                scale = (norm / self.max_norm).clamp_min(1)
            for group, work, copies in groups:
                if self.method == "sgd":
                    for weight, gradient, *_ in work:
                        weight.mul_(1 - group["lr"] * group["weight_decay"])
                        weight.sub_(gradient if scale is None else gradient / scale, alpha=group["lr"])
                elif work:
                    weights, gradients, means, squares, steps = map(list, zip(*work, strict=True))
                    adamw(
                        weights, gradients, means, squares, [], steps,
                        fused=True, grad_scale=scale, amsgrad=False, maximize=False,
                        beta1=0.9, beta2=0.99, eps=1e-8, lr=group["lr"], weight_decay=group["weight_decay"],
                    )  # fmt: skip
                for table, rows, part in copies:
                    table.index_copy_(0, rows, part)
        return loss
