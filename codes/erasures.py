"""What missing symbols do to a code, computed exactly by trying every loss at every position."""

import math
from dataclasses import dataclass
from itertools import combinations
from numbers import Integral

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.code import Code, require_code
from codes.errors import InputError
from codes.grid import Grid
from codes.kernels.compiled import allocating_kernel
from codes.kernels.multisets import group_equal_rows

MAX_LOSS_SYMBOLS = 2**25


def can_enumerate_losses(grid: Grid, missing: int, budget: int = MAX_LOSS_SYMBOLS) -> bool:
    """Whether all losses of `missing` symbols on a `grid` leave at most `budget` symbols."""
    left = max(grid.volume - missing, 1)
    return grid.enumerable and grid.n_positions * math.comb(grid.volume, missing) * left <= budget


def _observations(code: Code, missing: int) -> tuple[Ints, Ints]:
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

    Args:
        code: The code, on a grid small enough to try every loss at every position.
        missing: How many of a block's symbols are lost.

    >>> from codes import Grid, braid
    >>> resolution(braid(Grid(size=60, block=4), tolerate=1), missing=1)
    1.0
    """
    require_code(code)
    owners, bounds = _observations(code, missing)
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


def _likelihoods(code: Code, missing: int) -> tuple[Ints, Ints, Ints]:
    """Each pair of an observation m and a position x that fits it, with n(x, m).

    n(x, m) counts the ways to lose `missing` symbols at x that leave m. The pairs are sorted by m
    and then x, which is an index in `grid.positions()`.
    """
    owners, bounds = _observations(code, missing)
    seen = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    firsts = np.flatnonzero(np.diff(seen * code.grid.n_positions + owners, prepend=-1))
    return seen[firsts], owners[firsts], np.diff(firsts, append=len(owners))


def loss_profile(code: Code) -> LossProfile:
    """Exact accuracy and error of a `code`'s likeliest position, ties going to the first."""
    grid, accuracy, mean_error = code.grid, [], []
    positions = grid.positions()
    for missing in range(grid.volume + 1):
        seen, owners, ways = _likelihoods(code, missing)
        ranked = np.lexsort((-ways, seen))
        guesses = owners[ranked[np.diff(seen[ranked], prepend=-1) > 0]]
        errors = grid.distance(positions[owners], positions[guesses[seen]])
        accuracy.append(np.average(errors == 0, weights=ways))
        mean_error.append(np.average(errors, weights=ways))
    return LossProfile(np.array(accuracy), np.array(mean_error))


def miss_chances(code: Code) -> Floats:
    """The chance that a snapshot of a `code` misses each position, if ties are broken at random.

    Row e is for e symbols lost, and the columns follow `grid.positions()`. With T(m) the
    positions that have the largest n(x, m), position x is found with chance

        sum over the m with x in T(m) of n(x, m) / (|T(m)| * C(volume, e))
    """
    grid, rows = code.grid, []
    for missing in range(grid.volume + 1):
        seen, owners, ways = _likelihoods(code, missing)
        starts = np.flatnonzero(np.diff(seen, prepend=-1))
        likeliest = ways == np.maximum.reduceat(ways, starts)[seen]
        shares = likeliest / np.bincount(seen, likeliest)[seen]
        rows.append(np.bincount(owners, ways * (1 - shares)) / math.comb(grid.volume, missing))
    return np.array(rows)
