"""The kernel cache never fails a run or serves old code; and what we count on in Numba holds."""

import importlib
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from codes.kernels import cache, compiled
from codes.kernels.intrinsics import count_bits, lowest_bit, stack_ints

INNER = """
from codes.kernels.compiled import inner_kernel
@inner_kernel
def shift(value):
    return value + {shift}
"""
OUTER = """
from codes.kernels.compiled import kernel
from inner_sample import shift
from constants_sample import STEPS
@kernel
def outer(value):
    return shift(value) + STEPS[1]
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a small package as a new process would; gives its answer, and if it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "user"))
    (tmp_path / "outer_sample.py").write_text(OUTER)

    def call(shift=1, step=0):
        (tmp_path / "inner_sample.py").write_text(INNER.format(shift=shift))
        (tmp_path / "constants_sample.py").write_text(f"STEPS = (0, {step})")
        importlib.invalidate_caches()
        cache.fingerprint.cache_clear()
        notices = []
        try:
            with compiled.noticing_compilation(lambda: notices.append(1)):
                return importlib.import_module("outer_sample").outer(10), bool(notices)
        finally:
            for name in ("outer", "inner", "constants"):
                sys.modules.pop(f"{name}_sample", None)

    return call


def stored(folder):
    return list(folder.rglob("*.nb?"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:900] + bytes(200) + data[1100:],
    ],
    ids=["empty", "torn", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_mended(start, tmp_path, damage):
    assert start() == (11, True)
    for path in stored(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(11, True), (11, False)]


@pytest.mark.parametrize("read_only", [False, True])
def test_an_upgrade_is_compiled_anew_in_place_of_the_old(start, tmp_path, read_only):
    if read_only:
        (tmp_path / "__pycache__").touch()  # Permissions would not bind root.
    assert [start(), start()] == [(11, True), (11, False)]
    assert start(shift=2) == (12, True)
    assert start(shift=2, step=5) == (17, True)
    assert len(stored(tmp_path)) == 1 and len(stored(tmp_path / "user")) == read_only


def test_with_nowhere_to_write_every_process_compiles(start, tmp_path):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "user").touch()
    assert [start(), start()] == [(11, True), (11, True)]


def test_a_full_disk_costs_only_the_cache(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert start() == (11, True)
    assert not list(tmp_path.rglob("*.nb*"))


def test_cache_paths_are_hardly_longer_than_pythons_own(start, tmp_path):
    start()
    (path,) = stored(tmp_path)
    assert len(str(path)) <= len(importlib.util.cache_from_source(tmp_path / "outer_sample.py"))


def test_the_switch_that_disables_numba_leaves_kernels_right(tmp_path):
    script = """
import numba, numpy as np
from codes.kernels.compiled import kernel
from codes.kernels.integers import unsigned
@kernel
def wrapped(value):
    return max(unsigned(value), unsigned(1))
print(wrapped(-1), numba.njit(np.ones) is np.ones)
"""
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "script.py"]
    command[1].write_text(script)
    printed = subprocess.check_output(command, env=settings, text=True)
    assert printed.strip() == f"{2**64 - 1} True"


def test_only_an_allocating_kernel_counts_references(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make(length):
        return np.empty(length).size

    assert compiled.allocating_kernel(make)(3) == 3
    with pytest.raises(numba.TypingError, match=r"Only accept returning of array|NRT"):
        compiled.inner_kernel(make).compile((numba.int64,))


def test_an_inner_kernel_is_compiled_once_and_only_into_its_callers(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    double = compiled.inner_kernel(lambda value: 2 * value)
    assert compiled.kernel(lambda: double(1) + double(2))() == 6 == double(3)
    (assembly,) = double.inspect_llvm().values()
    assert "cpython" not in assembly and "cfunc" not in assembly
    # LLVM makes no machine code for such a definition.
    assert "define available_externally" in assembly


def test_the_intrinsics_agree_with_python(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    @compiled.kernel
    def measure(bits):
        held = stack_ints(2)
        held[0], held[1] = count_bits(bits), lowest_bit(bits)
        return held[0], held[1], len(held)

    for bits in (1, 12, 2**40 + 2**7, 2**63 - 1):
        lowest = (bits & -bits).bit_length() - 1
        assert measure(bits) == (bits.bit_count(), lowest, 2)
