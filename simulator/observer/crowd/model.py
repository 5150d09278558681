"""The observer's assumptions as tables for its kernels."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes import Grid
from codes.arrays import Floats, Ints
from codes.grid import lattice
from simulator.observer.assumptions import Assumptions
from simulator.scenario.rules import SettingError

MAX_MOVES = 100_000
# What the assumptions rule out is merely very unlikely, so some hypothesis always survives.
_STRAY_SYMBOL, _ODD_LOSS = 1e-30, 1e-9
_NEGLIGIBLE_STEP = 1e-4
_OTHER_START = 1e-3
# Enough to hold a still object, and too little for stuck LEDs to outweigh a moving one.
_STANDING = 3.0


class Model(NamedTuple):
    extent: Ints
    cyclic: bool
    n_positions: int
    volume: int
    n_colors: int
    # Motion
    steps: Floats  # the chance of -radius..radius on one axis
    moves: Ints
    log_moves: Floats
    leap: float
    leave_chance: float
    arrival_rate: float
    log_start: Floats  # by the number of objects
    memoryless: bool
    # Observation
    log_subset: Floats  # [lit, seen]: the chance of one particular subset of the lit LEDs
    missing: int
    misread: float
    log_standing: float  # the favor for an LED whose color seems stuck: its object may stand still
    log_stray: float  # the density of a symbol that no object explains
    any_color: float  # the chance that an LED of a lost object shows a given color
    clean: bool
    # Pruning
    lone: bool
    cap: int
    log_negligible: float


@lru_cache(maxsize=16)
def build_model(assumed: Assumptions, grid: Grid, n_colors: int) -> Model:
    memoryless = assumed.decoder == "snapshot"
    leap = 1.0 if assumed.motion == "jump" or memoryless else assumed.leap
    steps = np.ones(1) if leap == 1 else _steps(assumed, grid)
    indices = lattice((len(steps),) * grid.ndim)
    stuck_leds = assumed.stuck * grid.n_sensors
    # As if there were just enough colors to give every position a word of its own.
    palette = math.exp((math.log(grid.n_positions) + math.lgamma(grid.volume + 1)) / grid.volume)
    return Model(
        extent=np.array(grid.extent),
        cyclic=grid.cyclic,
        n_positions=grid.n_positions,
        volume=grid.volume,
        n_colors=n_colors,
        steps=steps,
        moves=indices - len(steps) // 2,
        log_moves=np.log(steps)[indices].sum(axis=1),
        leap=float(leap),
        leave_chance=float(assumed.leave_chance),
        arrival_rate=float(assumed.arrival_rate),
        log_start=_log_start(assumed),
        memoryless=memoryless,
        log_subset=_log_subset(assumed, grid.volume, stuck_leds),
        missing=assumed.missing,
        log_standing=math.log(min(max(1 / max(assumed.loss, _ODD_LOSS) - 1, 1), _STANDING)),
        misread=min(float(assumed.misread), 1 - _ODD_LOSS),
        log_stray=math.log(max(min(stuck_leds / n_colors, 1), _STRAY_SYMBOL)),
        any_color=1 / min(palette, n_colors),
        clean=assumed.clean,
        lone=assumed.lone,
        cap=assumed.hypotheses,
        log_negligible=math.log(1e-9 if assumed.slots == 1 else 1e-7),
    )


def _steps(assumed: Assumptions, grid: Grid) -> Floats:
    if assumed.motion == "walk":
        return np.full(3, 1 / 3)
    spread = max(assumed.speed, 0.01)
    radius = math.ceil(3.5 * spread)
    if (2 * radius + 1) ** grid.ndim > MAX_MOVES:
        raise SettingError(
            f"of {assumed.speed:g} cells a frame means more than {MAX_MOVES:,} possible moves; "
            'lower it, or set observer.motion = "jump"',
            "observer.speed",
        )

    def ramp(x: float) -> float:
        """The twice integrated Gaussian: an object starts anywhere in its cell."""
        z = x / spread / math.sqrt(2)
        return x * math.erfc(-z) / 2 + spread * math.exp(-z * z) / math.sqrt(2 * math.pi)

    outward = np.array([ramp(1 - d) - 2 * ramp(-d) + ramp(-1 - d) for d in range(radius + 1)])
    outward = outward[outward > _NEGLIGIBLE_STEP * outward[0]]
    steps: Floats = np.concatenate((outward[:0:-1], outward))
    return steps / float(steps.sum())


def _log_start(assumed: Assumptions) -> Floats:
    """The known count, or for a single frame among arrivals the long-run distribution."""
    counts = np.arange(assumed.slots + 1)
    if assumed.decoder != "snapshot" or not (assumed.arrival_rate or assumed.leave_chance):
        # Where objects arrive, more than expected may be there already.
        other = math.log(_OTHER_START) if assumed.arrival_rate else -np.inf
        return np.where(counts == assumed.count, 0.0, other)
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
