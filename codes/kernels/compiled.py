"""Decorators that compile a function with Numba and cache the result on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event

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


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call. It is cached as part of them."""
    return _inner(function, inline=False)


def inline_kernel(function: Function) -> Function:
    """Like `inner_kernel`, for a small function in an inner loop."""
    return _inner(function, inline=True)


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


def noticing_compilation(notice: Callable[[], None]) -> AbstractContextManager[object]:
    """Within the `with` block, call `notice` whenever a kernel is not in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notice()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())  # type: ignore[no-any-return]


def _jit(function: Function, **options: bool) -> Any:
    jitted = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Numba would compile a function again for each constant that a kernel hands it. That is slow,
    # and processes that add different signatures to one cache index can race.
    resolve = jitted.get_call_template
    jitted.get_call_template = lambda types, named: resolve(
        tuple(map(numba.types.unliteral, types)), named
    )
    return jitted


class _InnerKernel(numba.core.registry.CPUDispatcher):  # type: ignore[misc]
    """Has no compiled entry for Python, which halves compile times. Python runs it uncompiled."""

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def _inner(function: Function, inline: bool) -> Function:
    jitted = _jit(function, _nrt=False, no_cpython_wrapper=True, forceinline=inline)
    jitted.__class__ = _InnerKernel
    return cast(Function, jitted)


def _compile(function: Function, **options: bool) -> Function:
    compiled = _jit(function, forceinline=False, **options)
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
    """A hash of a module's source, the constants that it imports, and its kernels' modules."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for name, value in vars(module).items():
        if isinstance(value, int | float) or (isinstance(value, type) and issubclass(value, tuple)):
            digest.update(f"{name}={getattr(value, '_fields', value)}".encode())
    called = {
        value.__wrapped__.__module__
        for value in vars(module).values()
        if type(value).__module__.startswith(("numba.", __name__)) and hasattr(value, "__wrapped__")
    }
    for name in sorted(called - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:12]
