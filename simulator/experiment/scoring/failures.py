"""Holding a learned repair list against the LEDs that had really failed at the end of a trial."""

import numpy as np

from codes.arrays import Ints
from simulator.experiment.scoring import tally as names
from simulator.experiment.scoring.tally import Tally
from simulator.observer.health import Health
from simulator.observer.health_list import list_health
from simulator.world.world import World

_MAPPED_SENSORS = 2**14
_ASKED_AT_ONCE = 2**10


def with_failures(tally: Tally, health: Health, world: World, frame: int, mapped: bool) -> Tally:
    """Count the list's verdicts after `frame`; if `mapped`, keep them sensor by sensor too."""
    listed = list_health(health)
    shown = np.argsort(-listed.visits, kind="stable")[: _MAPPED_SENSORS * mapped]
    asked = np.union1d(np.flatnonzero(listed.visited), shown)
    dead = np.zeros(len(listed.sensors), dtype=np.bool_)
    for part in np.array_split(asked, len(asked) // _ASKED_AT_ONCE + 1):
        if len(part):
            dead[part] = world.failed(listed.sensors[part], listed.colors[part], frame)
    stuck = np.isin(listed.sensors, world.always_on) & ~dead
    failed = (dead | stuck) & listed.visited
    tally.counts[names.VISITED :] = [
        np.count_nonzero(flags)
        for flags in (listed.visited, failed, listed.failed, failed & listed.failed)
    ]
    percents = np.rint(100 * np.array([listed.p_dead, listed.p_stuck]))
    columns = listed.sensors, dead, stuck, *percents.astype(np.int64), listed.visited
    failures: Ints = np.column_stack(columns)[np.sort(shown)]
    return tally._replace(failures=failures)
