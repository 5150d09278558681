"""Searching for the periods of a residue code, by threshold accepting.

A move changes a few periods. It is kept if the code still survives its losses, and the objective
grows by less than a random share of itself, which shrinks as the work is spent. The objective is
the number of colors or, within a budget of them, the chance of a wrong position.

Random numbers come from a counter and work is counted in steps, so a request always gives the
same periods.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Floats, Ints
from codes.constructions.braids.separation import Layout, Workspace, distinct_share, separates
from codes.kernels.compiled import inner_kernel, kernel
from codes.kernels.integers import scramble, split
from codes.limits import MAX_COLORS

_EVERY_AXIS = -1
# Among codes that fail about equally often, the one with fewer colors wins.
_PRICE_OF_BUDGET = 1e-3
# A run may pass through codes over the budget, at this power of their ratio to it.
_PENALTY = 4


class Goal(NamedTuple):
    """Survive `losses` with the fewest colors or, if `budget` is not 0, fail least within it."""

    losses: int
    budget: int
    patterns: Ints  # (patterns, volume): the sub-grids seen, and -1 for each that is lost
    chances: Floats  # of each pattern


class Search(NamedTuple):
    """Tables of periods, each (ndim, sub-grids), and how many random numbers have been drawn."""

    current: Ints
    trial: Ints
    best: Ints
    draws: Ints  # (1,)


@inner_kernel
def _below(search: Search, bound: int) -> int:
    search.draws[0] += 1
    return split(np.int64(scramble(search.draws[0]) >> np.uint64(1)), bound)[1]  # type: ignore[arg-type]


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    for at in range(source.size):
        target.flat[at] = source.flat[at]


@inner_kernel
def _palette(periods: Ints, sub_grid: int) -> float:
    colors = 1.0
    for axis in range(len(periods)):
        colors *= periods[axis, sub_grid]
    return colors


@inner_kernel
def _colors(periods: Ints) -> float:
    colors = 0.0
    for sub_grid in range(periods.shape[1]):
        colors += _palette(periods, sub_grid)
    return colors


@inner_kernel
def _lengthen(layout: Layout, search: Search, test: int) -> bool:
    """Raise the period of a cheap sub-grid in a test's block; False if all are at their longest."""
    axis, block, periods = layout.block_axis[test], layout.blocks[test], search.trial
    chosen, least = -1, np.inf
    for member in block:
        if periods[axis, member] < min(layout.rows[axis, member], MAX_COLORS):
            # Coprime periods are scarce among small numbers, so few long ones beat many short.
            price = _palette(periods, member) / (1 + (periods[axis, member] > 1))
            price *= 16 + _below(search, 16)
            if price < least:
                chosen, least = member, price
    if chosen >= 0:
        longer = periods[axis, chosen] + 1 + _below(search, 1 + periods[axis, chosen] // 4)
        periods[axis, chosen] = min(longer, layout.rows[axis, chosen], MAX_COLORS)
    return chosen >= 0


@inner_kernel
def _grow(layout: Layout, work: Workspace, search: Search, losses: int, steps: int) -> bool:
    """Lengthen the trial's periods until every test passes, more boldly as `steps` are spent."""
    passed = test = 0
    while passed < len(layout.blocks):
        passed += 1
        if not separates(layout, work, search.trial, test, losses):
            passed = 0
            if not _lengthen(layout, search, test):
                return False
            for _ in range(min(8 * work.steps[0] // steps, layout.blocks.shape[1])):
                _lengthen(layout, search, test)
        test = (test + 1) % len(layout.blocks)
    return True


@inner_kernel
def _nearby(search: Search, period: int) -> int:
    """Another period; near ones are likelier, at every scale."""
    reach = max(period >> _below(search, 8), 3)
    return max(period - reach + _below(search, 2 * reach + 1), 1)


@inner_kernel
def _small_factor(search: Search, number: int) -> int:
    """A divisor above 1 if a few tries find one, else the number itself."""
    first = 2 + _below(search, 4) * _below(search, 4)
    for factor in range(first, min(number, first + 12)):
        if split(number, factor)[1] == 0:
            return factor
    return number


@inner_kernel
def _move(layout: Layout, search: Search, one: int, other: int) -> int:
    """Change the periods of two sub-grids in the trial; return the axes touched, as bits."""
    periods = search.trial
    axis, kind = _below(search, len(periods)), _below(search, 10)
    p, q = periods[axis, one], periods[axis, other]
    if kind == 0:
        for axis in range(len(periods)):
            p, q = periods[axis, one], periods[axis, other]
            periods[axis, one] = min(q, layout.rows[axis, one])
            periods[axis, other] = min(p, layout.rows[axis, other])
        return _EVERY_AXIS
    if kind == 1:
        p, q = q, p
    elif kind == 2:
        factor = _small_factor(search, p)
        p, q = p // factor, q * factor
    elif kind == 3:
        p //= _small_factor(search, p)
    elif kind == 4:
        p = q if _below(search, 2) else p * _small_factor(search, layout.rows[axis, one])
    elif kind < 8:
        changed = _nearby(search, p)
        p, q = changed, max(p * q // changed + _below(search, 3), 1)
    else:
        p = _nearby(search, p)
    periods[axis, other] = min(q, layout.rows[axis, other], MAX_COLORS)
    periods[axis, one] = min(max(p, 1), layout.rows[axis, one], MAX_COLORS)
    return 1 << axis


@inner_kernel
def _objective(
    layout: Layout, work: Workspace, periods: Ints, goal: Goal, axes: int, limit: float
) -> float:
    """The objective, or infinity if it is above `limit` or a test on one of `axes` fails."""
    colors = _colors(periods)
    work.steps[0] += 8 + periods.size // 4
    if colors > (1.25 * goal.budget or limit):
        return np.inf
    for test in range(len(layout.blocks)):
        touched = axes >> layout.block_axis[test] & 1
        if touched and not separates(layout, work, periods, test, goal.losses):
            return np.inf
    if not goal.budget:
        return colors
    wrong, markup = 1e-12, 1 + _PRICE_OF_BUDGET * colors / goal.budget
    markup *= max(colors / goal.budget, 1.0) ** _PENALTY
    for pattern in range(len(goal.patterns)):
        right = 1.0
        for axis in range(len(periods)):
            right *= distinct_share(layout, work, periods, axis, goal.patterns[pattern])
        wrong += goal.chances[pattern] * (1 - right)
        if wrong * markup > limit:
            return np.inf
    return wrong * markup


@kernel
def anneal(
    layout: Layout, work: Workspace, search: Search, goal: Goal, steps: int, temperature: float
) -> float:
    """Improve on `search.trial`, first lengthening its periods if it does not survive the losses.

    Leaves the result in `search.best` and returns its objective, or infinity if there is none.
    """
    work.steps[0] = 0
    if not _grow(layout, work, search, goal.losses, steps):
        return np.inf
    value = lowest = _objective(layout, work, search.trial, goal, 0, np.inf)
    _copy(search.trial, search.current)
    _copy(search.trial, search.best)
    work.steps[0], count = 0, search.trial.shape[1]
    while work.steps[0] < steps:
        axes, one, other = 0, _below(search, count), _below(search, count)
        for _ in range(1 + _below(search, 3)):
            axes |= _move(layout, search, one, other)
            one, other = other, one if _below(search, 2) else _below(search, count)
        left = 1 - work.steps[0] / steps
        limit = value * (1 + temperature * left * _below(search, 1024) / 1024)
        same = True
        for at in range(search.trial.size):
            same &= search.trial.flat[at] == search.current.flat[at]
        work.steps[0] += 8
        tried = np.inf if same else _objective(layout, work, search.trial, goal, axes, limit)
        if tried > limit:
            _copy(search.current, search.trial)
            continue
        value = tried
        _copy(search.trial, search.current)
        if value < lowest and _colors(search.trial) <= (goal.budget or np.inf):
            lowest = value
            _copy(search.trial, search.best)
    return lowest
