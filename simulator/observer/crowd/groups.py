"""Which tracks are weighed jointly: those that compete for the same symbols."""

import math

import numpy as np

from codes.arrays import Floats, Ints
from codes.kernels.compiled import kernel
from simulator.observer.crowd.graph import Graph

# The most tracks in a group, and the most places of the pool.
_TRACKS, _NEWCOMERS = 20, 32


def form_groups(graph: Graph, uncovered: Floats, tracks: Ints, pool: Ints) -> list[Ints]:
    """Split all `tracks`, and as many of the first in the `pool` as fit, keeping their order.

    Two members compete for a symbol as far as both are in doubt whether they show it. A group
    grows by the member that competes most with it, until it is full.
    """
    count = max(math.ceil(len(tracks) / _TRACKS), 1)
    pool = pool[: count * _NEWCOMERS]
    members = np.concatenate((tracks, pool))
    if count == 1:
        return [members] if len(members) else []
    sizes = np.array([math.ceil(len(tracks) / count), math.ceil(len(pool) / count)])
    doubts = np.zeros((len(graph.reading_starts) - 1, len(members)))
    groups = np.full(len(members), -1)
    pull = np.empty(len(members))
    _grow(graph, uncovered, members, len(tracks), sizes, doubts, pull, groups)
    return [members[groups == group] for group in range(groups.max() + 1)]


@kernel
def _grow(
    graph: Graph,
    uncovered: Floats,
    members: Ints,
    tracks: int,
    sizes: Ints,
    doubts: Floats,
    pull: Floats,
    groups: Ints,
) -> None:
    for member in range(len(members)):
        for edge in range(
            graph.edge_starts[members[member]], graph.edge_starts[members[member] + 1]
        ):
            reading = graph.own_readings[graph.edge_sensors[edge]]
            if reading >= 0:
                doubt = uncovered[edge] * (1 - uncovered[edge])
                doubts[graph.reading_symbols[reading], member] += doubt
    left, group = len(members), 0
    while left:
        for member in range(len(members)):
            pull[member] = 0.0
        for kind in range(2):
            start, stop = (tracks, len(members)) if kind else (0, tracks)
            for _ in range(sizes[kind]):
                best = -1
                for member in range(start, stop):
                    if groups[member] < 0 and (best < 0 or pull[member] > pull[best]):
                        best = member
                if best < 0:
                    break
                groups[best], left = group, left - 1
                for row in doubts:
                    for member in range(len(members) if row[best] else 0):
                        pull[member] += row[best] * row[member]
        group += 1
