"""One frame's likelihood as a factor graph.

    track (absent, or at a place)  --  sensor (on if any track covers it)  --  symbol (a count)

A sensor that is on is lost, or is read as exactly one color. The count of a color is what the
sensors give it, plus the background. Only the sensors under some entry of the belief take part.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Flags, Floats, Ints
from codes.kernels.compiled import kernel
from codes.kernels.integers import scramble
from simulator.models.law import Law

_STRAY = 1e-7
"""The rate of a symbol that nothing explains, so that some hypothesis survives any frame."""
_RARE, _LEAST_LOSS = 1e-4, 1e-4
_RAREST_SHIFT = 1e-3


class Frame(NamedTuple):
    """The distinct colors seen, which are called symbols here, and how LEDs are read."""

    symbols: Colors
    counts: Ints
    background: Floats  # [symbol, k]: the chance of k from no object, up to a factor
    numbers: Ints  # for each color, its number among the symbols, or -1
    shifts: Ints  # by which a color can be misread; the first is 0
    confusion: Floats  # their chances
    foreign: Flags  # the symbols that only an object can cause
    erasure: float
    loss: float  # of a sensor of which nothing is known


class Graph(NamedTuple):
    """An edge joins a track to a sensor, and a reading joins a sensor to a symbol."""

    starts: Ints  # of each track's entries
    priors: Floats  # of each entry
    absent: Floats  # the prior of each track's absence
    edges: Ints  # (entries, volume)
    edge_starts: Ints  # of each track's edges
    edge_sensors: Ints
    sensors: Ints  # their numbers on the grid
    losses: Floats
    own_readings: Ints  # of each sensor as its own color, or -1 if that was not seen
    reading_starts: Ints  # of each symbol's readings
    reading_sensors: Ints
    reading_symbols: Ints
    reading_chances: Floats  # for a sensor that is not lost


class FrameReader:
    def __init__(self, law: Law) -> None:
        self._law, self._index = law, np.full(law.n_colors, -1)
        confusion = np.ones(1) if law.confusion is None else law.confusion
        self._shifts = np.union1d(0, np.flatnonzero(confusion > _RAREST_SHIFT * confusion.max()))
        self._confusion = confusion[self._shifts]
        self._symbols = np.empty(0, dtype=np.int32)

    def read(self, row: Colors, ratios: Floats) -> Frame:
        """A sorted row with no -1, and the `Background.ratios` of its colors, if it has any.

        The frame is good until the next call. Missing symbols count as the erasure that would
        take as many of this frame's.
        """
        law = self._law
        self._index[self._symbols] = -1
        self._symbols, counts = np.unique(row, return_counts=True)
        self._index[self._symbols] = np.arange(len(counts))
        background = np.zeros((len(counts), counts.max(initial=0) + 1))
        _expand(counts, ratios, background)
        kept = (1 - law.erasure) * (len(row) + 0.5) / (len(row) + 0.5 + law.missing)
        erasure = min(max(1 - kept, _LEAST_LOSS), 1 - _LEAST_LOSS)
        loss = min(1 - (1 - erasure) * (1 - law.dead), 1 - _LEAST_LOSS)
        foreign = background[:, 1:2].sum(axis=1) < _RARE
        tables = self._index, self._shifts, self._confusion
        return Frame(self._symbols, counts, background, *tables, foreign, erasure, loss)


@kernel
def _expand(counts: Ints, ratios: Floats, background: Floats) -> None:
    column = 0
    for symbol in range(len(counts)):
        background[symbol, 0] = 1.0
        for k in range(1, counts[symbol] + 1):
            ratio = _STRAY / k + (ratios[column] if len(ratios) else 0.0)
            background[symbol, k] = max(background[symbol, k - 1] * ratio, 1e-100)
            column += 1


def build_graph(frame: Frame, owners: Ints, priors: Floats, sensors: Ints, colors: Colors) -> Graph:
    """The graph of entries with these `owners`, which light these rows of `sensors`.

    Each track is as in the pool, and each loss is the frame's, until the caller says more.
    """
    starts = np.searchsorted(owners, np.arange(owners[-1] + 2 if len(owners) else 1))
    size, tracks = sensors.size, len(starts) - 1
    edges, edge_starts = np.empty_like(sensors), np.zeros(tracks + 1, dtype=np.int64)
    edge_sensors, numbers, hues, last = np.empty((4, size), dtype=np.int64)
    table = np.full(2 << size.bit_length(), -1)
    count = _join(
        starts, sensors, colors, edges, edge_starts, edge_sensors, numbers, hues, last, table
    )
    read_as = frame.numbers[(hues[:count, None] + frame.shifts) % len(frame.numbers)]
    readers, shifts = np.nonzero(read_as >= 0)
    order = np.argsort(read_as[readers, shifts], kind="stable")
    readers, shifts = readers[order], shifts[order]
    symbols, own = read_as[readers, shifts], np.full(count, -1)
    right = np.flatnonzero(shifts == 0)
    own[readers[right]] = right
    return Graph(
        starts=starts,
        priors=priors,
        absent=np.ones(tracks),
        edges=edges,
        edge_starts=edge_starts,
        edge_sensors=edge_sensors[: edge_starts[-1]],
        sensors=numbers[:count],
        losses=np.full(count, frame.loss),
        own_readings=own,
        reading_starts=np.searchsorted(symbols, np.arange(len(frame.counts) + 1)),
        reading_sensors=readers,
        reading_symbols=symbols,
        reading_chances=frame.confusion[shifts],
    )


@kernel
def _join(
    starts: Ints,
    sensors: Ints,
    colors: Colors,
    edges: Ints,
    edge_starts: Ints,
    edge_sensors: Ints,
    numbers: Ints,
    hues: Ints,
    last_edges: Ints,
    table: Ints,
) -> int:
    """Number the distinct sensors, and each track's edges; return how many sensors there are."""
    count, edge, mask = 0, 0, len(table) - 1
    for track in range(len(starts) - 1):
        for entry in range(starts[track], starts[track + 1]):
            for led in range(sensors.shape[1]):
                number = sensors[entry, led]
                cell = np.int64(scramble(number) & np.uint64(mask))
                while table[cell] >= 0 and numbers[table[cell]] != number:
                    cell = (cell + 1) & mask
                if table[cell] < 0:
                    table[cell], numbers[count], hues[count] = count, number, colors[entry, led]
                    last_edges[count] = -1
                    count += 1
                sensor = table[cell]
                if last_edges[sensor] < edge_starts[track]:
                    last_edges[sensor], edge_sensors[edge] = edge, sensor
                    edge += 1
                edges[entry, led] = last_edges[sensor]
        edge_starts[track + 1] = edge
    return count
