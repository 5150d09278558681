"""What happens to lit colors on their way to the observer, anew in each frame."""

import numpy as np

from codes.arrays import Colors
from codes.kernels.compiled import kernel
from simulator.scenario.schema import FaultSettings
from simulator.world.light import UNLIT
from simulator.world.luck import Luck, draw

_WIDEST_SORTED_BY_PASSES = 12


class Channel:
    def __init__(self, faults: FaultSettings, n_colors: int, luck: Luck) -> None:
        self._faults, self._n_colors = faults, n_colors
        self._misread = faults.misread_chance(n_colors)
        chances = {"erasure": faults.erasure, "missing": faults.missing, "misread": self._misread}
        self._keys = {name: luck.key(name) for name, chance in chances.items() if chance}

    def transmit(self, colors: Colors, first: int) -> Colors:
        """Damage the rows of frames `first` onwards in place, and sort each to hide its order."""
        keys, offset = self._keys, first * colors.shape[1]
        if "erasure" in keys:
            _erase(colors.reshape(-1), keys["erasure"] + offset, self._faults.erasure)
        if "missing" in keys:
            _drop_exactly(colors, keys["missing"] + offset, self._faults.missing)
        if "misread" in keys:
            _misread(colors.reshape(-1), keys["misread"] + offset, self._misread, self._n_colors)
        if colors.shape[1] > _WIDEST_SORTED_BY_PASSES:
            colors.sort(axis=1)
        else:
            _sort_rows(colors, np.empty((colors.shape[1], 256), dtype=np.int32))
        return colors


@kernel
def _erase(colors: Colors, key: int, chance: float) -> None:
    for led in range(len(colors)):
        colors[led] = UNLIT if draw(key, led) < chance else colors[led]


@kernel
def _drop_exactly(colors: Colors, key: int, count: int) -> None:
    """Put out a uniform choice of `count` of each row's lit LEDs, or all if they are fewer."""
    width = colors.shape[1]
    for frame in range(len(colors)):
        lit, owed = 0, count
        for led in range(width):
            lit += colors[frame, led] != UNLIT
        for led in range(width):
            if colors[frame, led] != UNLIT:
                dropped = draw(key, frame * width + led) * lit < owed
                colors[frame, led] = UNLIT if dropped else colors[frame, led]
                lit, owed = lit - 1, owed - dropped


@kernel
def _misread(colors: Colors, key: int, chance: float, n_colors: int) -> None:
    for led in range(len(colors)):
        luck = draw(key, led)
        if luck < chance and colors[led] != UNLIT:
            colors[led] = (colors[led] + (1 if 2 * luck < chance else -1)) % n_colors


@kernel
def _sort_rows(colors: Colors, columns: Colors) -> None:
    """Sort many short rows at once: the same comparisons for all, in vector registers."""
    width, batch = columns.shape
    for start in range(0, len(colors), batch):
        rows = colors[start : start + batch]
        for led in range(width):
            for row in range(len(rows)):
                columns[led, row] = rows[row, led]
        for sweep in range(width):
            for led in range(sweep % 2, width - 1, 2):
                low, high = columns[led], columns[led + 1]
                for row in range(batch):
                    low[row], high[row] = min(low[row], high[row]), max(low[row], high[row])
        for led in range(width):
            for row in range(len(rows)):
                rows[row, led] = columns[led, row]
