"""The observer's assumptions as tables for its kernels."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes import Grid
from codes.arrays import Floats, Ints
from simulator.models.law import Law
from simulator.observer.assumptions import Assumptions

# What the assumptions rule out is merely very unlikely, so some hypothesis always survives.
_STRAY_SYMBOL, _ODD_LOSS = 1e-30, 1e-9


class Model(NamedTuple):
    extent: Ints
    n_positions: int
    volume: int
    n_colors: int
    arrival_rate: float
    log_start: Floats  # by the number of objects
    log_subset: Floats  # [lit, seen]: the chance of one particular subset of the lit LEDs
    missing: int
    misread: float
    log_stray: float  # the density of a symbol that no object explains
    any_color: float  # the chance that an LED of a lost object shows a given color
    clean: bool
    cap: int


@lru_cache(maxsize=16)
def build_model(assumed: Assumptions, grid: Grid, law: Law) -> Model:
    """The search takes a misread color to be a neighbor, and one from farther off to be a stray."""
    n_colors, confusion = law.n_colors, np.ones(1) if law.confusion is None else law.confusion
    misread, far = float(confusion[1:].sum()), float(confusion[2:-1].sum())
    stuck_leds = assumed.stuck * grid.n_installed
    # As if there were just enough colors to give every position a word of its own.
    palette = math.exp((math.log(grid.n_positions) + math.lgamma(grid.volume + 1)) / grid.volume)
    return Model(
        extent=np.array(grid.extent),
        n_positions=grid.n_positions,
        volume=grid.volume,
        n_colors=n_colors,
        arrival_rate=float(assumed.arrival_rate),
        log_start=_log_start(assumed),
        log_subset=_log_subset(assumed, grid.volume, stuck_leds),
        missing=assumed.missing,
        misread=min(misread, 1 - _ODD_LOSS),
        log_stray=math.log(max(min(stuck_leds / n_colors + far, 1), _STRAY_SYMBOL)),
        any_color=1 / min(palette, n_colors),
        clean=assumed.clean,
        cap=assumed.hypotheses,
    )


def _log_start(assumed: Assumptions) -> Floats:
    """The known count, or among arrivals the long-run distribution."""
    counts = np.arange(assumed.slots + 1)
    if not (assumed.arrival_rate or assumed.leave_chance):
        return np.where(counts == assumed.count, 0.0, -np.inf)
    if not (assumed.arrival_rate and assumed.leave_chance):
        return np.zeros(len(counts))
    load = assumed.arrival_rate / assumed.leave_chance
    return np.array([count * math.log(load) - math.lgamma(count + 1) for count in counts])


def _log_subset(assumed: Assumptions, volume: int, stuck_leds: float) -> Floats:
    most, loss, missing = assumed.slots * volume, assumed.loss, assumed.missing
    if stuck_leds:
        # The missing symbols are shared with the stuck LEDs, so their number is not fixed.
        loss, missing = 1 - (1 - loss) * max(1 - missing / (most + stuck_leds), 0), 0
    loss = min(max(loss, _ODD_LOSS), 1 - _ODD_LOSS)
    log_factorial = np.array([math.lgamma(n + 1) for n in range(most + 1)])
    lit, seen = np.ogrid[: most + 1, : most + 1]
    lost = np.maximum(lit - seen, 0)
    erased: Floats = seen * math.log1p(-loss) + lost * math.log(loss)
    if not missing:
        return erased
    log_ways = log_factorial[lit] - log_factorial[seen] - log_factorial[lost]
    before = np.where(seen <= lit, erased + log_ways, -np.inf)
    after = np.full_like(before, -np.inf)
    after[:, 0] = np.logaddexp.reduce(before[:, : missing + 1], axis=1)
    after[:, 1 : max(most + 1 - missing, 1)] = before[:, missing + 1 :]
    both: Floats = np.logaddexp(after - log_ways, erased + math.log(_ODD_LOSS))
    return both
