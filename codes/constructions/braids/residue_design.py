"""The public constructor of residue codes: what to search for, from where, and for how long."""

import itertools
import math
import random
from contextlib import nullcontext, suppress
from functools import lru_cache

import numpy as np

from codes.arrays import Floats, Ints
from codes.code import Code, require_few_colors
from codes.constructions.braids.period_search import Goal, Search, anneal
from codes.constructions.braids.request import braid
from codes.constructions.braids.residue_code import ResidueCode, Table, UnitaryBraid, sub_grids
from codes.constructions.braids.separation import band_of, layout_of, workspace
from codes.constructions.cutting import cut_to_floor
from codes.errors import InputError, NoCodeError
from codes.grid import Grid, by, require_codable, whole_numbers
from codes.limits import MAX_COLORS
from codes.verification import require_distinguishable

# A budget of colors is spent on decoding single frames when each symbol is lost with this chance.
_ERASURE = 0.1
_PATTERNS = 160
_MOST_STEPS = 10**8
_RESTARTS = 8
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
    (tolerate,) = whole_numbers("tolerate", tolerate, least=0)
    budget = None if colors is None else whole_numbers("colors", colors)[0]
    require_few_colors(grid.lower_bound)
    _require_survivable(grid, tolerate)
    code = _cheapest(grid, tolerate)
    if budget is not None:
        if code.n_colors > budget:
            raise NoCodeError(
                f"found no residue code within {budget:,} colors on the {grid}"
                + f" that survives {_losses(tolerate)}" * (tolerate > 0)
                + f"; it takes {code.n_colors:,}. Allow that many"
                + (", or tolerate less" if tolerate else ", or try a searched code")
            )
        code, tolerate = _within(grid, code, tolerate, min(budget, MAX_COLORS))
    require_few_colors(code.n_colors)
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
    goal = Goal(tolerate, budget, *_loss_patterns(grid, tolerate))
    return _code(grid, _search(grid, goal, start) or start), tolerate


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
    if len(sub_grids(grid, band_of(grid))) > _MOST_SUB_GRIDS:
        return None
    return _search(grid, Goal(losses, 0, np.empty((0, 0), dtype=np.int64), np.empty(0)), None)


def _search(grid: Grid, goal: Goal, start: Table | None) -> Table | None:
    """The best periods of several runs from `start`, and of a cooler run from the best of them."""
    layout, work = layout_of(grid), workspace(grid)
    first = np.ones_like(layout.rows) if start is None else np.array(start)
    search = Search(first.copy(), first.copy(), first.copy(), np.zeros(1, dtype=np.int64))
    # Few and short periods are soon exhausted.
    bits = sum(int(rows).bit_length() - 1 for rows in layout.rows.flat)
    steps = min(_MOST_STEPS, 4000 * bits**2 + 1000)
    best, lowest = None, math.inf
    for run in range(_RESTARTS + 1):
        last = run == _RESTARTS
        search.trial[:] = best if last and best is not None else first
        value = anneal(layout, work, search, goal, steps // _RESTARTS, _COOL if last else _HOT)
        if value < lowest:
            best, lowest = search.best.tolist(), value
    return best
