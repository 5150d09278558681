"""The crowd's side of `health`: losses for each sensor, and what a frame says of them."""

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.kernels.compiled import kernel
from simulator.observer.crowd.graph import Graph
from simulator.observer.crowd.propagation import Messages
from simulator.observer.health import (
    Health,
    HealthTable,
    add_evidence,
    apply_evidence,
    silent_chance,
)

# Evidence against the sensors of a doubtful place would add up while an object stands still.
_LIKELY_ON = 0.5


def set_losses(health: Health, graph: Graph, erasure: float) -> None:
    _set_losses(health.table, graph.sensors, erasure, graph.losses)


@kernel
def _set_losses(table: HealthTable, sensors: Ints, erasure: float, losses: Floats) -> None:
    for sensor in range(len(sensors)):
        losses[sensor] = 1 - (1 - erasure) * (1 - silent_chance(table, sensors[sensor]))


def learn(health: Health, graph: Graph, messages: Messages, chances: Floats, row: Colors) -> None:
    """A sensor that is on gives the frame the ratio L; one that is silent would give it 1."""
    under = graph.edge_sensors[graph.edges]
    visits = np.bincount(under.ravel(), chances.repeat(under.shape[1]), len(graph.sensors))
    visited = np.flatnonzero(visits > _LIKELY_ON)
    health.make_room(len(visited))
    evidence = np.minimum(visits[visited], 1.0), 1 / messages.on_ratios[visited]
    _learn(health.table, graph.sensors[visited], *evidence, row)


@kernel
def _learn(table: HealthTable, sensors: Ints, visits: Floats, factors: Floats, row: Colors) -> None:
    for sensor in range(len(sensors)):
        add_evidence(table, sensors[sensor], visits[sensor], factors[sensor], visits[sensor])
    # A crowd shows most colors most of the time, so a new color cannot be what earns trust.
    apply_evidence(table, row, 1.0)
