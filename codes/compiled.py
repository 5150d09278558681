"""Decorators that compile a function with Numba and cache the result on disk."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays.

    Without reference counting, handing arrays to another kernel costs nothing.
    """
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Like `kernel`, for a small function in an inner loop."""
    return _compile(function, _nrt=False, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that may create arrays."""
    return _compile(function, _nrt=True)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    usual = numba.config.CACHE_DIR
    root = Path(usual) if usual else Path(function.__code__.co_filename).parent / "__pycache__"
    # Numba notices edits to a kernel's own file only, not to the kernels that it calls.
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # Nowhere is writable: compile on every run.
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module's source and of every module whose kernels it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    called = {
        value.py_func.__module__
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
    }
    for name in sorted(called - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:12]
