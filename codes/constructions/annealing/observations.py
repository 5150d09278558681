"""Which sensors make up each thing that the observer might see.

An erasure *pattern* is a choice of the cells of a block that are not missing. An *observation* is
a pattern at a position, numbered `position * n_patterns + pattern`. Positions have their row-major
numbers in the grid's extent; those that a floor lacks are passed over.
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

MAX_OBSERVATIONS = 2**24
"""Each takes about 30 bytes."""
MAX_PATTERN_CELLS = 2**16
"""Patterns times the block's volume, which is about the work of trying one color on one sensor."""


class Observations(NamedTuple):
    """A grid and its erasure patterns, as kernels read them."""

    size: Ints
    extent: Ints
    block: Ints
    allowed: Flags
    """Whether each position exists; empty if all do."""
    patterns: Flags
    """Whether each pattern keeps each cell."""
    kept: Ints
    """How many cells each pattern keeps."""
    cyclic: bool
    overlapping: bool
    """Whether some pattern fits inside the overlap of two blocks."""


def count_numbers(observations: Observations) -> int:
    """How many numbers the observations take, with those of positions that do not exist."""
    return math.prod(observations.extent.tolist()) * len(observations.kept)


def require_listable(grid: Grid, tolerate: int) -> None:
    """Refuse a tolerance with more observations than memory, or a prompt Ctrl-C, allows."""
    ways = math.comb(grid.volume, tolerate)
    most = min(
        MAX_PATTERN_CELLS // grid.volume,
        MAX_OBSERVATIONS // math.prod(grid.extent),
        4 * limits.MAX_ENUMERATED_SYMBOLS // (grid.n_positions * grid.volume),
    )
    if ways > most:
        raise InputError(
            f"tolerate {tolerate} on the {grid} means {ways:,} ways to lose symbols at each "
            f"position; a search can hold {most:,}. Lower tolerate, or use a smaller grid or block"
        )


def list_observations(grid: Grid, losses: Iterable[int]) -> Observations:
    """The observations of a grid with each of `losses` symbols missing."""
    missing = [cells for loss in losses for cells in combinations(range(grid.volume), loss)]
    patterns = np.ones((len(missing), grid.volume), dtype=np.bool_)
    for pattern, cells in zip(patterns, missing, strict=True):
        pattern[list(cells)] = False
    return Observations(
        size=np.array(grid.size, dtype=np.int64),
        extent=np.array(grid.extent, dtype=np.int64),
        block=np.array(grid.block, dtype=np.int64),
        allowed=np.empty(0, dtype=np.bool_) if grid.allowed is None else grid.allowed.flatten(),
        patterns=patterns,
        kept=patterns.sum(axis=1, dtype=np.int64),
        cyclic=grid.cyclic,
        overlapping=resolution(grid, max(map(len, missing))) > 0,
    )


def chunks(observations: Observations) -> Iterator[tuple[int, int]]:
    """Start and stop of runs of positions that exist, each short enough for one kernel call."""
    length = max(2**15 // observations.patterns.size, 1)
    runs = [[0, math.prod(observations.extent.tolist())]]
    if len(observations.allowed):
        changes = np.diff(observations.allowed, prepend=False, append=False)
        runs = np.flatnonzero(changes).reshape(-1, 2).tolist()
    for first, end in runs:
        for start in range(first, end, length):
            yield start, min(start + length, end)


@inline_kernel
def quotient(a: int, b: int) -> int:
    """Unsigned 32-bit division is several times faster than Python's floor division."""
    return np.int64(np.uint32(a) // np.uint32(b))  # type: ignore[return-value]


@inline_kernel
def sensor_at(observations: Observations, position: int, cell: int) -> int:
    """The sensor in one cell of a position's block."""
    sensor, stride = 0, 1
    for axis in range(len(observations.size) - 1, -1, -1):
        size, extent = observations.size[axis], observations.extent[axis]
        width = observations.block[axis]
        outer_position, outer_cell = quotient(position, extent), quotient(cell, width)
        x = position - outer_position * extent + cell - outer_cell * width
        sensor += stride * (x - size if x >= size else x)
        position, cell, stride = outer_position, outer_cell, stride * size
    return sensor


@inline_kernel
def observations_of(observations: Observations, sensor: int, positions: Ints, found: Ints) -> int:
    """List in `found` the observations that hold a sensor; count them. `positions` is scratch."""
    positions[0] = 0
    cells, stride = 1, 1
    for axis in range(len(observations.size) - 1, -1, -1):
        size, extent = observations.size[axis], observations.extent[axis]
        outer = quotient(sensor, size)
        for offset in range(observations.block[axis] - 1, -1, -1):
            x = sensor - outer * size - offset
            if x < 0 and observations.cyclic:
                x += size
            # Off a flat grid, the position stays negative whatever the other axes add.
            shift = x * stride if 0 <= x < extent else -(1 << 40)
            for cell in range(cells):
                positions[offset * cells + cell] = positions[cell] + shift
        sensor, cells, stride = outer, cells * observations.block[axis], stride * extent
    count, n_patterns = 0, len(observations.kept)
    allowed = observations.allowed
    for cell in range(cells):
        if positions[cell] >= 0 and (len(allowed) == 0 or allowed[positions[cell]]):
            for pattern in range(n_patterns):
                if observations.patterns[pattern, cell]:
                    found[count] = positions[cell] * n_patterns + pattern
                    count += 1
    return count


@inline_kernel
def must_differ(observations: Observations, observation: int, other: int) -> bool:
    """Whether two equally long observations are at positions that a coloring can tell apart."""
    n_patterns = len(observations.kept)
    if n_patterns == 1:
        return observation != other
    a, b = quotient(observation, n_patterns), quotient(other, n_patterns)
    if a == b or not observations.overlapping:
        return a != b
    kept, shared = observations.kept[observation - a * n_patterns], 1
    for axis in range(len(observations.size) - 1, -1, -1):
        extent, width = observations.extent[axis], observations.block[axis]
        outer_a, outer_b = quotient(a, extent), quotient(b, extent)
        gap = abs(a - b - (outer_a - outer_b) * extent)
        shared *= max(width - gap, 0) + (max(width - extent + gap, 0) if observations.cyclic else 0)
        a, b = outer_a, outer_b
    return bool(shared < kept)
