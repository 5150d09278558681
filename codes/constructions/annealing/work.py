"""Work counted in estimated nanoseconds, so that effort never reads the clock."""

from typing import NamedTuple

import numpy as np

from codes.arrays import Ints


class WorkCounter(NamedTuple):
    """The work done so far, and what each kind of step adds to it."""

    done: Ints
    """One number, in an array so that kernels can change it."""
    per_sensor: int
    """To select a sensor."""
    per_touch: int
    """To list one of its observations."""
    per_probe: int
    """To look up one color for one observation."""
    per_hop: int
    """To follow one link in a hash table."""
    per_insert: int
    """To insert an observation in a hash table."""


def new_counter(n_observations: int) -> WorkCounter:
    """Steps cost more as a table of `n_observations` outgrows the caches."""
    doublings = max(n_observations.bit_length() - 14, 0)
    return WorkCounter(
        done=np.zeros(1, dtype=np.int64),
        # This stands for all the cache misses around one sensor, which level off in main memory.
        per_sensor=120 + 3 * min(doublings, 6) ** 4,
        per_touch=6,
        per_probe=2,
        per_hop=14 + doublings**2,
        per_insert=20 + doublings**2,
    )
