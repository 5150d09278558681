"""A world with the objects and faults that a scenario describes."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from simpy.events import ProcessGenerator

from codes import Code, InputError
from simulator.models.channel import Channel
from simulator.models.motion import Brownian, Jump, Motion, Walk
from simulator.models.sensing import sensing_of
from simulator.models.space import Points, Space
from simulator.models.streams import Streams
from simulator.models.waypoints import Waypoints
from simulator.scenario.rules import most_objects
from simulator.scenario.schema import FaultSettings, ObjectSettings, Settings
from simulator.world.faults import start_faults
from simulator.world.paths import UserMotion, checked
from simulator.world.replay import Scene
from simulator.world.world import World

Process = Callable[[World], ProcessGenerator]
PathSampler = Callable[[Space, np.random.Generator], Iterator[Points]]


class Extensions(NamedTuple):
    """What a user adds from Python."""

    motion: UserMotion | None = None
    processes: tuple[Process, ...] = ()
    observer: Callable[[Code], Any] | None = None


def build_world(
    settings: Settings, code: Code, trial: int, scene: Scene | None, extensions: Extensions
) -> World:
    objects, streams = settings.objects, Streams(settings.seed, trial)
    models = sensing_of(code, settings.sensors.range), _channel(settings.faults)
    if scene:
        world = World(*models, streams, scene.slots, lone=False)
        world.env.process(scene.play(world))
    else:
        slots, own = most_objects(settings), extensions.motion
        lone = slots == 1 and not (objects.arrival_rate or objects.mean_stay or own)
        world = World(*models, streams, slots, lone)
        sample = partial(checked, own) if own else _motion(objects).sample
        world.env.process(_traffic(world, objects, sample))
    start_faults(world, settings.faults)
    for process in extensions.processes:
        if not isinstance(events := process(world), Generator):
            name = getattr(process, "__name__", process)
            raise InputError(f"the process {name} must yield SimPy events, but returned {events!r}")
        world.env.process(events)
    return world


def _channel(faults: FaultSettings) -> Channel:
    return Channel.of(
        stuck=faults.stuck,
        dead=faults.dead,
        erasure=faults.erasure,
        missing=faults.missing,
        misread=faults.misread,
        hue_noise=faults.hue_noise,
    )


def _motion(objects: ObjectSettings) -> Motion | Waypoints:
    if objects.motion == "waypoint":
        return Waypoints(objects.speed, objects.pause)
    if objects.motion == "brownian":
        return Brownian(objects.speed[0])
    return Jump() if objects.motion == "jump" else Walk()


def _traffic(world: World, objects: ObjectSettings, sample: PathSampler) -> ProcessGenerator:
    """The first objects, then Poisson arrivals. One that finds no room is turned away."""
    rng = world.rng("traffic") if objects.arrival_rate or objects.mean_stay else None
    for identity in itertools.count():
        if identity >= objects.count:
            if rng is None or not objects.arrival_rate:
                return
            yield world.env.timeout(rng.exponential(1 / objects.arrival_rate))
        stay = rng.exponential(objects.mean_stay) if rng and objects.mean_stay else math.inf
        if world.has_room:
            path = sample(world.sensing.space, world.rng(f"motion {identity}"))
            world.enter(identity, path, stay)
