"""Decorators that compile a function with Numba and cache the result on disk.

This file and cache.py rest on parts of Numba that are not public. So pyproject.toml bounds its
version, and tests/codes/test_kernels.py checks each thing that they count on.
"""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, wraps
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from codes.kernels.cache import KernelCache, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Constants = ParamSpec("Constants")

# A batch of fewer rows does not repay compiling a `specialized` kernel and building its tables.
LONG_BATCH = 512
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that creates no arrays.

    Without reference counting, handing arrays to another kernel costs nothing.
    """
    return _cached(function, allocates=False)


def inner_kernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call. It is cached as part of them."""
    return _inner(function, inline=False)


def inline_kernel(function: Function) -> Function:
    """Like `inner_kernel`, for a small function in an inner loop."""
    return _inner(function, inline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that may create arrays."""
    return _cached(function, allocates=True)


def specialized(factory: Callable[Constants, Function]) -> Callable[Constants, Function]:
    """Compile what `factory` returns as a `kernel`, once for each set of arguments.

    The closure's variables become compile-time constants, so that loops over them unroll. They
    must not include kernels, which would defeat the cache.
    """
    fingerprint(factory.__module__)  # Of the source as imported, should it be edited later.

    @wraps(factory)
    def build(*constants: Constants.args, **named: Constants.kwargs) -> Function:
        function = factory(*constants, **named)
        # A name of its own keeps its symbols apart from those of its siblings.
        digest = hashlib.sha256(repr((constants, named)).encode()).hexdigest()[:12]
        function.__qualname__ = f"{function.__name__}_{digest}"
        return kernel(function)

    return cast(Callable[Constants, Function], cache(build))


def noticing_compilation(
    notice: Callable[[], None], ended: Callable[[], None] = lambda: None
) -> AbstractContextManager[object]:
    """Within the `with` block, call `notice` before compiling a kernel, and `ended` after it."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notice()

        def on_end(self, _: object) -> None:
            ended()

    return event.install_listener("numba:compile", Listener())  # type: ignore[no-any-return]


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def compile(self, signature: Any) -> Any:
        """Compile even under NUMBA_DISABLE_JIT, which stays in force for the user's own code.

        Kernels count on 64-bit integers that wrap. In Python some would give other numbers.
        """
        with global_compiler_lock:
            disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
            try:
                return super().compile(signature)
            finally:
                numba.config.DISABLE_JIT = disabled

    def get_call_template(self, types: Any, named: Any) -> Any:
        """Compile once for all the constants that other kernels hand in, not once for each."""
        return super().get_call_template(tuple(map(numba.types.unliteral, types)), named)


class _InnerKernel(_Kernel):
    """Has no compiled entry for Python, which halves compile times. Python runs it uncompiled."""

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is optimized and made into machine code only as part of its callers.

    Numba would do both for each inner kernel, and again at every level of calls above it.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for for_callers, own in zip(
            self._shared_module.functions, self._final_module.functions, strict=True
        ):
            if not own.is_declaration:
                if own.linkage == Linkage.external:
                    for_callers.linkage = Linkage.linkonce_odr
                own.linkage = Linkage.available_externally


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner kernel")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


def _inner(function: Function, inline: bool) -> Function:
    options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "forceinline": inline}
    return cast(
        Function, _InnerKernel(function, targetoptions=options, pipeline_class=_LinkOnlyCompiler)
    )


def _cached(function: Function, allocates: bool) -> Function:
    compiled = _Kernel(function, targetoptions=_OPTIONS | {"_nrt": allocates, "forceinline": False})
    compiled._cache = KernelCache(cast(FunctionType, function))
    return cast(Function, compiled)
