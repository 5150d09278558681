"""A world with the objects and faults that a scenario describes."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from simpy.events import ProcessGenerator

from codes import Code
from simulator.scenario.rules import most_objects
from simulator.scenario.schema import ObjectSettings, Settings
from simulator.world.faults import start_faults
from simulator.world.luck import Luck
from simulator.world.motion import Motion, checked, jump, walk, waypoint
from simulator.world.replay import Scene
from simulator.world.world import World

Process = Callable[[World], ProcessGenerator]


class Extensions(NamedTuple):
    """What a user adds from Python."""

    motion: Motion | None = None
    processes: tuple[Process, ...] = ()


def build_world(
    settings: Settings, code: Code, trial: int, scene: Scene | None, extensions: Extensions
) -> World:
    objects, luck = settings.objects, Luck(settings.seed, trial)
    if scene:
        world = World(code, settings.faults, luck, scene.slots, lone=False)
        world.env.process(scene.play(world))
    else:
        slots = most_objects(settings)
        lone = slots == 1 and not (objects.arrival_rate or objects.mean_stay or extensions.motion)
        world = World(code, settings.faults, luck, slots, lone)
        motion = checked(extensions.motion) if extensions.motion else _motion(objects)
        world.env.process(_traffic(world, objects, motion))
    start_faults(world, settings.faults)
    for process in extensions.processes:
        world.env.process(process(world))
    return world


def _motion(objects: ObjectSettings) -> Motion:
    if objects.motion == "waypoint":
        return waypoint(objects.speed, objects.pause)
    return jump if objects.motion == "jump" else walk


def _traffic(world: World, objects: ObjectSettings, motion: Motion) -> ProcessGenerator:
    """The first objects, then Poisson arrivals. One that finds no room is turned away."""
    rng = world.rng("traffic") if objects.arrival_rate or objects.mean_stay else None
    for identity in itertools.count():
        if identity >= objects.count:
            if rng is None or not objects.arrival_rate:
                return
            yield world.env.timeout(rng.exponential(1 / objects.arrival_rate))
        stay = rng.exponential(objects.mean_stay) if rng and objects.mean_stay else math.inf
        if world.has_room:
            world.enter(identity, motion(world.grid, world.rng(f"motion {identity}")), stay)
