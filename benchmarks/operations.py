"""Counting the tensor operations and kernel launches of a training step, on which a GPU's host spends its time.

The step runs on torch's `meta` device, whose tensors have no values. So it fails if the host ever waits for one.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode

import nerlab
from benchmarks.timing import Row
from nerlab.ops.backends import implementation


class Operations(TorchDispatchMode):
    """It looks inside nerlab's custom operators."""

    count = 0

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if function.namespace == "nerlab":
            with self:  # the code that serves every real device, rather than the one that only gives shapes
                return function.redispatch(torch.DispatchKeySet(torch.DispatchKey.CPU), *args, **(kwargs or {}))
        self.count += 1
        return function(*args, **(kwargs or {}))

    def launch(self, *arguments: Any, **options: Any) -> None:
        self.count += 1


def lattice_step(backend: str, length: int, **settings: Any) -> int:
    """The forward and backward pass of a whole lattice_lstm, on 32 sentences."""
    documents = [nerlab.Document(("南京市长江大桥" * length)[:length], [nerlab.Span(0, 2, "LOC")])] * 32
    data = nerlab.NERDataModule(train=documents, dev=documents)
    module = nerlab.LatticeLSTMCRF.from_data(data, backend=backend, **settings).to("meta")
    batch = next(iter(data.train_dataloader())).to("meta")
    operations = Operations()
    with ExitStack() as stack:
        for kernels in (implementation(name, "triton") for name in ("crf", "lattice") if backend == "triton"):
            stack.callback(setattr, kernels, "launch", kernels.launch)
            kernels.launch = operations.launch  # type: ignore[attr-defined]
        with operations:
            module.loss(batch).sum().backward()
    return operations.count


def operations() -> Iterator[Row]:
    for length in (20, 200):
        ours, theirs = (lattice_step(backend, length) for backend in ("triton", "portable"))
        work = f"operations and launches of a lattice_lstm step on Triton, 32 × {length}, with no synchronisation"
        yield Row(work, "the portable path", f"{ours:,}", f"{theirs:,}", f"{theirs / ours:.3g}×")
