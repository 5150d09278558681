"""Counts that say how few colors can do, and how many make the search easy."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from codes.constructions.annealing.exhaustive import ruled_out
from codes.constructions.annealing.guarantee import reach
from codes.grid import Grid, count_multisets

MAX_VOLUME_FOR_SHAPES = 12


def fewest_colors(grid: Grid, tolerate: int) -> int:
    """A proven lower bound on the colors of a code that tolerates so many missing symbols.

    >>> fewest_colors(Grid(10, 2), 0), Grid(10, 2).lower_bound
    (5, 4)
    >>> fewest_colors(Grid((24, 24), (2, 2)), 1)
    22
    """
    sides = zip(grid.size, grid.block, strict=True)
    roomy = all(side >= 2 * width or side == 1 for side, width in sides)
    if tolerate == grid.volume - 1 and grid.cyclic and roomy:
        # One symbol is left, and any two sensors lie in two blocks that do not overlap.
        return grid.n_sensors
    most = grid.n_installed
    colors = _first(grid.lower_bound, most, lambda k: _capacity(grid, k) >= grid.n_positions)
    if tolerate:
        colors = _first(colors, most, lambda k: _fits_after_loss(grid, k, tolerate))
    if tolerate and grid.volume <= MAX_VOLUME_FOR_SHAPES:
        colors = _first(colors, most, lambda k: _fits_by_shape(grid, k, tolerate))
    while colors < most and ruled_out(grid, colors, tolerate):
        colors += 1
    return colors


def ample_colors(grid: Grid, tolerate: int) -> int:
    """Enough colors for most blocks of a random coloring to be free of conflicts."""
    kept = grid.volume - tolerate
    comparisons = grid.n_positions * math.comb(grid.volume, tolerate) ** 2

    def ample(colors: int) -> bool:
        return bool(2 * comparisons * _anagram_pairs(colors, kept) <= colors ** (2 * kept))

    return _first(1, grid.n_installed, ample)


def _capacity(grid: Grid, colors: int) -> int:
    """The most positions that can show different multisets."""
    total = count_multisets(colors, grid.volume)
    if grid.cyclic:
        # A color fills volume * total / colors places in all the multisets together, and each
        # sensor of that color takes `volume` of them.
        return colors * (total // colors)
    if grid.volume == 2 and colors % 2 == 0:
        # Each unbroken run of positions is a trail in the complete graph on the colors, where
        # every degree is odd: a color at which no run ends leaves an edge unused.
        runs = grid.n_installed - grid.n_positions
        return total - max(colors // 2 - runs, 0)
    return total


def _fits_after_loss(grid: Grid, colors: int, tolerate: int) -> bool:
    """Whether there are enough smaller multisets to go round.

    A block of d different colors leaves at least d different multisets, so the blocks with the
    fewest colors are the best case.
    """
    supply = count_multisets(colors, grid.volume - tolerate) * _most_fitting(grid, tolerate)
    waiting = grid.n_positions
    for different in range(1, grid.volume + 1):
        blocks = math.comb(colors, different) * math.comb(grid.volume - 1, different - 1)
        taken = min(blocks, waiting)
        supply -= taken * different
        waiting -= taken
    return waiting == 0 and supply >= 0


def _fits_by_shape(grid: Grid, colors: int, tolerate: int) -> bool:
    """The same count, kept apart by shape: aabc leaves one abc, but two of the scarce aab.

    A linear program finds the most blocks that the supply of each shape allows.
    """
    from scipy.optimize import linprog

    wholes, parts = list(_shapes(grid.volume)), list(_shapes(grid.volume - tolerate))
    demand = np.zeros((len(parts), len(wholes)))
    for column, whole in enumerate(wholes):
        for counts in product(*(range(count + 1) for count in whole)):
            if sum(counts) == grid.volume - tolerate:
                demand[parts.index(tuple(sorted(filter(None, counts), reverse=True))), column] += 1
    fitting, plenty = (
        _most_fitting(grid, tolerate),
        grid.n_positions * math.comb(grid.volume, tolerate),
    )
    most = linprog(
        -np.ones(len(wholes)),
        A_ub=demand,
        b_ub=[min(fitting * _with_shape(colors, part), plenty) for part in parts],
        bounds=[(0, min(_with_shape(colors, whole), grid.n_positions)) for whole in wholes],
    ).fun
    # The margin is far wider than the solver's rounding, and can only weaken the bound.
    return most is None or -most * (1 + 1e-6) >= grid.n_positions


def _shapes(size: int, largest: int | None = None) -> Iterator[tuple[int, ...]]:
    """The ways to split a multiset into counts of equal colors, largest first."""
    if size == 0:
        yield ()
    for count in range(1, min(size, largest or size) + 1):
        yield from ((count, *rest) for rest in _shapes(size - count, count))


def _with_shape(colors: int, shape: tuple[int, ...]) -> int:
    return math.perm(colors, len(shape)) // math.prod(map(math.factorial, Counter(shape).values()))


def _most_fitting(grid: Grid, tolerate: int) -> int:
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
