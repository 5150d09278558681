"""Which sensors make up each thing that the observer might see.

A *pattern* is a choice of the cells of a block that are not missing. A *view* is a pattern at a
position, numbered `position * n_patterns + pattern`. Nothing here is stored per sensor.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from codes import limits
from codes.arrays import Flags, Ints
from codes.constructions.annealing.guarantee import resolution
from codes.errors import InputError
from codes.grid import Grid
from codes.kernels.compiled import inline_kernel

SIZE, EXTENT, BLOCK = range(3)
MAX_VIEWS = 2**24
"""Each takes about 30 bytes."""
MAX_PATTERN_CELLS = 2**16
"""Patterns times the block's volume, which is about the work of trying one color on one sensor."""


class Views(NamedTuple):
    axes: Ints
    """A row each for the SIZE, EXTENT and BLOCK of the grid."""
    patterns: Flags
    """Whether each pattern keeps each cell."""
    kept: Ints
    """How many cells each pattern keeps."""
    cyclic: bool
    blurred: bool
    """Whether some pattern fits inside the overlap of two blocks."""


def require_listable(grid: Grid, tolerate: int) -> None:
    """Refuse a tolerance with more views than memory, or a prompt Ctrl-C, allows."""
    ways = math.comb(grid.volume, tolerate)
    most = min(
        MAX_PATTERN_CELLS // grid.volume,
        MAX_VIEWS // grid.n_positions,
        4 * limits.MAX_ENUMERATED_SYMBOLS // (grid.n_positions * grid.volume),
    )
    if ways > most:
        raise InputError(
            f"tolerate {tolerate} on the {grid} means {ways:,} ways to lose symbols at each "
            f"position; a search can hold {most:,}. Lower tolerate, or use a smaller grid or block"
        )


def list_views(grid: Grid, losses: Iterable[int]) -> Views:
    """The views of a grid with each of `losses` symbols missing."""
    missing = [cells for loss in losses for cells in combinations(range(grid.volume), loss)]
    patterns = np.ones((len(missing), grid.volume), dtype=np.bool_)
    for pattern, cells in zip(patterns, missing, strict=True):
        pattern[list(cells)] = False
    return Views(
        axes=np.array([grid.size, grid.extent, grid.block], dtype=np.int64),
        patterns=patterns,
        kept=patterns.sum(axis=1, dtype=np.int64),
        cyclic=grid.cyclic,
        blurred=resolution(grid, max(map(len, missing))) > 0,
    )


def stretches(views: Views, n_positions: int) -> Iterator[tuple[int, int]]:
    """Start and stop of runs of positions, each short enough for one call of a kernel."""
    length = max(2**15 // views.patterns.size, 1)
    for start in range(0, n_positions, length):
        yield start, min(start + length, n_positions)


@inline_kernel
def quotient(a: int, b: int) -> int:
    """Unsigned 32-bit division is several times faster than Python's floor division."""
    return np.int64(np.uint32(a) // np.uint32(b))  # type: ignore[return-value]


@inline_kernel
def sensor_at(views: Views, position: int, cell: int) -> int:
    """The sensor in one cell of a position's block."""
    sensor, stride = 0, 1
    for axis in range(views.axes.shape[1] - 1, -1, -1):
        size, extent = views.axes[SIZE, axis], views.axes[EXTENT, axis]
        width = views.axes[BLOCK, axis]
        outer_position, outer_cell = quotient(position, extent), quotient(cell, width)
        x = position - outer_position * extent + cell - outer_cell * width
        sensor += stride * (x - size if x >= size else x)
        position, cell, stride = outer_position, outer_cell, stride * size
    return sensor


@inline_kernel
def views_of(views: Views, sensor: int, positions: Ints, found: Ints) -> int:
    """Put the views that hold a sensor in `found`, and count them. `positions` is scratch."""
    positions[0] = 0
    cells, stride = 1, 1
    for axis in range(views.axes.shape[1] - 1, -1, -1):
        size, extent = views.axes[SIZE, axis], views.axes[EXTENT, axis]
        outer = quotient(sensor, size)
        for offset in range(views.axes[BLOCK, axis] - 1, -1, -1):
            x = sensor - outer * size - offset
            if x < 0 and views.cyclic:
                x += size
            # Off a flat grid, the position stays negative whatever the other axes add.
            shift = x * stride if 0 <= x < extent else -(1 << 40)
            for cell in range(cells):
                positions[offset * cells + cell] = positions[cell] + shift
        sensor, cells, stride = outer, cells * views.axes[BLOCK, axis], stride * extent
    count, n_patterns = 0, len(views.kept)
    for cell in range(cells):
        if positions[cell] >= 0:
            for pattern in range(n_patterns):
                if views.patterns[pattern, cell]:
                    found[count] = positions[cell] * n_patterns + pattern
                    count += 1
    return count


@inline_kernel
def must_differ(views: Views, view: int, other: int) -> bool:
    """Whether two views of equal size are at positions that a coloring can tell apart."""
    n_patterns = len(views.kept)
    if n_patterns == 1:
        return view != other
    a, b = quotient(view, n_patterns), quotient(other, n_patterns)
    if a == b or not views.blurred:
        return a != b
    kept, shared = views.kept[view - a * n_patterns], 1
    for axis in range(views.axes.shape[1] - 1, -1, -1):
        extent, width = views.axes[EXTENT, axis], views.axes[BLOCK, axis]
        outer_a, outer_b = quotient(a, extent), quotient(b, extent)
        gap = abs(a - b - (outer_a - outer_b) * extent)
        shared *= max(width - gap, 0) + (max(width - extent + gap, 0) if views.cyclic else 0)
        a, b = outer_a, outer_b
    return bool(shared < kept)
