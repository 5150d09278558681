"""Which places are worth weighing in a frame, and where an object without a track may be."""

from functools import lru_cache

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import kernel
from simulator.limits import MAX_SYMBOLS
from simulator.models.footprints import Footprints, footprint, footprints_of
from simulator.models.sensing import Sensing
from simulator.models.streams import draws
from simulator.observer.crowd.graph import Frame
from simulator.observer.crowd.recombining import recombine

_SCANNED_LEDS = 2**20
"""Up to this many LEDs in all blocks together, every position is scored in every frame."""
_DECODED_PLACES = 2**12
_SPARE = 0.2


class Proposer:
    def __init__(self, sensing: Sensing) -> None:
        self._sensing, self._footprints = sensing, footprints_of(sensing)
        self._volume = len(sensing.offsets)
        self.scans = sensing.space.places.n_places * self._volume <= _SCANNED_LEDS
        self.n_places = sensing.space.places.n_places if self.scans else _DECODED_PLACES
        """Among how many places arrivals are spread. On a vast grid the true number would make a
        place that the decoder proposes less likely than symbols that come from nowhere."""
        self._log_gains, self._turn = np.zeros(sensing.code.n_colors), 0
        self._loss, self._raised = 1.0, np.empty(0, dtype=np.int64)

    def light(self, places: Ints) -> tuple[Ints, Colors]:
        """The sensors and the colors of each place."""
        return _light(self._footprints, places)

    def expect(self, frame: Frame, colors: Colors, chances: Floats) -> None:
        """Prepare `scores` for a frame in which objects light rows of `colors` with `chances`.

        An LED is worth as much as its color was seen more often than expected.
        """
        self._log_gains[self._raised], self._loss = 0.0, frame.loss
        symbols, last = frame.numbers[colors], np.arange(len(frame.counts))
        seen = np.bincount(symbols.ravel() + 1, chances.repeat(self._volume), len(last) + 1)[1:]
        stuck = frame.background[last, frame.counts] / frame.background[last, frame.counts - 1]
        ratios = (
            frame.counts / (seen + _SPARE + frame.counts * stuck) * (1 - frame.loss) / frame.loss
        )
        self._raised = ((frame.symbols[:, None] - frame.shifts) % len(frame.numbers)).ravel()
        np.add.at(self._log_gains, self._raised, np.outer(ratios, frame.confusion).ravel())
        self._log_gains[self._raised] = np.log1p(self._log_gains[self._raised])

    def scores(self, colors: Colors) -> Floats:
        """A rough log-likelihood ratio for one more object, for each row of `colors`."""
        scores = np.empty(len(colors))
        _sum_rows(self._log_gains, colors, self._volume * np.log(self._loss), scores)
        return scores

    def best_places(self, count: int, least: float) -> Ints:
        """Up to `count` places with the highest scores above `least`, if the grid is scanned."""
        if not self.scans:
            return np.empty(0, dtype=np.int64)
        places, colors = _all_blocks(self._sensing)
        return places[highest(self.scores(colors), count, least)]

    def decoded_places(self, frame: Frame, unexplained: Floats, doubted: bool) -> Ints:
        """The places that the code's own decoder finds, if some symbol has no source or the
        tracks are `doubted`.

        It gets such symbols first, then the others in a changing order, and last those that
        seem to be stuck.
        """
        symbols = np.arange(len(frame.counts)).repeat(frame.counts)
        copies = np.arange(len(symbols)) - symbols.searchsorted(symbols)
        stuck = frame.background[symbols, copies + 1] > frame.background[symbols, copies] / 2
        left = (copies < np.rint(unexplained)[symbols]) & ~stuck
        if not (left.any() or (doubted and len(left))):
            return np.empty(0, dtype=np.int64)
        self._turn += 1
        order = np.lexsort((draws(self._turn * MAX_SYMBOLS, np.arange(len(left))), stuck, ~left))
        row = frame.symbols[symbols[order]]
        return recombine(self._sensing.code, row, int(left.sum()))


def highest(scores: Floats, count: int, least: float) -> Ints:
    """The numbers of up to `count` of the highest scores above `least`, ascending."""
    good = (scores > least).nonzero()[0]
    if len(good) > count:
        # Sorted, not partitioned: which of equal scores stay must not depend on the processor.
        good = np.sort(good[np.argsort(-scores[good], kind="stable")[:count]])
    return good


@lru_cache(maxsize=2)
def _all_blocks(sensing: Sensing) -> tuple[Ints, Colors]:
    places = sensing.space.all_places
    return places, _light(footprints_of(sensing), places)[1]


def _light(footprints: Footprints, places: Ints) -> tuple[Ints, Colors]:
    shape = len(places), footprints.sensors.shape[1]
    sensors, colors = np.empty(shape, dtype=np.int64), np.empty(shape, dtype=np.int32)
    _copy_rows(footprints, places, sensors, colors)
    return sensors, colors


@kernel
def _copy_rows(footprints: Footprints, places: Ints, sensors: Ints, colors: Colors) -> None:
    for entry in range(len(places)):
        row = footprint(footprints, places[entry])
        for led in range(sensors.shape[1]):
            sensors[entry, led], colors[entry, led] = (
                footprints.sensors[row, led],
                footprints.colors[row, led],
            )


@kernel
def _sum_rows(values: Floats, colors: Colors, start: float, sums: Floats) -> None:
    for row in range(len(colors)):
        total = start
        for led in range(colors.shape[1]):
            total += values[colors[row, led]]
        sums[row] = total
