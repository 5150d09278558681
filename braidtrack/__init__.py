"""Design color multiset codes and track objects with them.

Every public name of `codes` and `simulator` is here, and is imported on first use.

>>> import braidtrack
>>> braidtrack.braid(braidtrack.Grid((24, 24), (2, 2))).n_colors
40
"""

import importlib
import typing

from simulator.version import __version__ as __version__

if typing.TYPE_CHECKING:
    from codes import *  # noqa: F403
    from simulator import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return __dir__()
        for package in _packages():
            if name in package.__all__:
                return getattr(package, name)
        raise AttributeError(f"module 'braidtrack' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(name for package in _packages() for name in package.__all__)

    def _packages() -> typing.Iterator[typing.Any]:
        return map(importlib.import_module, ("simulator", "codes"))
