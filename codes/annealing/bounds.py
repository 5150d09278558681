"""Counts that say how few colors can do, and how many make the search easy."""

import math
from bisect import bisect_left
from collections.abc import Callable

from codes.annealing.guarantee import reach
from codes.grid import Grid


def fewest_colors(grid: Grid, tolerate: int) -> int:
    """A proven lower bound on the colors of a code that tolerates so many missing symbols.

    >>> fewest_colors(Grid(10, 2), 0), Grid(10, 2).lower_bound
    (5, 4)
    """
    roomy = all(
        side >= 2 * width or side == 1 for side, width in zip(grid.size, grid.block, strict=True)
    )
    if tolerate == grid.volume - 1 and grid.cyclic and roomy:
        # One symbol is left, and any two sensors lie in two blocks that do not overlap.
        return grid.n_sensors
    colors = grid.lower_bound
    while _room(grid, colors) < grid.n_positions:
        colors += 1
    if tolerate == 0:
        return colors
    return _first(colors, grid.n_sensors, lambda k: _fits_after_loss(grid, k, tolerate))


def ample_colors(grid: Grid, tolerate: int) -> int:
    """Enough colors for most blocks of a random coloring to be free of conflicts."""
    kept = grid.volume - tolerate
    rivals = grid.n_positions * math.comb(grid.volume, tolerate) ** 2

    def ample(colors: int) -> bool:
        return bool(2 * rivals * _anagram_pairs(colors, kept) <= colors ** (2 * kept))

    return _first(1, grid.n_sensors, ample)


def multisets(colors: int, size: int) -> int:
    return math.comb(colors + size - 1, size)


def _room(grid: Grid, colors: int) -> int:
    """The most positions that can show different multisets."""
    total = multisets(colors, grid.volume)
    if grid.cyclic:
        # A color fills volume * total / colors places in all the multisets together, and each
        # sensor of that color takes `volume` of them.
        return colors * (total // colors)
    if grid.volume == 2 and colors % 2 == 0:
        # Each row is a trail in the complete graph on the colors, where every degree is odd:
        # a color at which no row ends leaves an edge unused.
        rows = grid.n_sensors // grid.size[grid.block.index(2)]
        return total - max(colors // 2 - rows, 0)
    return total


def _fits_after_loss(grid: Grid, colors: int, tolerate: int) -> bool:
    """Whether there are enough smaller multisets to go round.

    A block of d different colors leaves at least d different multisets, so the blocks with the
    fewest colors are the best case.
    """
    supply = multisets(colors, grid.volume - tolerate) * _crowd(grid, tolerate)
    waiting = grid.n_positions
    for different in range(1, grid.volume + 1):
        blocks = math.comb(colors, different) * math.comb(grid.volume - 1, different - 1)
        taken = min(blocks, waiting)
        supply -= taken * different
        waiting -= taken
    return waiting == 0 and supply >= 0


def _crowd(grid: Grid, tolerate: int) -> int:
    """At most this many positions may fit one observation."""
    return math.prod(
        # On a short ring, points can be close in pairs without lying on one short arc.
        extent if grid.cyclic and extent <= 3 * steps else steps + 1
        for steps, extent in zip(reach(grid, tolerate), grid.extent, strict=True)
    )


def _anagram_pairs(colors: int, length: int) -> int:
    """The pairs of words with equal multisets, by Miller's recurrence for a power of a series."""
    pairs = [1]
    for n in range(1, length + 1):
        terms = (
            ((colors + 1) * i - n) * math.comb(n, i) ** 2 * pairs[n - i] for i in range(1, n + 1)
        )
        pairs.append(sum(terms) // n)
    return pairs[length]


def _first(low: int, high: int, enough: Callable[[int], bool]) -> int:
    """The first of low..high that is enough, or else `high`. Small answers are found quickly."""
    top = low
    while top < high and not enough(top):
        low, top = top + 1, min(2 * top, high)
    return low + bisect_left(range(low, top), True, key=enough)
