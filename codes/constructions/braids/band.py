"""Periods for the band: the rows left over at a seam, turned into sub-grids of their own.

A block across the band lacks some regular sub-grids, and with them periods that locate it along
the other axes. The band's sub-grids make up for those.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from codes.constructions.braids.residue_code import Table, UnitaryBraid, sub_grids
from codes.grid import Grid
from codes.limits import MAX_DIMENSIONS, MAX_SENSORS

Band = tuple[bool, ...]


def leftover_rows(grid: Grid, axis: int) -> int:
    """The rows at the seam after the last whole block."""
    return grid.size[axis] % grid.block[axis] if grid.cyclic else 0


def with_band(grid: Grid, g: Sequence[int], regular_q: Table, band: Band) -> UnitaryBraid:
    """The code with these periods for the regular sub-grids, and cheap ones for the band's."""
    axes, classes = range(grid.ndim), sub_grids(grid, band)
    numbers = {sub_grid: number for number, sub_grid in enumerate(classes)}
    regular = [numbers[sub_grid] for sub_grid in sub_grids(grid, [False] * grid.ndim)]
    q = [[1] * len(classes) for _ in axes]
    for axis in axes:
        for number, value in zip(regular, regular_q[axis], strict=True):
            q[axis][number] = value

    def palette(number: int) -> int:
        return math.prod(g[a] * q[a][number] for a in axes if classes[number][a] < grid.block[a])

    in_band = set(range(len(classes))) - set(regular)
    for axis in axes if in_band else ():
        need = -(-(grid.size[axis] // grid.block[axis]) // g[axis])
        blocks = blocks_at_seams(grid, band, axis)
        for present in blocks:
            _lengthen(q[axis], present, in_band, need, palette)
        # What one block was given can make needless what an earlier one was.
        periodic = {number for number, value in enumerate(q[axis]) if value > 1}
        holdings = [periodic.intersection(present) for present in blocks]
        most = MAX_SENSORS // (g[axis] * grid.block[axis])
        for number in sorted(periodic & in_band, key=lambda n: (-palette(n), n)):
            _shorten(q[axis], number, holdings, need, most)
    return UnitaryBraid(grid, g, q, band, [[]] * grid.ndim)


@lru_cache(maxsize=MAX_DIMENSIONS)
def blocks_at_seams(grid: Grid, band: Band, axis: int) -> list[list[int]]:
    """The sub-grids that a block holds, for each way to lie across the other axes' seams."""
    numbers = {sub_grid: number for number, sub_grid in enumerate(sub_grids(grid, band))}
    views = [_seam_views(grid, other, banded) for other, banded in enumerate(band)]
    views[axis] = views[axis][:1]
    return [
        [numbers[sub_grid] for sub_grid in itertools.product(*view)]
        for view in itertools.product(*views)
    ]


def _seam_views(grid: Grid, axis: int, banded: bool) -> list[frozenset[int]]:
    """The sets of classes that a block can hold on one axis; the first is the usual one."""
    width, ragged = grid.block[axis], leftover_rows(grid, axis)
    usual = list(range(width))
    leftover = [residue + width * banded for residue in range(ragged)]
    line = usual + leftover + usual
    return list(dict.fromkeys(frozenset(line[x : x + width]) for x in range(width + ragged)))


def _lengthen(
    q: list[int], present: list[int], in_band: set[int], need: int, palette: Callable[[int], int]
) -> None:
    """Raise the q's of one block's sub-grids in the band until the block's lcm reaches `need`."""
    free = [number for number in present if number in in_band]
    while free and (reach := math.lcm(*(q[n] for n in present))) < need:
        # Aim at an even share of what is lacking for each sub-grid still without a period.
        unused = max(sum(q[number] == 1 for number in free), 1)
        number = min(free, key=palette)
        factor = max(round((need / reach) ** (1 / unused)), 2)
        while math.lcm(reach, q[number] * factor) < reach * min(factor, need / reach):
            factor += 1
        q[number] *= factor


def _shorten(q: list[int], number: int, blocks: list[set[int]], need: int, most: int) -> None:
    """Lower one q while each block's lcm reaches `need`, and that of all q's is within `most`."""
    current, q[number] = q[number], 1
    whole = math.lcm(*q)
    rests = {math.lcm(*map(q.__getitem__, present)) for present in blocks if number in present}
    enough = (
        value
        for value in range(-(-need // min(rests)), current)
        if all(math.lcm(value, rest) >= need for rest in rests) and math.lcm(value, whole) <= most
    )
    q[number] = next(enough, current)
