"""The observer's settings that its other assumptions leave without effect."""

from collections.abc import Iterable

from simulator.observer.assumptions import Assumptions


def idle_for(assumed: Assumptions) -> dict[str, str]:
    """Each such key, with the words that follow "has no effect"."""
    idle = {}
    if not assumed.arrival_rate:
        idle["observer.max_count"] = (
            "unless the observer expects arrivals: set observer.arrival_rate above 0"
        )
    if assumed.motion == "jump":
        idle["observer.leap"] = 'when the observer expects the motion "jump"'
    if assumed.decoder == "snapshot":
        for name in ("motion", "speed", "leap"):
            idle[f"observer.{name}"] = 'with observer.decoder = "snapshot", which has no past'
    return idle


def idle_among(keys: Iterable[str], assumed: Assumptions) -> list[str]:
    """A warning for each of the dotted `keys` that has no effect."""
    idle = idle_for(assumed)
    return [f"{key} has no effect {idle[key]}." for key in keys if key in idle]
