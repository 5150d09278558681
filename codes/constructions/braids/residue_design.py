"""The public constructor of residue codes: what to search for, from where, and for how long."""

import itertools
import math
import random
from contextlib import nullcontext, suppress
from functools import lru_cache

import numpy as np

from codes.arrays import Floats, Ints
from codes.code import Code, require_few_colors
from codes.constructions.braids.band import blocks_at_seams
from codes.constructions.braids.period_search import Goal, Search, anneal
from codes.constructions.braids.request import braid
from codes.constructions.braids.residue_code import ResidueCode, Table, UnitaryBraid, sub_grids
from codes.constructions.braids.separation import band_of, layout_of, workspace
from codes.constructions.cutting import cut_to_floor
from codes.errors import InputError, NoCodeError
from codes.grid import Grid, by, require_codable, whole_number
from codes.limits import MAX_COLORS
from codes.verification import require_distinguishable

# A budget of colors is spent on decoding single frames when each symbol is lost with this chance.
_ERASURE = 0.1
_PATTERNS = 160
_MOST_STEPS = 10**8
_RESTARTS = 8
# In a larger block, runs from nothing end before they catch up with a constructed start.
_MOST_RESTARTED_VOLUME = 27
# At the start of a run, a move may raise the objective by up to this share.
_HOT, _COOL = 0.1, 0.03
# With bands on many axes, a single test of the periods takes too long past this many sub-grids.
_MOST_SUB_GRIDS = 1000


@cut_to_floor
def residue(grid: Grid, tolerate: int = 0, colors: int | None = None) -> Code:
    """A residue code on a grid of any size, checked before it is returned.

    The periods come from a search that always gives the same answer to the same request. With
    neither option the code has the fewest colors found, and never more than `braid(grid)`.

    Args:
        grid: The sensors and the block.
        tolerate: After any this many symbols are lost, exactly one position must fit.
        colors: A budget. The code survives as many losses as the budget allows, and spends the
            rest on the chance of decoding a frame right when 10% of its symbols are lost.

    Raises:
        NoCodeError: No code survives that many losses, or none was found within the budget.

    >>> residue(Grid(size=(24, 24), block=(2, 2)))
    <residue code: 24x24 cyclic grid, block 2x2, 20 colors (lower bound 10)>
    """
    require_codable(grid)
    tolerate = whole_number("tolerate", tolerate, least=0)
    budget = None if colors is None else whole_number("colors", colors, least=1)
    require_few_colors(grid.lower_bound)
    _require_survivable(grid, tolerate)
    code = _cheapest(grid, tolerate)
    require_few_colors(code.n_colors)
    if budget is not None:
        if code.n_colors > budget:
            raise NoCodeError(
                f"found no residue code within {budget:,} colors on the {grid}"
                + f" that survives {_losses(tolerate)}" * (tolerate > 0)
                + f"; it takes {code.n_colors:,}. Allow that many"
                + (", or tolerate less" if tolerate else ", or try a searched code")
            )
        code, tolerate = _within(grid, code, tolerate, min(budget, MAX_COLORS))
    require_distinguishable(code)
    if tolerate:
        code.guarantee = (
            f"With any {tolerate} of the {grid.volume} symbols missing, exactly one position fits."
        )
    return code


def most_losses(grid: Grid) -> int:
    """The most losses after which any code can still tell the exact position.

    Neighboring positions differ in one row of the block only, and that row may be what is lost.
    """
    widths = [width for width, extent in zip(grid.block, grid.extent, strict=True) if extent > 1]
    return grid.volume // max(widths, default=1) - 1


def _losses(count: int) -> str:
    return "1 loss" if count == 1 else f"{count} losses"


def _require_survivable(grid: Grid, tolerate: int) -> None:
    most = most_losses(grid)
    if tolerate <= most:
        return
    if grid.ndim == 1:
        advice = f"A braid code with tolerate keeps the positions that fit at most {tolerate} apart"
        advice += f", in a block longer than {tolerate}" * (tolerate >= grid.volume)
    else:
        side = next(w for w in itertools.count(2) if w ** (grid.ndim - 1) > tolerate)
        advice = f"Tolerate at most {most}, or use a block of {by([side] * grid.ndim)}"
    raise NoCodeError(
        f"no code on the {grid} gives the exact position after {_losses(tolerate)}: a position "
        f"has only {most + 1} of its {grid.volume} sensors that its neighbor lacks. {advice}"
    )


def _cheapest(grid: Grid, tolerate: int) -> Code:
    """The search's code or, where its seam or its wide sub-blocks cost less, the braid code."""
    found: list[Code] = []
    if periods := _fewest_colors(grid, tolerate):
        found.append(_code(grid, periods))
    if not tolerate:
        with suppress(InputError, NoCodeError) if found else nullcontext():
            found.append(_as_residue(braid(grid)))
    if not found:
        raise NoCodeError(
            f"found no residue code on the {grid} that survives {_losses(tolerate)}; tolerate "
            "less, or use a larger block, or sides that are multiples of the block"
        )
    return min(found, key=lambda code: code.n_colors)


