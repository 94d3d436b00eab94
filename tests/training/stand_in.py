"""A device that is not the CPU, for machines with no GPU. Run as a program, it takes models through their whole life.

Its tensors wrap CPU values. It refuses an operation on mixed devices, and counts each time that the host reads a value.
It changes torch for the whole process, so it has one of its own.
"""

import inspect
import json
import sys

import torch
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

_setup_privateuseone_for_python_backend("remote")
aten, DEVICE = torch.ops.aten, torch.device("remote", 0)
TAKE_HOST_INDICES = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_, aten.copy_)
HAVE_UNKNOWN_SIZES = (
    aten._local_scalar_dense,
    aten.nonzero,
    aten.masked_select,
    aten._unique2,
    aten._to_sparse,
    aten.equal,
)
synchronisations = []


class Remote(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        layout = {"strides": values.stride(), "storage_offset": values.storage_offset(), "dtype": values.dtype}
        with torch.inference_mode(False):
            tensor = torch.Tensor._make_wrapper_subclass(cls, values.shape, device=DEVICE, **layout)
        tensor.held = values
        return tensor

    def tolist(self):
        return self.cpu().tolist()

    def __reduce_ex__(self, protocol):
        return self.detach().cpu().__reduce_ex__(protocol)

    def __repr__(self):
        return f"Remote({self.held})"

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        return run(function, *args, **(kwargs or {}))


def run(function, *args, **kwargs):
    kind, tensors = function.overloadpacket, [t for t in tree_leaves((args, kwargs)) if isinstance(t, torch.Tensor)]
    if kind not in TAKE_HOST_INDICES and any(not isinstance(t, Remote) and t.dim() for t in tensors):
        raise RuntimeError(f"{function} got tensors on two devices")
    leaves = (kwargs.get("device") or DEVICE).type == "cpu" or (kind is aten.copy_ and not isinstance(args[0], Remote))
    is_masked = kind is aten.index and any(t.dtype == torch.bool for t in tensors[1:])
    if kind in HAVE_UNKNOWN_SIZES or is_masked or (leaves and kind in (aten._to_copy, aten.copy_)):
        synchronisations.append(str(function))
    owners = {id(t.held): t for t in tensors if isinstance(t, Remote)}
    args, kwargs = tree_map(lambda value: value.held if isinstance(value, Remote) else value, (args, kwargs))
    result = function(*args, **kwargs | ({"device": torch.device("cpu")} if "device" in kwargs else {}))

    def wrapped(value):
        if leaves or not isinstance(value, torch.Tensor):
            return value
        return owners[id(value)] if id(value) in owners else Remote(value)

    return tree_map(wrapped, result)


def lstm_cell(from_input, from_state, cell, input_bias, state_bias):
    """torch has this one for GPUs alone."""
    i, f, g, o = (from_input + from_state + input_bias + state_bias).chunk(4, 1)
    cell = f.sigmoid() * cell + i.sigmoid() * g.tanh()
    return o.sigmoid() * cell.tanh(), cell, cell


library = torch.library.Library("aten", "IMPL")
library.impl("_thnn_fused_lstm_cell", lstm_cell, "AutogradPrivateUse1")
for factory in (aten.empty.memory_format, aten.empty_strided.default, aten.arange.start_step, aten.arange.default):
    library.impl(factory, lambda *args, _factory=factory, **kwargs: run(_factory, *args, **kwargs), "PrivateUse1")
library.impl("_copy_from", lambda source, target, *_: run(aten.copy_.default, target, source), "PrivateUse1")


def main(jobs):
    import pytorch_lightning as pl

    import nerlab
    from nerlab.corpus.io.reading import read_corpus
    from nerlab.corpus.splits.datasets import SAMPLE
    from nerlab.training.distributed import ProcessGroup

    class Accelerator(pl.accelerators.CPUAccelerator):
        def setup_device(self, device):
            pass

    class Steps(pl.Callback):
        """What the host waits for between the start of one step and the start of the next."""

        def on_train_batch_start(self, trainer, module, batch, batch_idx):
            assert batch.mask.device == module.device == DEVICE and batch.lengths.is_cpu
            if batch_idx > 1:
                waits.append(synchronisations.copy())
            synchronisations.clear()

    def trainer(callbacks, accelerator, **arguments):
        strategy = pl.strategies.SingleDeviceStrategy(DEVICE, Accelerator())
        return stock(callbacks=[Steps(), *callbacks], **arguments | {"strategy": strategy, "devices": 1})

    trainer.__signature__ = inspect.signature(pl.Trainer)
    stock, pl.Trainer, ProcessGroup.device = pl.Trainer, trainer, lambda *_: DEVICE
    torch.__future__.set_overwrite_module_params_on_conversion(True)
    texts = read_corpus(SAMPLE / "test.ann").documents
    for overrides in jobs:
        waits = []
        nerlab.train(*overrides, "trainer.max_epochs=1")
        run = nerlab.train(*overrides, "trainer.max_epochs=2")
        there, here = (nerlab.load(run, device=device).predict(texts) for device in (str(DEVICE), "cpu"))
        gaps = [
            abs(a.confidence - b.confidence)
            for x, y in zip(there, here, strict=True)
            for a, b in zip(x.entities, y.entities, strict=True)
        ]
        print(
            json.dumps(
                {
                    "steps": len(waits),
                    "waits": tree_leaves(waits),
                    "same": there == here,
                    "gap": max(gaps, default=0),
                    "metrics": run.metrics,
                }
            )
        )


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
