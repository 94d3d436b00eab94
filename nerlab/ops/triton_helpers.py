"""Declaring and launching Triton kernels."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
import triton


def triton_kernel(function: Callable[..., Any]) -> Any:
    """Triton would compile again for a length of 1 or of 16, and for a pointer of another alignment."""
    variables = [name for name in inspect.signature(function).parameters if not name.isupper()]
    return triton.jit(function, do_not_specialize=variables, do_not_specialize_on_alignment=variables)


def launch(kernel: Any, grid: tuple[int, ...], *arguments: Any, **options: Any) -> None:
    """On the device of the first argument, which need not be the current one."""
    first = arguments[0]
    if not first.is_cuda and isinstance(kernel, triton.JITFunction):
        raise RuntimeError(
            f'backend="triton" needs CUDA tensors, or TRITON_INTERPRET=1, but got them on {first.device}.'
        )
    if all(grid):  # the interpreter computes with numpy, which would warn about the lanes that are masked
        with torch.cuda.device(first.device) if first.is_cuda else nullcontext(), np.errstate(all="ignore"):
            kernel[grid](*arguments, **options)
