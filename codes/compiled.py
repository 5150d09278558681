"""Decorators that compile a function with Numba and cache the result on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Constants = ParamSpec("Constants")

# A batch of fewer rows does not repay compiling a `specialized` kernel and building its tables.
LONG_BATCH = 512
_CACHE_DIR_LOCK = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays.

    Without reference counting, handing arrays to another kernel costs nothing.
    """
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """Like `kernel`, for a small function in an inner loop."""
    return _compile(function, _nrt=False, forceinline=True)


def generic_kernel(function: Function) -> Function:
    """Like `inline_kernel`, for a helper that kernels call with several types or with constants.

    It is cached only as part of its callers: processes that add different signatures to one
    cache index can race.
    """
    return cast(Function, _jit(function, _nrt=False, forceinline=True))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that may create arrays."""
    return _compile(function, _nrt=True)


def specialized(factory: Callable[Constants, Function]) -> Callable[Constants, Function]:
    """Compile what `factory` returns as a `kernel`, once for each set of arguments.

    The closure's variables become compile-time constants, so that loops over them unroll. They
    must not include kernels, which would defeat the cache.
    """
    _fingerprint(factory.__module__)  # Of the source as imported, should it be edited later.

    @wraps(factory)
    def build(*constants: Constants.args, **named: Constants.kwargs) -> Function:
        function = factory(*constants, **named)
        # A name, and so a cache index, of its own: processes that share an index can race.
        digest = hashlib.sha256(repr((constants, named)).encode()).hexdigest()[:12]
        function.__qualname__ = f"{function.__name__}_{digest}"
        return kernel(function)

    return cast(Callable[Constants, Function], cache(build))


def _jit(function: Function, **options: bool) -> Any:
    return numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def _compile(function: Function, **options: bool) -> Function:
    compiled = _jit(function, **options)
    with _CACHE_DIR_LOCK:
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
    """A hash of a module's source and of every module whose kernels or intrinsics it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    called = {
        value.__wrapped__.__module__
        for value in vars(module).values()
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
    }
    for name in sorted(called - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:12]
