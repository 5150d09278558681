"""1-D unitary braid codes that keep resolution E when any E symbols are missing."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from codes.code import require_few_colors
from codes.constructions.braids.line import LineBraid
from codes.constructions.braids.periods import coprime_run, covers, prime_powers, small_divisors
from codes.errors import InputError, NoCodeError
from codes.grid import Grid

_MAX_LOSS_PATTERNS = 5000


def tolerant_line(grid: Grid, missing: int) -> LineBraid:
    """The cheapest plan that passes an exact check.

    Every m - E of the periods must have an lcm that spans the line. That suffices on a flat
    grid; on a cyclic one the seam can still spoil a plan, and a larger g cures it.
    """
    side, width = grid.size[0], grid.volume
    if not 0 < missing < width:
        raise InputError(f"tolerate must be below the block's volume, {width}, got {missing}")
    if math.comb(width, missing) > _MAX_LOSS_PATTERNS:
        raise InputError(
            f"tolerate {missing} with block {width} means checking more than "
            f"{_MAX_LOSS_PATTERNS:,} patterns of loss; use a smaller block or tolerance"
        )
    for periods in sorted(set(_plans(side, width, missing)), key=lambda plan: (sum(plan), plan)):
        require_few_colors(sum(periods))
        code = LineBraid(grid, [1] * width, [np.arange(period) for period in periods])
        if _keeps_resolution(code, missing):
            code.guarantee = (
                f"With any {missing} of {width} symbols missing, "
                f"the positions that fit are at most {missing} apart."
            )
            return code
    raise NoCodeError(f"no braid code on the {grid} keeps resolution {missing}; try a search")


def _plans(side: int, width: int, missing: int) -> Iterator[tuple[int, ...]]:
    blocks, kept = -(-side // width), width - missing
    yield (max(blocks, 2),) * width
    for g in range(2, 8):
        need = -(-blocks // g)
        choices = [*covers(need, width, 24)]
        for parts in choices:
            yield _replicated(parts, g, width, missing)
        root = round(need ** (1 / kept))
        for start in range(max(root - 3 * kept, 1), root + 6):
            run = coprime_run(start, width)
            if math.prod(run[:kept]) >= need and math.prod(run) * g * width < 2**62:
                yield tuple(g * q for q in run)
    if side % width == 0 and blocks > 1:
        for g in small_divisors(blocks):
            yield _replicated(prime_powers(blocks // g), g, width, missing)


def _replicated(parts: tuple[int, ...], g: int, width: int, missing: int) -> tuple[int, ...]:
    """Periods in which each part stands E + 1 times, so that no E losses remove it."""
    periods = [g] * width
    for part in sorted(parts, reverse=True):
        periods.sort()
        periods[: missing + 1] = [period * part for period in periods[: missing + 1]]
    return tuple(sorted(periods))


def _keeps_resolution(code: LineBraid, missing: int) -> bool:
    grid, probes = code.grid, code.probes()
    kept = list(itertools.combinations(range(grid.volume), grid.volume - missing))
    remnants = code.encode(probes)[:, kept].reshape(-1, grid.volume - missing)
    counts = code.decode(remnants).candidates
    if counts.max() > 2 * missing + 1 or code.collisions_by_argument():
        return False
    for remnant, count in zip(remnants[counts > 1], counts[counts > 1], strict=True):
        fits = code.list_fits(remnant, count)[:, None]
        if grid.distance(fits[:, None], fits).max() > missing:
            return False
    return True
