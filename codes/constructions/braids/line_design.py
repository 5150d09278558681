"""The cheapest generators for a 1-D braid code, and the paper's repairs of its seam."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from numpy.typing import ArrayLike

from codes.arrays import Ints
from codes.code import require_few_colors
from codes.constructions.braids.line import LineBraid
from codes.constructions.braids.periods import Part, assign, covers, prime_powers, small_divisors
from codes.constructions.sequences import best_sequence, estimated_colors
from codes.errors import InputError
from codes.grid import Grid
from codes.limits import MAX_ENUMERATED_SENSORS

# Beyond these, making a generator or decoding it with losses stops being quick.
_WIDEST_SUB_BLOCK = 8
_LONGEST_SEARCHED = 10_000
_PLANS_BUILT = 12


class Plan(NamedTuple):
    cost: float
    sub_blocks: tuple[int, ...]
    lengths: tuple[int, ...]


def cheapest_line(
    grid: Grid, sub_blocks: Sequence[int] | None = None, g: int | None = None
) -> LineBraid:
    """The best code among the most promising plans. It may collide only on a cramped grid."""
    require_few_colors(grid.lower_bound)
    splits = [tuple(sub_blocks)] if sub_blocks else _splits(grid)
    plans = sorted({plan for widths in splits for plan in _plans(grid, widths, g)})
    if not plans:
        raise InputError(f"sub_blocks {list(splits[0])} need too long generators on the {grid}")
    best = None
    for built, plan in enumerate(plans):
        if best is not None and (math.floor(plan.cost) >= best.n_colors or built >= _PLANS_BUILT):
            break
        code = repaired_line(grid, plan.sub_blocks, generators_for(plan.sub_blocks, plan.lengths))
        if not code.collisions_by_argument() and (best is None or code.n_colors < best.n_colors):
            best = code
    return best or code


def generators_for(sub_blocks: Sequence[int], lengths: Sequence[int]) -> list[ArrayLike]:
    pairs = list(zip(lengths, sub_blocks, strict=True))
    require_few_colors(sum(length for length, width in pairs if width == 1))
    return [best_sequence(length, width) for length, width in pairs]


def repaired_line(
    grid: Grid, sub_blocks: Sequence[int], generators: Sequence[ArrayLike]
) -> LineBraid:
    """The restriction to this length if it works, else the paper's modification if that does.

    The modification repeats one sensor's color over the rest of the last block, or uses a new
    color. It needs that sensor to differ from sensor 0, which another first sub-grid may bring.
    Where none does, that sensor is recolored too.
    """
    cut = LineBraid(grid, sub_blocks, generators)
    side, width = grid.size[0], grid.volume
    standard = side == width * math.lcm(*cut.periods)
    if not grid.cyclic or standard or side < 2 * width or not cut.collisions_by_argument():
        return cut
    turns = [
        ([*sub_blocks[turn:], *sub_blocks[:turn]], [*cut.generators[turn:], *cut.generators[:turn]])
        for turn in range(len(sub_blocks))
    ]
    for tails in zip(*(_tails(side, *turn) for turn in turns), strict=True):
        for turn, tail in zip(turns, tails, strict=True):
            code = LineBraid(grid, *turn, tail)
            if not code.collisions_by_argument():
                return code
    return cut


def _tails(side: int, sub_blocks: Sequence[int], generators: Sequence[Ints]) -> Iterator[list[int]]:
    """Colors for the last sensors of a line, cheapest first."""
    width, leading = sum(sub_blocks), generators[0]
    new_color = sum(int(generator.max()) + 1 for generator in generators)
    if side % width == 0:
        yield [int(leading[(side // width - 1) * sub_blocks[0] % len(leading)])] * (width - 1)
    yield [new_color] * (width - 1)
    yield [new_color] * width
    yield [(int(leading[0]) + 1) % new_color, *[new_color] * (width - 1)]


def _splits(grid: Grid) -> list[tuple[int, ...]]:
    width = grid.volume
    if width == 1 or grid.size[0] > MAX_ENUMERATED_SENSORS:
        return [(1,) * width]
    if width <= _WIDEST_SUB_BLOCK:
        return list(_partitions(width, width - 1))
    counts = {max(-(-width // widest), 2) for widest in range(1, _WIDEST_SUB_BLOCK + 1)}
    return [tuple((width + part) // count for part in range(count)) for count in sorted(counts)]


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if total == 0:
        yield ()
    for last in range(1, min(total, largest) + 1):
        for rest in _partitions(total - last, last):
            yield (*rest, last)


@lru_cache(maxsize=2**16)
def _generator(width: int, g: int, q: int) -> tuple[float, int]:
    """The estimated colors and the length of the cheapest generator that repeats every g * q."""
    period = g * q
    lengths = [
        c * period
        for c in range(1, width + 1)
        if math.gcd(width, c * period) == c and (g * c > width or width == 1)
    ]
    longest = math.inf if width == 1 else 2**20 if width == 2 else _LONGEST_SEARCHED
    usable = [length for length in lengths if length <= longest]
    if width == 1 or not usable:
        return (period if usable else 1e18 + 1e6 * period), lengths[0]
    # The small fraction prefers short generators and gives the assignment a slope to follow.
    return min((estimated_colors(n, width) + n ** (1 / width) * 1e-6, n) for n in usable)


def _plans(grid: Grid, widths: tuple[int, ...], fixed_g: int | None) -> Iterator[Plan]:
    blocks, sub_grids = grid.size[0] // grid.volume, range(len(widths))
    if grid.volume == 1:
        yield Plan(blocks, widths, (blocks,))
        return
    tried = [fixed_g] if fixed_g else sorted({2, 3, 5, max(widths) + 1})
    choices = [(g, parts) for g in tried for parts in covers(-(-blocks // g), len(widths), 16)]
    if not fixed_g and blocks > 1:
        choices += [(g, prime_powers(blocks // g)) for g in small_divisors(blocks)]
    for g, parts in choices:
        total, places = assign(
            [Part(value, sub_grids) for value in parts],
            len(widths),
            lambda sub_grid, q, g=g: _generator(widths[sub_grid], g, q)[0],  # type: ignore[misc]
        )
        if total >= 1e18:
            continue
        q = [
            math.prod(v for v, at in zip(parts, places, strict=True) if at == s) for s in sub_grids
        ]
        repair = 0.5 * (g * math.prod(parts) != blocks)
        lengths = tuple(_generator(widths[sub_grid], g, q[sub_grid])[1] for sub_grid in sub_grids)
        yield Plan(total + repair, widths, lengths)
        # Class 1 never collides on a standard size, so it stands behind every mixed plan.
        lengths = tuple(g * q[sub_grid] * widths[sub_grid] for sub_grid in sub_grids)
        if max(widths) > 1 and max(lengths) <= _LONGEST_SEARCHED:
            yield Plan(sum(map(estimated_colors, lengths, widths)) + repair + 0.1, widths, lengths)
