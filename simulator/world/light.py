"""Which LEDs are lit in a stretch of frames."""

from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from codes import Code
from codes.arrays import Colors, Ints
from codes.kernels.coloring import (
    Coloring,
    block_colors,
    block_sensors,
    points_of,
    sensor_colors,
    stored_coloring,
)
from codes.kernels.compiled import kernel
from simulator.world.motion import ABSENT

UNLIT = -1
_CACHED_SENSORS = 2**16


class Lit(Protocol):
    """What a fault works on. Row i is frame `first + i`, with a column for each lit LED.

    Set an entry of `colors` to -1 to put that LED out. `sensors` holds row-major numbers.
    """

    @property
    def first(self) -> int: ...

    @property
    def colors(self) -> Colors: ...

    @property
    def sensors(self) -> Ints: ...


class Light:
    """The LEDs that objects light, then those that are `always` on. Each sensor lights once."""

    def __init__(
        self, code: Code, first: int, positions: Ints, always: Ints, crowded: bool
    ) -> None:
        """`crowded` says that there is more to it than one object that is always there."""
        self.first, self._code, self._always = first, code, always
        self._frames = len(positions)
        self._positions = positions.reshape(-1, code.grid.ndim)
        if not crowded:
            self.colors = block_colors(_quickest(code), self._positions)
            return
        absent = self._positions[:, 0] == ABSENT
        self._positions = np.maximum(self._positions, 0)
        colors = block_colors(_quickest(code), self._positions)
        colors[absent] = UNLIT
        stuck = sensor_colors(code.coloring, points_of(always, code.grid.size))
        self.colors = np.hstack((colors.reshape(self._frames, -1), self._tiled(stuck)))
        _light_once(self.sensors, self.colors, colors.size // self._frames)

    @cached_property
    def sensors(self) -> Ints:
        sensors = block_sensors(self._code.coloring, self._positions).reshape(self._frames, -1)
        return np.hstack((sensors, self._tiled(self._always))) if len(self._always) else sensors

    def _tiled(self, row: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(row, (self._frames, len(row)))


class Part:
    """Some consecutive frames of a `Lit`."""

    def __init__(self, whole: Lit, start: int, stop: int) -> None:
        self._whole, self._rows = whole, slice(start - whole.first, stop - whole.first)
        self.first, self.colors = start, whole.colors[self._rows]

    @property
    def sensors(self) -> Ints:
        return self._whole.sensors[self._rows]


@lru_cache(maxsize=4)
def _quickest(code: Code) -> Coloring:
    """A map that fits the processor's cache is read faster than a formula is computed."""
    small = code.grid.n_sensors <= _CACHED_SENSORS
    return stored_coloring(code.grid, code.color_map()) if small else code.coloring


@kernel
def _light_once(sensors: Ints, colors: Colors, moving: int) -> None:
    for frame in range(len(sensors)):
        for led in range(moving):
            twice = False
            for later in range(led + 1, sensors.shape[1]):
                twice |= (sensors[frame, later] == sensors[frame, led]) & (
                    colors[frame, later] >= 0
                )
            if twice:
                colors[frame, led] = UNLIT
