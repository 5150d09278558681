"""One compiled form for the colors of every kind of code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.grid import Grid, lattice
from codes.kernels.compiled import LONG_BATCH, inline_kernel, kernel, specialized
from codes.kernels.integers import remainder, split, unsigned, wrap
from codes.kernels.intrinsics import stack_ints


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
    reciprocal: Floats  # 1 / period
    lookup: Colors


def stored_coloring(grid: Grid, color_map: Colors) -> Coloring:
    size, unused = np.array(grid.size), np.zeros((0, grid.ndim), dtype=np.int64)
    block, offsets = np.array(grid.block), lattice(grid.block)
    return Coloring(
        True, size, block, offsets, size, size, unused, unused, 1 / unused, color_map.flatten()
    )


def periodic_coloring(
    grid: Grid, pitch: Sequence[int], body: Sequence[int], cycles: Sequence[Sequence[Colors]]
) -> Coloring:
    """The formula in which sub-grid s adds the repeating `cycles[s][axis]` along each axis."""
    period = np.array([[len(cycle) for cycle in sub_grid] for sub_grid in cycles])
    start = np.cumsum(period).reshape(period.shape) - period
    lookup = np.concatenate([cycle for sub_grid in cycles for cycle in sub_grid]).astype(np.int32)
    size, block, offsets = np.array(grid.size), np.array(grid.block), lattice(grid.block)
    return Coloring(
        False,
        size,
        block,
        offsets,
        np.array(pitch),
        np.array(body),
        start,
        period,
        1 / period,
        lookup,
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


@inline_kernel
def color_of(coloring: Coloring, point: Ints, sensor: int) -> int:
    """The color of one sensor, given both by its coordinates and by its row-major number."""
    if coloring.stored:
        return int(coloring.lookup[sensor])
    sub_grid = color = 0
    for axis in range(len(point)):
        x, pitch, body = point[axis], coloring.pitch[axis], coloring.body[axis]
        kind = split(x, pitch)[1] if x < body else pitch + x - body
        sub_grid = sub_grid * (pitch + coloring.size[axis] - body) + kind
    for axis in range(len(point)):
        index = split(split(point[axis], coloring.pitch[axis])[0], coloring.period[sub_grid, axis])
        color += coloring.lookup[coloring.start[sub_grid, axis] + index[1]]
    return color


@kernel
def _light_blocks(
    coloring: Coloring, positions: Ints, colors: Colors, sensors: Ints, scratch: Ints
) -> None:
    for row in range(len(positions)):
        light_block(coloring, positions[row], colors[row], sensors, scratch)


def _colors_of_any_shape(coloring: Coloring, positions: Ints) -> Colors:
    """`block_colors` by a slower kernel that is compiled once for all blocks."""
    volume = len(coloring.offsets)
    colors = np.empty((len(positions), volume), dtype=np.int32)
    _light_blocks(coloring, positions, colors, np.empty(volume, np.int64), block_scratch(coloring))
    return colors


def block_colors(coloring: Coloring, positions: Ints) -> Colors:
    """The colors lit from each position, one row each."""
    if len(positions) < LONG_BATCH:
        return _colors_of_any_shape(coloring, positions)
    colors = np.empty((len(positions), len(coloring.offsets)), dtype=np.int32)
    block = tuple(coloring.block.tolist())
    if coloring.stored:
        _sensor_reader(block, True)(coloring.size, coloring.lookup, positions, colors)
    else:
        _formula_reader(block, tuple(coloring.pitch.tolist()))(coloring, positions, colors)
    return colors


def block_sensors(coloring: Coloring, positions: Ints) -> Ints:
    """The row-major numbers of the sensors lit from each position, in `block_colors` order."""
    sensors = np.empty((len(positions), len(coloring.offsets)), dtype=np.int64)
    block = tuple(coloring.block.tolist())
    _sensor_reader(block, False)(coloring.size, coloring.lookup, positions, sensors)
    return sensors


def _lines(block: tuple[int, ...]) -> Ints:
    """For each LED and axis, the number of the line it is on: the LEDs that share a coordinate."""
    lines: Ints = lattice(block) + np.cumsum(block) - block
    return lines


@specialized
def _sensor_reader(
    block: tuple[int, ...], mapped: bool
) -> Callable[[Ints, Colors, Ints, Ints | Colors], None]:
    """A kernel that writes the numbers of the lit sensors or, if `mapped`, their stored colors."""
    ndim, lines, n_lines = len(block), _lines(block), sum(block)

    def read_sensors(size: Ints, lookup: Colors, positions: Ints, lit: Ints | Colors) -> None:
        parts = stack_ints(n_lines)
        for row in range(len(positions)):
            stride = 1
            for axis in range(ndim - 1, -1, -1):
                for step in range(block[axis]):
                    x = wrap(positions[row, axis] + step, size[axis])
                    parts[lines[0, axis] + step] = x * stride
                stride *= size[axis]
            for led in range(len(lines)):
                sensor = 0
                for axis in range(ndim):
                    sensor += parts[lines[led, axis]]
                lit[row, led] = lookup[unsigned(sensor)] if mapped else sensor

    return read_sensors


@inline_kernel
def _term(coloring: Coloring, cycle: int, index: int) -> int:
    """What one axis adds to a color; `cycle` is the row-major number of (sub-grid, axis)."""
    at = unsigned(cycle)
    index = remainder(index, int(coloring.period.flat[at]), coloring.reciprocal.flat[at])
    term: int = coloring.lookup[unsigned(coloring.start.flat[at] + index)]
    return term


@specialized
def _formula_reader(
    block: tuple[int, ...], pitch: tuple[int, ...]
) -> Callable[[Coloring, Ints, Colors], None]:
    ndim, lines, n_lines = len(block), _lines(block), sum(block)

    def read_formula(coloring: Coloring, positions: Ints, colors: Colors) -> None:
        classes, indices = stack_ints(n_lines), stack_ints(n_lines)
        for row in range(len(positions)):
            stride = ndim
            for axis in range(ndim - 1, -1, -1):
                side, body = coloring.size[axis], coloring.body[axis]
                for step in range(block[axis]):
                    x, line = wrap(positions[row, axis] + step, side), lines[0, axis] + step
                    indices[line], residue = split(x, pitch[axis])
                    classes[line] = stride * (residue if x < body else pitch[axis] + x - body)
                stride *= pitch[axis] + side - body
            for led in range(len(lines)):
                first_cycle = color = 0
                for axis in range(ndim):
                    first_cycle += classes[lines[led, axis]]
                for axis in range(ndim):
                    color += _term(coloring, first_cycle + axis, indices[lines[led, axis]])
                colors[row, led] = color

    return read_formula


def sensor_colors(coloring: Coloring, sensors: Ints) -> Colors:
    """The color of each sensor, given by its coordinates."""
    one_led = coloring._replace(block=np.ones_like(coloring.block), offsets=coloring.offsets[:1])
    return _colors_of_any_shape(one_led, sensors)[:, 0]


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
