"""One compiled form for the colors of every kind of code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Ints
from codes.compiled import inline_kernel, kernel
from codes.grid import Grid, lattice
from codes.integers import split


class Coloring(NamedTuple):
    """A stored map, or a formula whose size does not depend on the grid's.

    In a formula, a coordinate x below `body` has class x mod pitch and index x div pitch; each
    coordinate from `body` on is a class of its own. A sensor's classes pick its sub-grid, and its
    color is the sum over the axes of `lookup[start + index mod period]`.
    """

    stored: bool
    size: Ints
    block: Ints
    offsets: Ints  # (volume, ndim): the sensors of the block at the origin
    pitch: Ints
    body: Ints
    start: Ints  # (sub-grids, ndim)
    period: Ints  # (sub-grids, ndim)
    lookup: Colors


def stored_coloring(grid: Grid, color_map: Colors) -> Coloring:
    size, unused = np.array(grid.size), np.zeros((0, grid.ndim), dtype=np.int64)
    block, offsets = np.array(grid.block), lattice(grid.block)
    return Coloring(True, size, block, offsets, size, size, unused, unused, color_map.flatten())


def periodic_coloring(
    grid: Grid, pitch: Sequence[int], body: Sequence[int], cycles: Sequence[Sequence[Colors]]
) -> Coloring:
    """The formula in which sub-grid s adds the repeating `cycles[s][axis]` along each axis."""
    period = np.array([[len(cycle) for cycle in sub_grid] for sub_grid in cycles])
    start = np.cumsum(period).reshape(period.shape) - period
    lookup = np.concatenate([cycle for sub_grid in cycles for cycle in sub_grid]).astype(np.int32)
    size, block, offsets = np.array(grid.size), np.array(grid.block), lattice(grid.block)
    return Coloring(
        False, size, block, offsets, np.array(pitch), np.array(body), start, period, lookup
    )


def block_scratch(coloring: Coloring) -> Ints:
    """Working space for `light_block`."""
    return np.zeros((len(coloring.size), coloring.block.max(), 3), dtype=np.int64)


@inline_kernel
def light_block(
    coloring: Coloring, position: Ints, colors: Colors, sensors: Ints, scratch: Ints
) -> None:
    """Write the color and the row-major number of every sensor lit from `position`."""
    ndim = len(coloring.size)
    sensor_stride = sub_grid_stride = 1
    for axis in range(ndim - 1, -1, -1):
        side, pitch, body = coloring.size[axis], coloring.pitch[axis], coloring.body[axis]
        x = position[axis]
        index, residue = split(x, pitch)
        for step in range(coloring.block[axis]):
            scratch[axis, step, 0] = x * sensor_stride
            scratch[axis, step, 1] = (residue if x < body else pitch + x - body) * sub_grid_stride
            scratch[axis, step, 2] = index
            x += 1
            carry = residue + 1 == pitch
            index, residue = index + carry, (residue + 1) * (1 - carry)
            if x == side:
                x = index = residue = 0
        sensor_stride *= side
        sub_grid_stride *= pitch + side - body
    for led in range(len(coloring.offsets)):
        sensor = sub_grid = color = 0
        for axis in range(ndim):
            step = coloring.offsets[led, axis]
            sensor += scratch[axis, step, 0]
            sub_grid += scratch[axis, step, 1]
        if coloring.stored:
            color = coloring.lookup[sensor]
        else:
            for axis in range(ndim):
                index = scratch[axis, coloring.offsets[led, axis], 2]
                index = split(index, coloring.period[sub_grid, axis])[1]
                color += coloring.lookup[coloring.start[sub_grid, axis] + index]
        colors[led], sensors[led] = color, sensor


@kernel
def _light_blocks(
    coloring: Coloring, positions: Ints, colors: Colors, sensors: Ints, scratch: Ints
) -> None:
    for row in range(len(positions)):
        light_block(coloring, positions[row], colors[row], sensors, scratch)


def block_colors(coloring: Coloring, positions: Ints) -> Colors:
    """The colors lit from each position, one row each."""
    volume = len(coloring.offsets)
    colors = np.empty((len(positions), volume), dtype=np.int32)
    _light_blocks(coloring, positions, colors, np.empty(volume, np.int64), block_scratch(coloring))
    return colors


def block_sensors(coloring: Coloring, positions: Ints) -> Ints:
    """The row-major numbers of the sensors lit from each position, in `block_colors` order."""
    sensors = np.empty((len(positions), len(coloring.offsets)), dtype=np.int64)
    _number_sensors(coloring, positions, sensors)
    return sensors


@kernel
def _number_sensors(coloring: Coloring, positions: Ints, sensors: Ints) -> None:
    for row in range(len(positions)):
        for led in range(len(coloring.offsets)):
            number = 0
            for axis, side in enumerate(coloring.size):
                x = positions[row, axis] + coloring.offsets[led, axis]
                number = number * side + x - side * (x >= side)
            sensors[row, led] = number


def sensor_colors(coloring: Coloring, sensors: Ints) -> Colors:
    """The color of each sensor, given by its coordinates."""
    one_led = coloring._replace(block=np.ones_like(coloring.block), offsets=coloring.offsets[:1])
    return block_colors(one_led, sensors)[:, 0]


@inline_kernel
def unravel(number: int, shape: Ints, point: Ints) -> None:
    """Write the point that has a given row-major number in a box."""
    for axis in range(len(shape) - 1, 0, -1):
        number, point[axis] = split(number, shape[axis])
    point[0] = number


def points_of(numbers: Ints, shape: tuple[int, ...]) -> Ints:
    """The points that have the given row-major numbers in a box, along a new last axis."""
    points = np.empty((*numbers.shape, len(shape)), dtype=np.int64)
    for axis in range(len(shape) - 1, 0, -1):
        numbers, points[..., axis] = np.divmod(numbers, shape[axis])
    points[..., 0] = numbers
    return points


def numbers_of(points: Ints, shape: tuple[int, ...]) -> Ints:
    """The inverse of `points_of`."""
    numbers: Ints = points @ np.cumprod((1, *shape[:0:-1]))[::-1]
    return numbers
