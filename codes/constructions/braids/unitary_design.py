"""Parameters and seam repairs that give a unitary braid code the fewest colors we can find."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from typing import NamedTuple

from codes.code import require_few_colors
from codes.constructions.braids.band import Band, leftover_rows, with_band
from codes.constructions.braids.periods import Part, assign, covers, prime_powers, small_divisors
from codes.constructions.braids.residue_code import Table, UnitaryBraid, sub_grids
from codes.errors import InputError
from codes.grid import Grid
from codes.verification import verify

_PLANS_BUILT, _FEW_POSITIONS = 8, 2**12


class AxisChoice(NamedTuple):
    g: int
    parts: tuple[int, ...]  # coprime; their product is the lcm of the q's


def cheapest_unitary(grid: Grid, g: Sequence[int] | None = None) -> UnitaryBraid:
    """The best code among the most promising plans. It may collide only on a cramped grid."""
    require_few_colors(grid.lower_bound)
    plans = []
    for band in _bands(grid):
        for chosen_g, q in _plans(grid, g, band):
            # On the longest sides a band's periods can overflow. The plans without one remain.
            with suppress(InputError) if any(band) else nullcontext():
                plans.append(with_band(grid, chosen_g, q, band))
    return _cheapest_repair(plans)


def repaired_unitary(grid: Grid, g: Sequence[int], q: Table) -> UnitaryBraid:
    """The code with given parameters, and the cheapest repair of the seam that it needs."""
    plain = UnitaryBraid(grid, g, q, [False] * grid.ndim, [[]] * grid.ndim)
    for axis, (side, width) in enumerate(zip(grid.size, grid.block, strict=True)):
        if g[axis] * math.lcm(*q[axis]) < side // width:
            return plain  # It repeats within the grid, which no work on the seam mends.
    return _cheapest_repair([with_band(grid, g, q, band) for band in _bands(grid)])


def _cheapest_repair(plans: list[UnitaryBraid]) -> UnitaryBraid:
    plans.sort(key=lambda plan: plan.n_colors)
    require_few_colors(plans[0].n_colors)
    best = None
    for plan in plans:
        if best is not None and plan.n_colors >= best.n_colors:
            break
        code = _with_marks(plan)
        if code is not None and (best is None or code.n_colors < best.n_colors):
            best = code
    return best or plans[0]


def _bands(grid: Grid) -> list[Band]:
    """Which ragged axes get a band: every choice if they are few, else none or all."""
    choices = [
        (False, True) if leftover_rows(grid, axis) else (False,) for axis in range(grid.ndim)
    ]
    bands = list(itertools.product(*choices))
    return bands if len(bands) <= 8 else [bands[0], bands[-1]]


def _in_every_block(grid: Grid, band: Band, classes: tuple[int, ...], axis: int) -> bool:
    """Whether a sub-grid survives the plainly cut seams of the axes other than `axis`."""
    return all(
        other == axis or band[other] or not 0 < leftover_rows(grid, other) <= classes[other]
        for other in range(grid.ndim)
    )


def _axis_choices(grid: Grid, axis: int, g: int | None) -> list[AxisChoice]:
    width = grid.block[axis]
    blocks = grid.size[axis] // width
    most = 40 if grid.volume <= 32 else 10
    tried = [g] if g else [2, 3] if width > 1 else [1]
    choices = [
        AxisChoice(factor, parts)
        for factor in tried
        for parts in covers(-(-blocks // factor), grid.volume, most if factor < 3 or g else 6)
    ]
    if not g and width > 1 and blocks > 1:
        choices += [AxisChoice(d, prime_powers(blocks // d)) for d in small_divisors(blocks)]
    # Standard sizes come first, so that they win ties: they need no repair.
    return sorted(dict.fromkeys(choices), key=lambda c: c.g * math.prod(c.parts) != blocks)


def _plans(grid: Grid, g: Sequence[int] | None, band: Band) -> Iterator[tuple[list[int], Table]]:
    """The best few (g, q) for the regular sub-grids, by coordinate descent over the axes."""
    axes, regular = range(grid.ndim), sub_grids(grid, [False] * grid.ndim)
    choices = [_axis_choices(grid, axis, g[axis] if g else None) for axis in axes]
    order = list(range(grid.volume))
    if any(band):
        # Along the diagonals, so that a block which lacks a row of sub-grids lacks few periods.
        order.sort(key=lambda n: [(regular[n][a] - regular[n][0]) % grid.block[a] for a in axes])
    allowed = [[n for n in order if _in_every_block(grid, band, regular[n], axis)] for axis in axes]
    for axis in axes[1::2]:
        allowed[axis].reverse()  # Axes fill from opposite ends, as in the paper's figure.
    assigned: dict[tuple[AxisChoice, ...], tuple[float, list[int]]] = {}

    def cost(plan: tuple[AxisChoice, ...]) -> float:
        if plan not in assigned:
            parts = [Part(value, allowed[axis]) for axis in axes for value in plan[axis].parts]
            total, places = assign(parts, grid.volume)
            assigned[plan] = total * math.prod(choice.g for choice in plan), places
        return assigned[plan][0]

    smoothest = tuple(min(options, key=lambda c: c.g * sum(c.parts)) for options in choices)
    standard = [
        [c for c in choices[a] if c.g * math.prod(c.parts) * grid.block[a] == grid.size[a]]
        for a in axes
    ]
    unrepaired = tuple((standard[axis] or choices[axis])[0] for axis in axes)
    for plan in (unrepaired, smoothest):
        for axis in [*axes, *axes]:
            plan = min(((*plan[:axis], c, *plan[axis + 1 :]) for c in choices[axis]), key=cost)
    cost(unrepaired)
    for plan in dict.fromkeys([*sorted(assigned, key=cost)[:_PLANS_BUILT], unrepaired]):
        q, places = [[1] * grid.volume for _ in axes], iter(assigned[plan][1])
        for axis in axes:
            for value in plan[axis].parts:
                q[axis][next(places)] *= value
        yield [choice.g for choice in plan], q


def _with_marks(plan: UnitaryBraid) -> UnitaryBraid | None:
    """Mark the last row of each colliding axis or, if that is too little, its last block."""
    grid, code = plan.grid, plan
    if grid.n_positions <= _FEW_POSITIONS and verify(plan).distinguishable:
        return plan  # That spares compiling the decoder, which the argument below uses.
    marked_rows = [0] * grid.ndim
    while collisions := code.collisions_by_argument():
        first, second = collisions[0]
        for axis in range(grid.ndim):
            if first[axis] != second[axis]:
                width = grid.block[axis]
                if not grid.cyclic or leftover_rows(grid, axis) or marked_rows[axis] == width:
                    return None
                marked_rows[axis] = width if marked_rows[axis] else 1
        marks = [_marks(plan, axis, rows) for axis, rows in enumerate(marked_rows)]
        code = UnitaryBraid(grid, plan.g, plan.q, plan.band, marks)
    return code


def _marks(plan: UnitaryBraid, axis: int, rows: int) -> list[int]:
    """For each of the last `rows` rows, the cheapest sub-grids of which every block holds one."""
    grid, classes = plan.grid, sub_grids(plan.grid, plan.band)
    others = [other for other in range(grid.ndim) if other != axis]
    marks = []
    for residue in range(grid.block[axis] - rows, grid.block[axis]):
        in_row = [number for number, sub_grid in enumerate(classes) if sub_grid[axis] == residue]
        steady = [
            number
            for number in in_row
            if _in_every_block(grid, plan.band, classes[number], axis)
            and all(classes[number][a] < grid.block[a] for a in others)
        ]
        chosen = classes[min(steady, key=lambda n: math.prod(plan.q[a][n] for a in others))]
        marks += [
            number
            for number in in_row
            if all(
                classes[number][a] == chosen[a] or classes[number][a] >= grid.block[a]
                for a in others
            )
        ]
    return marks
