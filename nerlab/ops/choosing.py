"""Which back end runs an operation. Triton's kernels are first tried against the portable path on the device."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
import torch
from torch import Tensor

from nerlab.errors import log
from nerlab.ops.backends import full_precision, implementation
from nerlab.ops.recurrent import recurrence

WIDEST = 256  # tags or hidden units for which `auto` takes Triton's kernels
_LENGTHS = (7, 1, 4)
_EDGES = ((0, 0, 2), (0, 1, 5), (0, 3, 5), (0, 2, 7), (2, 1, 4))
_TOLERANCE = 1e-2  # the portable path's products may be in TF32
Draw = Callable[..., Tensor]


def _crf(backend: str, draw: Draw, tags: int) -> list[Tensor]:
    emissions = draw(3, 7, tags)
    transitions = draw(tags + 2, tags)
    kernels = implementation("crf", backend)
    transitions[1:2, :1] = -torch.inf
    mask = (torch.arange(7) < torch.tensor(_LENGTHS)[:, None]).roll(2, 1).to(emissions.device)
    paths, scores = kernels.viterbi(emissions, mask, transitions)
    sums = kernels.sums(emissions, mask, transitions, paths, True, False)
    return [paths * 100.0, scores, *sums, *kernels.sums(emissions, mask, transitions, None, True, True)]


def _lattice(backend: str, draw: Draw, size: int) -> list[Tensor]:
    weights = [draw(2, gates * size, 3 + size + 1) / size**0.5 for gates in (3, 3, 1)]
    x, words, *weights = leaves = [leaf.requires_grad_() for leaf in (draw(3, 7, 3), draw(len(_EDGES), 3), *weights)]
    if backend == "portable":
        states = implementation("lattice", backend).lattice(x, np.array(_LENGTHS), words, np.array(_EDGES), weights)
    else:
        states = recurrence("lattice", backend, x, torch.tensor(_LENGTHS), words, torch.tensor(_EDGES), weights)
    return [states, *torch.autograd.grad(states, leaves, draw(*states.shape))]


def _results(operation: str, backend: str, device: torch.device, dtype: torch.dtype, width: int) -> list[Tensor]:
    normal = partial(torch.randn, generator=torch.Generator().manual_seed(0), dtype=dtype, device="cpu")
    with full_precision(device):
        return (_crf if operation == "crf" else _lattice)(backend, lambda *shape: normal(shape).to(device), width)


@cache
def triton_works(operation: str, device: torch.device, dtype: torch.dtype, width: int) -> bool:
    """On a small ragged batch of the layer's own width. Each failure gets one warning."""
    try:
        with torch.inference_mode(False), torch.enable_grad():
            found, wanted = (_results(operation, name, device, dtype, width) for name in ("triton", "portable"))
        if all(torch.allclose(a, b, _TOLERANCE, _TOLERANCE) for a, b in zip(found, wanted, strict=True)):
            return True
        cause = "their results differ from the portable path's"
    except Exception as error:  # an import, the compiler and the driver each fail in their own way
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[-200:]}"
    log.warning(f"Triton's {operation} kernels are not used on {device} ({cause}). The slower portable path is.")
    return False


def choose(operation: str, backend: str, device: torch.device, dtype: torch.dtype, width: int) -> str:
    """The back end that runs "crf", "lattice" or "lstm" with so many tags or hidden units."""
    if backend == "portable" or (backend == "triton" and operation != "lstm"):
        return backend
    if device.type == "cpu":
        return "numba"
    if device.type != "cuda" or operation == "lstm" or width > WIDEST:  # the portable LSTM is cuDNN's
        return "portable"
    works = torch.compiler.disable(triton_works) if torch.compiler.is_compiling() else triton_works
    return "triton" if works(operation, device, torch.promote_types(dtype, torch.float32), width) else "portable"
