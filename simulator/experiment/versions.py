"""The versions of all that a trial's numbers depend on."""

import platform
from collections.abc import Iterable, Mapping

import numba
import numpy as np
import simpy

from simulator.experiment.job import MODEL
from simulator.version import __version__

Versions = dict[str, str]

LIBRARIES = {"numpy": np.__version__, "numba": numba.__version__, "simpy": simpy.__version__}
"""Another release of these may draw other random numbers or round otherwise."""

VERSIONS = {
    "braidtrack": __version__,
    **LIBRARIES,
    "python": platform.python_version(),
    "model": str(MODEL),
}


def other_libraries(used: Iterable[Mapping[str, str]]) -> str:
    """Those among `used` that differ from this process's, in words; empty if none does."""
    others = {
        f"{name} {versions[name]} (here {here})"
        for versions in used
        for name, here in LIBRARIES.items()
        if versions.get(name, here) != here
    }
    return ", ".join(sorted(others))
