"""Compiling kernels once, into a cache on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from nerlab.errors import log

# Most kernels allocate nothing, so they do without numba's reference counting, which costs more than a row's sums.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# numba watches only a kernel's own file. It would keep old code, and give wrong results, when a file that the kernel
# calls into has changed. So the cache is stamped with all of them.
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))).digest()


def inline(function: Callable[..., Any]) -> Any:
    """A formula that is compiled into the kernels that call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def routine(function: Callable[..., Any]) -> Any:
    """A loop that kernels call, too long to be worth copying into each."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def allocating(function: Callable[..., Any]) -> Any:
    """A routine that may make arrays."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"_nrt": True})(function)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """A function that Python calls. numba caches it beside the source, or else in the user's cache folder."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS | options)(function)
        compiled._cache._cache_file._source_stamp = _SOURCES
        when = "once"
    except RuntimeError:  # neither place is writable
        compiled = numba.njit(**_OPTIONS | options)(function)
        when = "set NUMBA_CACHE_DIR to a writable folder to keep it"
    compile_afresh = compiled._compiler.compile  # reached only when the cache has no match

    def announced(*signature: Any) -> Any:
        log.info(f"Compiling the kernel {function.__module__.split('.')[-1]}.{function.__name__} ({when})")
        return compile_afresh(*signature)

    compiled._compiler.compile = announced
    return compiled


def allocating_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may make arrays, and return them."""
    return kernel(function, _nrt=True)
