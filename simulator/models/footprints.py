"""A sensing model for kernels: the sensors and colors that each place lights, found on demand."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes.arrays import Bits, Colors, Floats, Ints
from codes.decoders.block_index import color_bit
from codes.kernels.coloring import Coloring, color_of
from codes.kernels.compiled import inline_kernel, inner_kernel
from codes.kernels.integers import scramble, split, unsigned
from simulator.models.sensing import Sensing
from simulator.models.walls import NO_WALLS, Walls, sees, walls_of

# Up to here every place has a row of its own, and weighing them all is quick.
_MOST_POSITIONS, _MOST_FINE_PLACES, _MOST_FINE_LEDS = 2**14, 2**17, 2**22
_CACHED_LEDS = 2**15


class _Layout(NamedTuple):
    coloring: Coloring
    walls: Walls
    strides: Ints  # of the places
    cyclic: bool
    fine: int
    offsets: Ints
    chances: Floats  # (places in a cell, offsets)
    points: Ints  # (3, ndim): working space


class Footprints(NamedTuple):
    """A cache with a row for each place last asked for. `footprint` gives the row."""

    whole: bool  # whether no row is ever reused
    places: Ints
    masks: Bits  # the `color_bit` of every color in the row
    counts: Ints  # how many sensors may detect the place
    sensors: Ints
    colors: Colors
    chances: Floats  # of detection
    layout: _Layout


def is_small(sensing: Sensing) -> bool:
    """Whether an observer can afford to weigh every place."""
    space = sensing.space
    most = _MOST_FINE_LEDS // len(sensing.offsets) if space.real else _MOST_POSITIONS
    return space.box_places <= min(most, _MOST_FINE_PLACES)


def footprints_of(sensing: Sensing) -> Footprints:
    """A cache for one observer. That of a small grid is shared, but for its working space."""
    if not is_small(sensing):
        leds = _CACHED_LEDS * sensing.space.fine**2
        return _empty(sensing, 1 << (leds // len(sensing.offsets)).bit_length())
    shared = _shared(sensing)
    return shared._replace(layout=shared.layout._replace(points=shared.layout.points.copy()))


@lru_cache(maxsize=4)
def _shared(sensing: Sensing) -> Footprints:
    return _empty(sensing, sensing.space.box_places)


def _empty(sensing: Sensing, rows: int) -> Footprints:
    space, code, shape = sensing.space, sensing.code, (rows, len(sensing.offsets))
    layout = _Layout(
        code.coloring,
        walls_of(code.grid) if space.real else NO_WALLS,
        space.places.strides,
        code.grid.cyclic,
        space.fine,
        sensing.offsets,
        sensing.place_chances,
        np.zeros((3, code.grid.ndim), dtype=np.int64),
    )
    return Footprints(
        whole=is_small(sensing),
        places=np.full(rows, -1, dtype=np.int64),
        masks=np.empty(rows, dtype=np.uint64),
        counts=np.empty(rows, dtype=np.int64),
        sensors=np.empty(shape, dtype=np.int64),
        colors=np.empty(shape, dtype=np.int32),
        chances=np.empty(shape),
        layout=layout,
    )


@inline_kernel
def footprint(table: Footprints, place: int) -> np.uint64:
    """The row that holds a place. It is good until the next call."""
    row = unsigned(place) if table.whole else scramble(place) & unsigned(len(table.places) - 1)
    if table.places[row] != place:
        _fill(table, place, row)
    return row


@inner_kernel
def _fill(table: Footprints, place: int, row: np.uint64) -> None:
    layout, size = table.layout, table.layout.coloring.size
    fine_point, cell, point = layout.points[0], layout.points[1], layout.points[2]
    rest, phase, count, mask = place, 0, 0, np.uint64(0)
    for axis in range(len(size)):
        fine_point[axis], rest = split(rest, layout.strides[axis])
        cell[axis], within = split(fine_point[axis], layout.fine)
        phase = phase * layout.fine + within
    for offset in range(len(layout.offsets)):
        sensor, there = 0, layout.chances[phase, offset] > 0
        for axis in range(len(size)):
            x = cell[axis] + layout.offsets[offset, axis]
            if not 0 <= x < size[axis]:
                x, there = x % size[axis], there and layout.cyclic
            point[axis], sensor = x, sensor * size[axis] + x
        if there and len(layout.walls.free):
            u0, u1 = (fine_point[0] + 0.5) / layout.fine, (fine_point[1] + 0.5) / layout.fine
            there = sees(layout.walls, point[0], point[1], u0, u1)
        if there:
            color = color_of(layout.coloring, point, sensor)
            table.sensors[row, count], table.colors[row, count] = sensor, color
            table.chances[row, count] = layout.chances[phase, offset]
            count, mask = count + 1, mask | color_bit(color)
    table.counts[row], table.masks[row] = count, mask
    table.places[row] = place
