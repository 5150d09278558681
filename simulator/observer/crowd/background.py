"""Learning which colors are stuck on, so that a tracker does not take them for an object."""

import numpy as np

from codes import Code
from codes.arrays import Colors, Ints
from codes.kernels.compiled import kernel
from simulator.observer.assumptions import Assumptions

# As if this many frames without stuck LEDs had come first; an object lingers for a few.
_DOUBT = 10


class Background:
    """A stuck LED raises its color's mean count by one over what moving objects explain."""

    def __init__(self, code: Code, assumed: Assumptions) -> None:
        self._totals = np.zeros(code.n_colors, dtype=np.int64)
        self._frames = 0
        lit = assumed.slots * code.grid.volume
        all_lit = lit + assumed.stuck * code.grid.n_sensors
        self._visible = max((1 - assumed.erasure) * (1 - assumed.missing / all_lit), 0.01)
        self._from_objects = lit / code.n_colors

    def set_aside(self, seen: Colors) -> Colors:
        """The rows with each symbol c that seems stuck written as -2 - c."""
        rows = np.sort(seen, axis=1)
        _mark(rows, self._totals, self._frames, self._visible, self._from_objects)
        self._frames += len(rows)
        return rows


@kernel
def _mark(rows: Colors, totals: Ints, first: int, visible: float, from_objects: float) -> None:
    for frame in range(len(rows)):
        previous = stuck = -1
        for place in range(rows.shape[1]):
            color = rows[frame, place]
            if color < 0:
                continue
            if color != previous:
                mean = totals[color] / (first + frame + _DOUBT) / visible
                previous, stuck = color, int(mean - from_objects + 0.5)
            totals[color] += 1
            if stuck > 0:
                rows[frame, place], stuck = -2 - color, stuck - 1