def _as_residue(code: Code) -> Code:
    if isinstance(code, UnitaryBraid):
        return ResidueCode(code.grid, code.periods, code.band, code.marks)
    code.kind = "residue"
    return code


def _code(grid: Grid, periods: Table) -> ResidueCode:
    return ResidueCode(grid, periods, band_of(grid), [[]] * grid.ndim)


def _within(grid: Grid, cheapest: Code, tolerate: int, budget: int) -> tuple[Code, int]:
    """The best code within a budget that `cheapest` meets, and the losses that it survives."""
    start, too_many = _fewest_colors(grid, tolerate), most_losses(grid) + 1
    if not start or _code(grid, start).n_colors > budget:
        return cheapest, tolerate
    while too_many - tolerate > 1:
        losses = (tolerate + too_many) // 2
        periods = _fewest_colors(grid, losses)
        if periods and _code(grid, periods).n_colors <= budget:
            start, tolerate = periods, losses
        else:
            too_many = losses
    if len(start[0]) > _MOST_SUB_GRIDS:
        return _code(grid, start), tolerate
    goal = Goal(tolerate, budget, *_loss_patterns(grid, tolerate))
    return _code(grid, _search(grid, goal, [start] * _RESTARTS) or start), tolerate


def _loss_patterns(grid: Grid, tolerate: int) -> tuple[Ints, Floats]:
    """Ways to lose more symbols than are tolerated, with their chances.

    Each number of losses gets all its patterns if they are few, else a sample in proportion.
    """
    volume, rng = grid.volume, random.Random(0)
    regular = [
        number
        for number, offsets in enumerate(sub_grids(grid, band_of(grid)))
        if all(offset < width for offset, width in zip(offsets, grid.block, strict=True))
    ]
    weights = {
        lost: math.comb(volume, lost) * _ERASURE**lost * (1 - _ERASURE) ** (volume - lost)
        for lost in range(tolerate + 1, volume + 1)
    }
    patterns, chances = [], []
    for lost, weight in weights.items():
        share = weight / sum(weights.values())
        count = round(share * _PATTERNS)
        if math.comb(volume, lost) <= max(count, 16):
            chosen = list(itertools.combinations(regular, lost))
        else:
            chosen = [
                tuple(sorted(regular, key=lambda _: rng.random())[:lost]) for _ in range(count)
            ]
        patterns += [[-1 if number in gone else number for number in regular] for gone in chosen]
        chances += [share / len(chosen) for _ in chosen]
    return np.array(patterns, dtype=np.int64).reshape(-1, volume), np.array(chances)


@lru_cache(maxsize=64)
def _fewest_colors(grid: Grid, losses: int) -> Table | None:
    replicated = _replicated(grid, losses) if grid.ndim > 1 else None
    count = len(sub_grids(grid, band_of(grid)))
    if count > _MOST_SUB_GRIDS:
        return replicated
    starts = [replicated] if replicated else []
    if grid.volume <= _MOST_RESTARTED_VOLUME or not replicated:
        starts += [[[1] * count] * grid.ndim] * _RESTARTS
    return _search(grid, Goal(losses, 0, np.empty((0, 0), dtype=np.int64), np.empty(0)), starts)


def _replicated(grid: Grid, losses: int) -> Table | None:
    """Periods that survive the losses by construction, from a 1-D code for each axis.

    In every block, each period of the 1-D code goes to `losses` + 1 sub-grids with its offset.
    """
    band = band_of(grid)
    offsets = sub_grids(grid, band)
    periods, palettes = [[1] * len(offsets) for _ in band], [1] * len(offsets)
    for axis, width in enumerate(grid.block):
        line = _fewest_colors(Grid(grid.size[axis], width, grid.topology), 0)
        if line is None:
            return None
        for block in blocks_at_seams(grid, band, axis):
            for offset in sorted(range(width), key=lambda offset: -line[0][offset]):
                row = [number for number in block if offsets[number][axis] == offset]
                row.sort(key=lambda number: (-periods[axis][number], palettes[number]))
                for number in row[: losses + 1]:
                    palettes[number] *= line[0][offset] // periods[axis][number]
                    periods[axis][number] = line[0][offset]
    return periods


def _search(grid: Grid, goal: Goal, starts: list[Table]) -> Table | None:
    """The best periods of a run from each of `starts`, and of a cooler run from the best."""
    layout, work = layout_of(grid), workspace(grid)
    current, trial, reached = (np.ones_like(layout.rows) for _ in range(3))
    search = Search(current, trial, reached, np.zeros(1, dtype=np.int64))
    # Few and short periods are soon exhausted.
    bits = sum(int(rows).bit_length() - 1 for rows in layout.rows.flat)
    steps = min(_MOST_STEPS, (12_000 if goal.budget else 4000) * bits**2 + 1000) // len(starts)
    best, lowest = None, math.inf
    for start in [*starts, None]:
        trial[:] = start or best or starts[0]
        value = anneal(layout, work, search, goal, steps, _HOT if start else _COOL)
        if value < lowest:
            best, lowest = reached.tolist(), value
    return best
