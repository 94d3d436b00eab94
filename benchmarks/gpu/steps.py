"""One step, in a process of its own: python -m benchmarks.gpu.steps NAME DEVICE"""

import platform
import sys
from collections.abc import Callable
from importlib import import_module

import torch

from benchmarks.gpu import kernels, runs, speed
from benchmarks.gpu.bench import Bench
from nerlab.models.abilities import HEADS, USUAL_HEAD


def machine(bench: Bench) -> None:
    bench.report("python", platform.python_version())
    for name in ("nerlab", "torch", "triton", "numba", "transformers"):
        bench.report(name, import_module(name).__version__)
    bench.report("CUDA", torch.version.cuda)
    bench.report("GPUs", [torch.cuda.get_device_name(index) for index in range(torch.cuda.device_count())])
    assert bench.device == "cpu" or torch.cuda.is_available(), "torch finds no CUDA GPU. Without one, use --rehearse."


def _training(*overrides: str) -> Callable[[Bench], None]:
    return lambda bench: runs.in_each_precision(bench, *overrides)


WORK: dict[str, Callable[[Bench], None]] = {
    "machine": machine,
    "crf-kernels": kernels.crf_kernels,
    "lattice-kernels": kernels.lattice_kernels,
    **{model: _training(f"model={model}", *runs.SMALL) for model in ("bilstm_crf", "lattice_lstm")},
    **{
        f"head-{head}": _training("model=bilstm_crf", f"head={head}", *runs.SMALL)
        for head in HEADS
        if head != USUAL_HEAD
    },
    "pretrained": _training("experiment=pretrained"),
    "teacher": runs.teacher,
    "zh": runs.zh,
    "resume": runs.resume,
    "ddp": runs.ddp,
    "training-speed": speed.training_speed,
    "crf-speed": speed.crf_speed,
}

if __name__ == "__main__":
    WORK[sys.argv[1]](Bench(sys.argv[2]))
