"""What the observer believes about motion and faults: parameters, never outcomes."""

import math
from dataclasses import dataclass
from typing import Literal, TypeVar

from codes import Code
from simulator import limits
from simulator.scenario.rules import most_objects
from simulator.scenario.schema import Settings, Spell

Value = TypeVar("Value")

# A recording with several tracks at once says nothing of its traffic to the observer.
_REPLAY_ARRIVAL_RATE, _REPLAY_STAY, _REPLAY_SLOTS = 0.05, 100.0, 8


@dataclass(frozen=True)
class Assumptions:
    decoder: Literal["snapshot", "filter", "smoother"]
    hypotheses: int
    motion: Literal["jump", "walk", "gaussian"]
    speed: float
    leap: float
    erasure: float
    missing: int
    dead: float
    stuck: float
    misread: float
    count: int
    """The objects at the start."""
    slots: int
    arrival_rate: float
    leave_chance: float

    @property
    def loss(self) -> float:
        return 1 - (1 - self.erasure) * (1 - self.dead)

    @property
    def clean(self) -> bool:
        """Whether an observation is always a subset of the colors that the objects light."""
        return not (self.stuck or self.misread)

    @property
    def lone(self) -> bool:
        return self.slots == self.count == 1 and not (self.arrival_rate or self.leave_chance)


def assume(
    settings: Settings, code: Code, frames: int, recorded_crowd: bool = False
) -> Assumptions:
    """The scenario's parameters, except where its observer settings say otherwise."""
    given, objects, faults = settings.observer, settings.objects, settings.faults
    motion: Literal["jump", "walk", "gaussian"] = "gaussian"
    if objects.motion in ("jump", "walk") and given.speed is None:
        motion = "jump" if objects.motion == "jump" else "walk"
    speed = 1.0
    if objects.motion == "waypoint":
        speed = (objects.speed[0] + objects.speed[-1]) / 2 / math.sqrt(code.grid.ndim)
    count = 0 if recorded_crowd else objects.count
    rate = _or(given.arrival_rate, _REPLAY_ARRIVAL_RATE if recorded_crowd else objects.arrival_rate)
    stay = _or(given.mean_stay, _REPLAY_STAY if recorded_crowd else objects.mean_stay)
    roomy = max(min(_REPLAY_SLOTS, limits.MAX_TRACKED_LEDS // code.grid.volume), count)
    slots = _or(given.max_count, most_objects(settings) if objects.arrival_rate else roomy)
    slots = slots if rate else max(count, 1)
    exact_motion = motion == objects.motion and slots == 1
    return Assumptions(
        decoder=given.decoder,
        hypotheses=_or(given.hypotheses, 1024 if slots == 1 else 256),
        motion=_or(given.motion, motion),
        speed=_or(given.speed, speed),
        leap=_or(given.leap, 1e-6 if exact_motion else 1e-4),
        erasure=_or(given.erasure, faults.erasure),
        missing=_or(given.missing, faults.missing),
        dead=_or(given.dead, _average_dead_share(settings, code, frames)),
        stuck=_or(given.stuck, faults.stuck),
        misread=_or(given.misread, faults.misread_chance(code.n_colors)),
        count=count,
        slots=slots,
        arrival_rate=rate,
        leave_chance=-math.expm1(-1 / stay) if stay else 0.0,
    )


def _or(given: Value | None, default: Value) -> Value:
    return default if given is None else given


def _average_dead_share(settings: Settings, code: Code, frames: int) -> float:
    """Every lasting fault, as one chance that an LED is out, averaged over the trial."""
    faults, n_sensors = settings.faults, code.grid.n_sensors

    def share_of_time(spell: Spell) -> float:
        return max(min(spell.duration or math.inf, frames - spell.start), 0) / frames

    working = 1 - faults.dead
    if faults.lifetime:
        scale = faults.lifetime / math.gamma(1 + 1 / faults.lifetime_shape)
        ages = (min(frames * (step + 0.5) / 32 / scale, 1e3) for step in range(32))
        alive = sum(math.exp(-(age**faults.lifetime_shape)) for age in ages) / 32
        if faults.repair_time:
            unqueued = faults.lifetime / (faults.lifetime + faults.repair_time)
            kept_by_crew = faults.crew * faults.lifetime / faults.repair_time / n_sensors
            alive = max(alive, min(unqueued, kept_by_crew))
        working *= alive
    if faults.outage:
        working *= 1 - share_of_time(faults.outage) * math.prod(faults.outage.size) / n_sensors
    if faults.color_loss:
        working *= 1 - share_of_time(faults.color_loss) / code.n_colors
    return 1 - working
