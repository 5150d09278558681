"""Compiled kernels on disk: one file for each kernel and signature, which proves itself whole.

Numba's own cache fails the run on a damaged file or a full disk, misses edits to the kernels that
a kernel calls, and shares an index between signatures, for which processes race. Here a file that
is missing, damaged, stale or cannot be written only means compiling again.
"""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
import numba.cpython.hashing  # Defines symbols that a loaded kernel may refer to.
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from codes.files.saving import replacing

_SEAL_BYTES = hashlib.sha256().digest_size
_OWN_PACKAGES = ("codes.", "simulator.")


class KernelCache:
    """What a Numba dispatcher asks of its cache, for one function."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        # Of the source as it is imported, should it be edited later.
        self._source = fingerprint(function.__module__) + fingerprint("codes.kernels.compiled")
        self._folders = _folders(Path(function.__code__.co_filename))
        self.cache_path = str(self._folders[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None."""
        name = self._file_name(signature, context.codegen())
        for folder in self._folders:
            with suppress(OSError):
                content = (folder / name).read_bytes()
                seal, payload = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
                if seal == self._seal(name, payload):
                    _log("loaded from", folder / name)
                    # Loading needs the runtime only. The compiler's tables are slow to import.
                    rtsys.initialize(context)
                    with suppress(ImportError, AttributeError):  # A type in it has moved.
                        return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled function in the first folder that takes it, if any does."""
        if compiled.library.has_dynamic_globals:
            return  # It holds addresses in this process.
        name, payload = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in self._folders:
            with suppress(OSError):
                with replacing(folder / name) as draft:
                    draft.write_bytes(self._seal(name, payload) + payload)
                _log("saved to", folder / name)
                return

    def flush(self) -> None:
        """Numba calls this to recompile: no stored file counts any more."""
        self._source = os.urandom(8).hex()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        """Short, for Windows' limit on paths. A new release takes the place of the old one."""
        function = self._function
        identity = (
            function.__code__.co_filename,
            function.__qualname__,
            dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            [_layout(argument) for argument in signature],
            codegen.magic_tuple(),
            sys.implementation.cache_tag,
            numba.config.BOUNDSCHECK,
        )
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:20] + ".nbc"

    def _seal(self, name: str, payload: bytes) -> bytes:
        made_from = f"{name} {self._source} {numba.__version__} {np.__version__}"
        return hashlib.sha256(made_from.encode() + payload).digest()


def _layout(numba_type: Any) -> object:
    """A type's name, with the fields of the named tuples in it, which the name leaves out."""
    members = numba_type if isinstance(numba_type, numba.types.BaseTuple) else ()
    return str(numba_type), getattr(numba_type, "fields", ()), [*map(_layout, members)]


def _folders(source: Path) -> list[Path]:
    """The folder that the user chose; or the one beside the source, and then the user's own."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR)]
    folders = [source.parent / "__pycache__"]
    with suppress(RuntimeError):  # There is no home folder.
        chosen = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
        usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
        folders.append(Path(chosen or Path.home() / usual, "braidtrack"))
    return folders


def _log(action: str, path: Path) -> None:
    if numba.config.DEBUG_CACHE:
        print(f"[cache] data {action} {str(path)!r}")


@cache
def fingerprint(module_name: str) -> str:
    """A hash of a module's source, the constants that it imports, and its kernels' modules."""
    module = sys.modules[module_name]
    digest, called = hashlib.sha256(Path(str(module.__file__)).read_bytes()), set()
    for name, value in vars(module).items():
        if (constant := _constant(value)) is not None:
            digest.update(f"{name}={constant}".encode())
        elif isinstance(value, ModuleType):
            if value.__name__.startswith(_OWN_PACKAGES) and not hasattr(value, "__path__"):
                called.add(value.__name__)
        elif type(value).__module__.startswith(("numba.", "codes.")) and hasattr(
            value, "__wrapped__"
        ):
            called.add(value.__wrapped__.__module__)
    for name in sorted(called - {module_name}):
        digest.update(fingerprint(name).encode())
    return digest.hexdigest()[:16]


def _constant(value: object) -> object:
    """What compiling would copy from a global into a kernel; None if it is no constant."""
    if isinstance(value, int | float | np.number):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return [*map(_constant, value)]
    return getattr(value, "_fields", None) if isinstance(value, type) else None
