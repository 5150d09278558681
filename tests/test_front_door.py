"""`import braidtrack` gives every public name, and loads nothing before it is used."""

import subprocess
import sys

import pytest

import braidtrack
import codes
import simulator


def test_every_public_name_is_there_once():
    public = [(package, name) for package in (codes, simulator) for name in package.__all__]
    starred = {}
    exec("from braidtrack import *", starred)
    assert braidtrack.__all__ == dir(braidtrack) == sorted({name for _, name in public})
    for package, name in public:
        assert getattr(braidtrack, name) is getattr(package, name) is starred[name]


def test_a_private_name_is_not():
    with pytest.raises(AttributeError, match="'braidtrack' has no attribute 'kernels'"):
        _ = braidtrack.kernels


def test_heavy_libraries_wait_for_their_first_use():
    script = (
        "import sys, braidtrack\n"
        "def loaded(): print(*sorted({'numba', 'pandas', 'matplotlib'} & set(sys.modules)))\n"
        "loaded(); braidtrack.Grid; loaded()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stdout.splitlines() == ["", "numba"]
