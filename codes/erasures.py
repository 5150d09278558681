"""What missing symbols do to a code, computed exactly by trying every loss at every position."""

import math
from dataclasses import dataclass
from itertools import combinations
from numbers import Integral

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.code import Code
from codes.errors import InputError
from codes.grid import Grid
from codes.kernels.compiled import allocating_kernel
from codes.kernels.multisets import group_equal_rows

MAX_LOSS_SYMBOLS = 2**25


def can_enumerate_losses(grid: Grid, missing: int, budget: int = MAX_LOSS_SYMBOLS) -> bool:
    left = max(grid.volume - missing, 1)
    return grid.enumerable and grid.n_positions * math.comb(grid.volume, missing) * left <= budget


def _remnants(code: Code, missing: int) -> tuple[Ints, Ints]:
    """Every (position, choice of lost LEDs), grouped by the colors left.

    Gives the positions' numbers, ascending within a group, and the groups' bounds.
    """
    grid = code.grid
    if not isinstance(missing, Integral) or not 0 <= missing <= grid.volume:
        raise InputError(f"missing must be a whole number from 0 to {grid.volume}, got {missing!r}")
    if not can_enumerate_losses(grid, missing):
        raise InputError(
            f"trying every loss of {missing} symbols on the {grid} is past the limit of "
            f"{MAX_LOSS_SYMBOLS:,} symbols. Use a smaller grid, or simulate it"
        )
    blocks = np.sort(code.encode(grid.positions()), axis=1)
    kept = np.array(list(combinations(range(grid.volume), grid.volume - missing)), dtype=np.int64)
    rows: Colors = blocks[:, kept].reshape(len(blocks) * len(kept), grid.volume - missing)
    order, bounds = group_equal_rows(rows)
    return order // len(kept), bounds


def resolution(code: Code, missing: int) -> float:
    """The greatest distance between two positions that fit after any `missing` symbols are lost.

    >>> from codes import Grid, braid
    >>> resolution(braid(Grid(size=60, block=4), tolerate=1), missing=1)
    1.0
    """
    owners, bounds = _remnants(code, missing)
    grid = code.grid
    wrap = np.array(grid.size) * (1 if grid.cyclic else 4)  # so long that no way round is shorter
    return math.sqrt(_widest_group(grid.positions(), wrap, owners, bounds))


@allocating_kernel
def _widest_group(positions: Ints, wrap: Ints, owners: Ints, bounds: Ints) -> int:
    """The greatest squared distance within any group."""
    widest, ndim = 0, len(wrap)
    for group in range(len(bounds) - 1):
        members = owners[bounds[group] : bounds[group + 1]]
        if members[0] == members[-1]:
            continue
        # A member's farthest partner on each axis alone bounds its farthest partner in space.
        reach = np.zeros(len(members), np.int64)
        for axis in range(ndim):
            line = np.sort(positions[members, axis])
            for member in range(len(members)):
                x = positions[members[member], axis]
                opposite = np.searchsorted(line, (x + (wrap[axis] + 1) // 2) % wrap[axis])
                a, b = abs(line[opposite - 1] - x), abs(line[opposite % len(line)] - x)
                reach[member] += max(min(a, wrap[axis] - a), min(b, wrap[axis] - b)) ** 2
        for member in range(len(members)):
            if reach[member] > widest:
                for other in members:
                    squared = 0
                    for axis in range(ndim):
                        gap = abs(positions[members[member], axis] - positions[other, axis])
                        squared += min(gap, wrap[axis] - gap) ** 2
                    widest = max(widest, squared)
    return widest


@dataclass(frozen=True)
class LossProfile:
    """Snapshot decoding of a uniform position, indexed by the number of symbols lost."""

    accuracy: Floats
    mean_error: Floats


def loss_profile(code: Code) -> LossProfile:
    """Exact accuracy and error of the likeliest position, ties going to the first."""
    grid, accuracy, mean_error = code.grid, [], []
    positions = grid.positions()
    for missing in range(grid.volume + 1):
        owners, bounds = _remnants(code, missing)
        group = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        # A run is one position within one group; its length is that position's likelihood.
        runs = np.flatnonzero(np.diff(group * len(positions) + owners, prepend=-1))
        weights = np.diff(runs, append=len(owners))
        ranked = runs[np.lexsort((-weights, group[runs]))]
        guesses = owners[ranked[np.diff(group[ranked], prepend=-1) > 0]]
        errors = grid.distance(positions[owners[runs]], positions[guesses[group[runs]]])
        accuracy.append(np.average(errors == 0, weights=weights))
        mean_error.append(np.average(errors, weights=weights))
    return LossProfile(np.array(accuracy), np.array(mean_error))
