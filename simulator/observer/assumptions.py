"""What the observer believes about motion and faults: parameters, never outcomes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

from codes import Code
from simulator import limits
from simulator.models.channel import Channel
from simulator.models.motion import Brownian, Jump, Motion, Steps, Walk
from simulator.models.sensing import Sensing, sensing_of
from simulator.models.waypoints import Waypoints
from simulator.scenario.rules import SettingError, most_objects
from simulator.scenario.schema import Settings, Spell

Value = TypeVar("Value")

# A recording with several tracks at once says nothing of its traffic to the observer.
_REPLAY_ARRIVAL_RATE, _REPLAY_STAY = 0.05, 100.0
# A snapshot searches jointly over all its slots. A tracker pays only for the objects present.
_SNAPSHOT_SLOTS = 8
MAX_MOVES = 100_000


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
    hue_noise: float = 0.0
    range: tuple[float, ...] | None = None
    may_exit: bool = False
    """Whether an object can step off the grid, and come back."""
    learn: bool = False
    wear: float = 0.0
    """The chances in a frame that a good LED fails, and that a failed one is mended."""
    repair: float = 0.0

    @cached_property
    def channel(self) -> Channel:
        names = "stuck", "dead", "erasure", "missing", "misread", "hue_noise"
        return Channel.of(**{name: getattr(self, name) for name in names})

    def sensing(self, code: Code) -> Sensing:
        return sensing_of(code, self.range)

    def steps(self, code: Code) -> Steps:
        """The motion of one object that is present. A snapshot has no past, so its objects jump."""
        space = self.sensing(code).space
        models: dict[str, Motion] = {
            "jump": Jump(),
            "walk": Walk(),
            "gaussian": Brownian(self.speed),
        }
        return models[self.motion].steps(space, 1.0 if self.decoder == "snapshot" else self.leap)

    def check(self, code: Code) -> None:
        """Refuse what no observer can follow on this code's grid."""
        grid, space = code.grid, self.sensing(code).space
        if self.range and self.slots > 1:
            cause = (
                "cannot be used with several objects at once (objects.count, arrivals or a crowd)"
            )
            raise SettingError(cause, "sensors.range")
        if self.range and min(grid.size) <= (2 * self.range[-1] if grid.cyclic else 1):
            cause = (
                "must be below half of grid.size on a cyclic grid, and needs 2 sensors on each axis"
            )
            raise SettingError(cause, "sensors.range")
        if self.range and grid.floor and min(grid.block) < 2:
            raise SettingError("needs a grid.block of 2 or more on a floor", "sensors.range")
        if space.box_places > 2**62:
            raise SettingError("needs a smaller grid.size: its places pass 2^62", "sensors.range")
        if (stuck := self.stuck * grid.n_installed) > limits.MAX_STUCK_LEDS:
            cause = f"means about {stuck:,.0f} LEDs; the limit is {limits.MAX_STUCK_LEDS:,}"
            raise SettingError(cause, "observer.stuck")
        moves = (2 * Brownian(self.speed).radius(space.fine) + 1) ** grid.ndim
        steps = self.motion == "gaussian" and self.decoder != "snapshot" and self.leap < 1
        if steps and moves > MAX_MOVES:
            raise SettingError(
                f"of {self.speed:g} cells a frame means more than {MAX_MOVES:,} possible moves; "
                'lower it, or set observer.motion = "jump"',
                "observer.speed",
            )

    @property
    def loss(self) -> float:
        return 1 - (1 - self.erasure) * (1 - self.dead)

    @property
    def clean(self) -> bool:
        """Whether an observation is always a subset of the colors that the objects light."""
        return not (self.stuck or self.misread or self.hue_noise)

    @property
    def closed(self) -> bool:
        """Whether the number of objects on the grid is always `count`."""
        return not (self.arrival_rate or self.leave_chance or self.may_exit)

    @property
    def lone(self) -> bool:
        """Whether there is one object from the first frame to the last, on the grid or off it."""
        return self.slots == self.count == 1 and not (self.arrival_rate or self.leave_chance)


def assume(
    settings: Settings,
    code: Code,
    frames: int,
    recorded_crowd: bool = False,
    may_exit: bool = False,
) -> Assumptions:
    """The scenario's parameters, except where its observer settings say otherwise.

    `frames` is a trial's length, `recorded_crowd` whether a replay has several tracks at once, and
    `may_exit` whether objects can leave the grid.
    """
    given, objects, faults = settings.observer, settings.objects, settings.faults
    motion: Literal["jump", "walk", "gaussian"] = "gaussian"
    if objects.motion in ("jump", "walk") and given.speed is None:
        motion = "jump" if objects.motion == "jump" else "walk"
    speed = 1.0
    if objects.motion == "waypoint":
        speed = Waypoints(objects.speed, objects.pause).approximation(code.grid.ndim).speed
    if objects.motion == "brownian":
        speed = objects.speed[0]
    count = 0 if recorded_crowd else objects.count
    rate = _or(given.arrival_rate, _REPLAY_ARRIVAL_RATE if recorded_crowd else objects.arrival_rate)
    stay = _or(given.mean_stay, _REPLAY_STAY if recorded_crowd else objects.mean_stay)
    most = _SNAPSHOT_SLOTS if given.decoder == "snapshot" else limits.MAX_OBJECTS
    roomy = max(min(most, limits.MAX_TRACKED_LEDS // code.grid.volume), count)
    slots = _or(given.max_count, most_objects(settings) if objects.arrival_rate else roomy)
    slots = slots if rate else max(count, 1)
    exact_motion = motion == objects.motion and slots == 1
    hypotheses = 256 if slots > 1 else 1024 if settings.sensors.range is None else 4096
    return Assumptions(
        decoder=given.decoder,
        hypotheses=_or(given.hypotheses, hypotheses),
        motion=_or(given.motion, motion),
        speed=_or(given.speed, speed),
        leap=_or(given.leap, 1e-6 if exact_motion else 1e-4),
        erasure=_or(given.erasure, faults.erasure),
        missing=_or(given.missing, faults.missing),
        dead=_or(given.dead, _average_dead_share(settings, code, frames)),
        stuck=_or(given.stuck, faults.stuck),
        misread=_or(given.misread, faults.misread),
        count=count,
        slots=slots,
        arrival_rate=rate,
        leave_chance=-math.expm1(-1 / stay) if stay else 0.0,
        hue_noise=_or(given.hue_noise, faults.hue_noise if given.misread is None else 0.0),
        range=settings.sensors.range,
        may_exit=may_exit,
        learn=given.learn,
        wear=1 / faults.lifetime if given.learn and faults.lifetime else 0.0,
        repair=1 / faults.repair_time if given.learn and faults.repair_time else 0.0,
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
