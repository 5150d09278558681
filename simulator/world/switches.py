"""LEDs that processes switch off and on, one at a time."""

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Ints
from codes.kernels.compiled import kernel
from simulator.models.light import UNLIT, Lit


class Switches:
    """A fault that replays the switchings, in order, onto the frames that they fall between."""

    def __init__(self, n_sensors: int) -> None:
        self._reasons_off = np.zeros(n_sensors, dtype=np.int32)
        self._pending: list[tuple[int, int, int]] = []

    def switch(self, frame: int, sensor: int, off: bool) -> None:
        self._pending.append((frame, sensor, 1 if off else -1))

    def __call__(self, lit: Lit) -> None:
        changes = np.array(self._pending, dtype=np.int64).reshape(-1, 3)
        done = _apply(changes, self._reasons_off, lit.first, lit.sensors, lit.colors)
        del self._pending[:done]


@kernel
def _apply(
    changes: Ints, reasons_off: NDArray[np.int32], first: int, sensors: Ints, colors: Colors
) -> int:
    done = 0
    for row in range(len(colors)):
        while done < len(changes) and changes[done, 0] <= first + row:
            sensor = changes[done, 1]
            reasons_off[sensor] = max(reasons_off[sensor] + changes[done, 2], 0)
            done += 1
        for led in range(colors.shape[1]):
            if reasons_off[sensors[row, led]]:
                colors[row, led] = UNLIT
    return done
