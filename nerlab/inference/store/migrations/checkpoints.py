"""Checkpoints of format 1, in the form that the module and Lightning restore.

Format 1 kept the weights being trained under "learner." beside their average, and counted epochs and steps itself.
"""

from collections.abc import Callable
from typing import Any

from nerlab.inference.store.migrations.models import renamed_weights


def _weights(state: dict[str, Any], prefix: str) -> dict[str, Any]:
    prefixed = {name.removeprefix(prefix): tensor for name, tensor in state.items() if name.startswith(prefix)}
    return {f"model.{name}": tensor for name, tensor in renamed_weights(prefixed).items()}


def _upgrade_weights(checkpoint: dict[str, Any]) -> None:
    state = checkpoint["state_dict"]
    checkpoint["state_dict"] = _weights(state, "model.")
    checkpoint["callbacks"] = {"EMA": {"weights": _weights(state, "learner.")}}


def _optimiser_state(old: dict[str, Any], names: list[str], optimiser: Any) -> dict[str, Any]:
    """Format 1 numbered the parameters group by group, with the groups in the order of their first members."""
    groups = optimiser.state_dict()["param_groups"]
    kinds = {name: (group["lr"], group["lazy"]) for group in groups for name in group["param_names"]}
    names = [name for name in names if name in kinds]
    order = list(dict.fromkeys(map(kinds.get, names)))
    was = {name: number for number, name in enumerate(sorted(names, key=lambda name: order.index(kinds[name])))}
    state: dict[int, Any] = {}
    for group in groups:
        group["initial_lr"] = group["lr"]
        pairs = zip(group["params"], group["param_names"], strict=True)
        state |= {number: old["state"][was[name]] for number, name in pairs if was[name] in old["state"]}
    return {"state": state, "param_groups": groups}


def _upgrade_training(checkpoint: dict[str, Any], optimiser: Any, batches: int, accumulated: int) -> None:
    """After `_upgrade_weights`, for a new optimiser and an epoch of so many batches."""
    names = [name.removeprefix("model.") for name in checkpoint["state_dict"]]
    checkpoint["optimizer_states"] = [_optimiser_state(checkpoint["optimizer_states"][0], names, optimiser)]
    epochs = len(checkpoint["nerlab"]["history"])
    taken = checkpoint["nerlab"]["step"]
    steps = epochs * -(-batches // accumulated) + taken // accumulated
    checkpoint["lr_schedulers"] = [{"last_epoch": steps, "lr_lambdas": [None] * len(optimiser.param_groups)}]

    def progress(begun: int, done: int, **others: int) -> dict[str, Any]:
        counts = {"ready": begun, "started": begun, "processed": done, "completed": done} | others
        return {"total": counts, "current": dict(counts)}

    loop = checkpoint["loops"]["fit_loop"]
    loop["epoch_progress"] = progress(epochs + bool(taken), epochs)
    loop["epoch_loop.batch_progress"] = progress(taken, taken, completed=max(taken - 1, 0)) | {"is_last_batch": False}
    loop["state_dict"] = {"combined_loader": [{"epoch": epochs, "taken": taken}]}


def make_current(checkpoint: dict[str, Any], resuming: Callable[[], tuple[Any, int, int]] | None) -> None:
    """Change a checkpoint in place. `resuming` gives a new optimiser, an epoch's batches, and how many make a step."""
    if checkpoint["nerlab"]["format_version"] == 1:
        _upgrade_weights(checkpoint)
        if resuming and "optimizer_states" in checkpoint:
            _upgrade_training(checkpoint, *resuming())
