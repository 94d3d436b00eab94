"""AdamW that steps only the rows of an embedding table that a batch used, and the learning-rate schedule."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from nerlab.lightning.rows import with_unused_rows, without_unused_rows
from nerlab.planning.keys import Optim

_FINAL_RATE = 0.02  # of the peak


def schedule(optim: Optim, epochs: float, max_epochs: float) -> float:
    """A share of the peak rate after so many epochs. It climbs, falls along a cosine, and stays at its floor.

    With `decay`, it falls by that share after each epoch instead.
    """
    if optim.decay is not None:
        return (1 - optim.decay) ** max(math.ceil(epochs) - 1, 0)
    progress = epochs / max_epochs
    warmup = optim.warmup
    if progress < warmup:
        return max(progress / warmup, _FINAL_RATE)
    fallen = min(1, (progress - warmup) / (1 - warmup))
    return _FINAL_RATE + (1 - _FINAL_RATE) * (1 + math.cos(math.pi * fallen)) / 2


class Schedule(torch.optim.lr_scheduler.LambdaLR):
    def refresh(self) -> None:
        for group, rate in zip(self.optimizer.param_groups, self.get_lr(), strict=True):
            group["lr"] = rate

    def get_lr(self) -> list[Any]:
        return [peak * share(self.last_epoch) for peak, share in zip(self.base_lrs, self.lr_lambdas, strict=True)]


def lazy_tables(model: nn.Module) -> list[nn.Embedding]:
    return [module for module in model.modules() if isinstance(module, nn.Embedding) and getattr(module, "lazy", False)]


def parameter_groups(model: nn.Module, optim: Optim, fine_tuning: bool) -> list[dict[str, Any]]:
    """By their peak rate, and by whether they are lazy tables. The parameters come with their names."""
    tables = {id(table.weight) for table in lazy_tables(model)}
    groups = dict[str, dict[str, Any]]()
    for key, parameter in model.named_parameters():
        key = key.removeprefix("model.")  # a module's network; a subclass's own layers keep their names
        lazy = id(parameter) in tables
        pretrained = ".pretrained." in key
        rate = optim.encoder_lr if pretrained else optim.sparse_lr if lazy else optim.lr
        name = ("transformer_" if pretrained else "") + ("tables" if lazy else "layers")
        if fine_tuning and optim.fine_tuning_head and key.startswith("head.") and not lazy:
            name = "head"
            rate = rate * optim.fine_tuning_head
        elif fine_tuning:
            rate *= optim.fine_tuning
        groups.setdefault(name, {"name": name, "lr": rate, "lazy": lazy, "params": []})["params"].append(
            (key, parameter)
        )
    return list(groups.values())


def _used_rows(tensors: list[Tensor], gradient: Tensor) -> tuple[list[Tensor], Tensor, Callable[[Tensor, Tensor], Any]]:
    """Copies of the rows to step, their gradient, and how to put such a copy back.

    A GPU would have to tell the host how many rows were used. So there all are stepped, and only those are kept.
    """
    if not gradient.is_cpu:
        used = gradient.any(1, keepdim=True)
        return [t.clone() for t in tensors], gradient, lambda whole, part: whole.copy_(part.where(used, whole))
    gradient = gradient.coalesce() if gradient.is_sparse else gradient.to_sparse(1)
    rows = gradient.indices()[0]
    return (
        [t.index_select(0, rows) for t in tensors],
        gradient.values(),
        lambda whole, part: whole.index_copy_(0, rows, part),
    )


def _total_norm(gradients: list[Tensor]) -> Tensor:
    return torch.linalg.vector_norm(torch.stack(torch._foreach_norm(gradients))).float()


class LazyAdamW(torch.optim.Optimizer):
    """It clips the gradient to `max_norm` too, since torch's own clipping cannot take sparse gradients.

    With the method "sgd", it takes plain gradient steps instead.
    """

    def __init__(self, model: nn.Module, optim: Optim, fine_tuning: bool = False) -> None:
        super().__init__(
            parameter_groups(model, optim, fine_tuning), {"lr": optim.lr, "weight_decay": optim.weight_decay}
        )
        self.method = optim.method
        self.max_norm: float | None = None

    def state_dict(self) -> dict[str, Any]:
        saved = super().state_dict()
        return saved | {"state": {number: without_unused_rows(state) for number, state in saved["state"].items()}}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        parameters = [parameter for group in self.param_groups for parameter in group["params"]]
        states = {number: with_unused_rows(state, parameters[number]) for number, state in state_dict["state"].items()}
        super().load_state_dict(state_dict | {"state": states})

    def _work(self, group: dict[str, Any]) -> tuple[list[tuple[Any, ...]], list[Any]]:
        """(weights, gradient, mean, square, step) for each parameter, and the copies to write back afterwards."""
        work = []
        copies = []
        for parameter in group["params"]:
            if (gradient := parameter.grad) is None:
                continue
            if not (state := self.state[parameter]):
                state.update(mean=torch.zeros_like(parameter), square=torch.zeros_like(parameter))
                state["step"] = torch.zeros((), device=parameter.device)
            state["step"] = state["step"].to(parameter.device)  # torch restores it on the CPU
            tensors = whole = [parameter, state["mean"], state["square"]]
            if group["lazy"]:
                tensors, gradient, put_back = _used_rows(whole, gradient)
                copies += [(put_back, *pair) for pair in zip(whole, tensors, strict=True)]
            work.append((tensors[0], gradient.contiguous(), *tensors[1:], state["step"]))
        return work, copies

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        with torch.no_grad():
            groups = [(group, *self._work(group)) for group in self.param_groups]
            scale = None
            if self.max_norm:
                gradients = [item[1] for _, work, _ in groups for item in work]
                scale = (_total_norm(gradients) / self.max_norm).clamp_min(1) if gradients else None
            for group, work, copies in groups:
                if self.method == "sgd":
                    for weight, gradient, *_ in work:
                        weight.mul_(1 - group["lr"] * group["weight_decay"])
                        weight.sub_(gradient if scale is None else gradient / scale, alpha=group["lr"])
                elif work:
                    weights, gradients, means, squares, steps = map(list, zip(*work, strict=True))
                    torch._foreach_add_(steps, 1)
                    torch._fused_adamw_(  # what torch.optim calls, less its sorting of the tensors by device
                        weights, gradients, means, squares, [], steps, lr=group["lr"], beta1=0.9, beta2=0.99,
                        weight_decay=group["weight_decay"], eps=1e-8, amsgrad=False, maximize=False, grad_scale=scale,
                    )  # fmt: skip
                for put_back, whole, part in copies:
                    put_back(whole, part)
        return loss
