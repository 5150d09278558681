"""What must hold between settings."""

from collections.abc import Callable, Collection
from operator import attrgetter
from typing import Any, NamedTuple

from codes.errors import InputError
from codes.grid import by
from simulator import limits
from simulator.scenario.schema import Settings


class SettingError(InputError):
    """A refusal that knows its setting, so that the loader can add the place."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(f"{key} {message}" if key else message)
        self.key = key


def _keys(table: str, names: str) -> tuple[str, ...]:
    return tuple(f"{table}.{name}" for name in names.split())


class Need(NamedTuple):
    """What another setting, the `decider`, must be for some keys to have an effect."""

    decider: str
    wording: str
    holds: Callable[[Any], object]


def _one_of(decider: str, *choices: str) -> Need:
    quoted = " or ".join(f'"{choice}"' for choice in choices)
    return Need(decider, f"{decider} = {quoted}", choices.__contains__)


_NEEDS = {
    _keys("code", "path"): _one_of("code.kind", "file"),
    _keys("code", "g q sub_blocks c generators"): _one_of("code.kind", "braid"),
    _keys("code", "colors effort seed"): _one_of("code.kind", "search"),
    _keys("code", "tolerate"): _one_of("code.kind", "search", "braid"),
    _keys("objects", "speed pause"): _one_of("objects.motion", "waypoint"),
    _keys("objects", "path columns one_at_a_time period scale"): _one_of(
        "objects.motion", "replay"
    ),
    _keys("objects", "arrival_rate mean_stay"): Need(
        "objects.motion", "an objects.motion other than replay", lambda motion: motion != "replay"
    ),
    _keys("objects", "max_count"): Need(
        "objects.arrival_rate", "objects.arrival_rate above 0", bool
    ),
    _keys("faults", "lifetime_shape repair_time"): Need("faults.lifetime", "faults.lifetime", bool),
    _keys("faults", "crew"): Need("faults.repair_time", "faults.repair_time", bool),
    _keys("observer", "speed"): Need(
        "observer.motion",
        'observer.motion = "gaussian"',
        lambda motion: motion in (None, "gaussian"),
    ),
}


def idle_keys(settings: Settings, given: Collection[str]) -> dict[str, Need]:
    """The given keys that have no effect on these settings, each with what it needs."""
    return {
        key: need
        for keys, need in _NEEDS.items()
        for key in keys
        if key in given and not need.holds(attrgetter(need.decider)(settings))
    }


def check(settings: Settings) -> None:
    """Refuse settings that contradict each other or pass a limit."""
    try:
        grid = settings.grid.build()
    except InputError as error:
        key, _, message = str(error).partition(" ")
        raise SettingError(message, f"grid.{key}") from None
    for name in ("spacing", "origin"):
        if len(getattr(settings.grid, name)) not in (1, grid.ndim):
            raise SettingError(f"must be one number or {grid.ndim}", f"grid.{name}")
    if settings.code.kind == "file" and settings.code.path is None:
        raise SettingError('"file" needs code.path beside it', "code.kind")
    _check_objects(settings)
    _check_faults(settings)


def most_objects(settings: Settings) -> int:
    """How many objects can be there at once, unless a recording decides."""
    objects = settings.objects
    return objects.max_count if objects.arrival_rate else objects.count


def _check_objects(settings: Settings) -> None:
    objects, volume = settings.objects, settings.grid.build().volume
    if objects.motion == "replay" and objects.path is None:
        raise SettingError('"replay" needs objects.path beside it', "objects.motion")
    if objects.motion == "replay" and objects.count != 1:
        raise SettingError("is decided by the recording; leave it out", "objects.count")
    if objects.count == 0 and not objects.arrival_rate:
        raise SettingError("must be at least 1 unless objects arrive, got 0", "objects.count")
    if objects.count > most_objects(settings):
        raise SettingError(f"is above objects.max_count, {objects.max_count}", "objects.count")
    for name in ("speed", "pause"):
        if (span := getattr(objects, name))[0] > span[-1]:
            raise SettingError(f"must be [least, most], got {list(span)}", f"objects.{name}")
    tracked = settings.observer.max_count
    if tracked is not None and tracked < objects.count:
        raise SettingError(f"is below objects.count, {objects.count}", "observer.max_count")
    if (leds := max(most_objects(settings), tracked or 0) * volume) > limits.MAX_TRACKED_LEDS:
        raise SettingError(
            f"means up to {leds:,} lit LEDs; the limit is {limits.MAX_TRACKED_LEDS:,}. "
            "Use fewer objects or a smaller block",
            "observer.max_count" if tracked else "objects.count",
        )


def _check_faults(settings: Settings) -> None:
    faults, grid = settings.faults, settings.grid.build()
    lit = most_objects(settings) * grid.volume
    for table, missing in (("faults", faults.missing), ("observer", settings.observer.missing)):
        if (missing or 0) > lit:
            cause = f"must be at most {lit}, the symbols in a frame, got {missing}"
            raise SettingError(cause, f"{table}.missing")
    if (stuck := faults.stuck * grid.n_sensors) > limits.MAX_STUCK_LEDS:
        raise SettingError(
            f"means about {stuck:,.0f} LEDs lit in every frame; the limit is "
            f"{limits.MAX_STUCK_LEDS:,}. Use a lower chance",
            "faults.stuck",
        )
    if faults.repair_time and grid.n_sensors > limits.MAX_SWITCHED_SENSORS:
        raise SettingError(
            f"needs a grid of at most {limits.MAX_SWITCHED_SENSORS:,} sensors; "
            "use a smaller grid, or lifetimes without repair",
            "faults.repair_time",
        )
    if faults.outage:
        for name, spare in (("corner", 1), ("size", 0)):
            given, most = getattr(faults.outage, name), [side - spare for side in grid.size]
            if len(given) != grid.ndim or any(map(int.__gt__, given, most)):
                cause = f"must be at most {by(most)}, a number for each axis, got {by(given)}"
                raise SettingError(cause, f"faults.outage.{name}")
