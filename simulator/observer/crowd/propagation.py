"""Loopy belief propagation on a frame's graph. A round costs as much as the graph is large.

- A track tells each sensor near it the chance that it does not cover it. The product of those is
  the chance that the sensor is off.
- A symbol's count is a sum of independent bits and the background. A pass forward and one back
  over its readings give each a ratio R, for showing this symbol against not showing it.
- For on against off, a sensor has the ratio L = loss + (1 - loss) * sum_c C[color, c] * R_c.
- It tells a track L / (q + (1 - q) * L), where q is the chance that no other track covers it. An
  entry's weight is its prior times the product of those over its sensors.
"""

import math
from typing import NamedTuple

import numpy as np

from codes.arrays import Floats
from codes.kernels.compiled import inline_kernel, inner_kernel, kernel
from simulator.observer.crowd.graph import Frame, Graph

_LEAST_UNCOVERED = 1e-9
_HUGE = 1e150


class Messages(NamedTuple):
    chances: Floats  # the posterior of each entry
    uncovered: Floats  # for each edge, from the track
    off: Floats  # for each sensor
    on_ratios: Floats  # L
    ratios: Floats  # R, for each reading
    shows: Floats  # for each reading, from the sensor
    unexplained: Floats  # for each symbol, how many of it are expected to be background


def new_messages(frame: Frame, graph: Graph) -> Messages:
    """Messages that say nothing yet."""
    edges, sensors, readings = map(len, (graph.edge_sensors, graph.sensors, graph.reading_sensors))
    return Messages(
        chances=np.empty(len(graph.priors)),
        uncovered=np.ones(edges),
        off=np.ones(sensors),
        on_ratios=np.ones(sensors),
        ratios=np.ones(readings),
        shows=np.zeros(readings),
        unexplained=np.zeros(len(frame.counts)),
    )


def propagate(frame: Frame, graph: Graph, messages: Messages, rounds: range) -> None:
    """Run some `rounds`. Round 0 only spreads the priors; later ones are damped by half."""
    readers = int(np.diff(graph.reading_starts).max(initial=0))
    forward = np.empty((readers + 2, frame.background.shape[1]))
    work = np.empty((2, len(graph.edge_sensors)))
    _propagate(frame, graph, messages, rounds.start, rounds.stop, forward, work)


@kernel
def _propagate(
    frame: Frame,
    graph: Graph,
    messages: Messages,
    first: int,
    stop: int,
    forward: Floats,
    work: Floats,
) -> None:
    for turn in range(first, stop):
        for track in range(len(graph.absent)):
            _update_track(graph, messages, track, turn > 0, work[0], work[1])
        for reading in range(len(messages.shows)):
            sensor = graph.reading_sensors[reading]
            off, loss = min(messages.off[sensor], 1.0), graph.losses[sensor]
            shown = (1 - loss) * graph.reading_chances[reading]
            otherwise = max(messages.on_ratios[sensor] - shown * messages.ratios[reading], loss)
            messages.shows[reading] = (1 - off) * shown / (off + (1 - off) * (otherwise + shown))
        for symbol in range(len(frame.counts)):
            _update_symbol(frame, graph, messages, symbol, turn > 0, forward)
        for sensor in range(len(graph.losses)):
            messages.on_ratios[sensor] = graph.losses[sensor]
        for reading in range(len(messages.shows)):
            sensor = graph.reading_sensors[reading]
            shown = (1 - graph.losses[sensor]) * graph.reading_chances[reading]
            messages.on_ratios[sensor] += shown * messages.ratios[reading]


@inline_kernel
def _update_track(
    graph: Graph, messages: Messages, track: int, damped: bool, told: Floats, covered: Floats
) -> None:
    edges = range(graph.edge_starts[track], graph.edge_starts[track + 1])
    entries = range(graph.starts[track], graph.starts[track + 1])
    for edge in edges:
        sensor = graph.edge_sensors[edge]
        free = min(messages.off[sensor] / messages.uncovered[edge], 1.0)
        ratio = messages.on_ratios[sensor]
        told[edge], covered[edge] = ratio / (free + (1 - free) * ratio), 0.0
    total = graph.absent[track]
    for entry in entries:
        weight = graph.priors[entry]
        for led in range(graph.edges.shape[1]):
            weight = min(weight * told[graph.edges[entry, led]], _HUGE)
        messages.chances[entry], total = weight, total + weight
    for entry in entries:
        messages.chances[entry] /= total
        for led in range(graph.edges.shape[1]):
            covered[graph.edges[entry, led]] += messages.chances[entry]
    for edge in edges:
        # What the sensor told the track is divided out of what the track tells the sensor.
        bare = max(1 - covered[edge], 1e-14) * told[edge]
        uncovered = max(bare / (bare + covered[edge]), _LEAST_UNCOVERED)
        uncovered = (uncovered + messages.uncovered[edge]) / 2 if damped else uncovered
        sensor = graph.edge_sensors[edge]
        messages.off[sensor] = max(
            messages.off[sensor] * uncovered / messages.uncovered[edge], 1e-250
        )
        messages.uncovered[edge] = uncovered


@inner_kernel
def _update_symbol(
    frame: Frame, graph: Graph, messages: Messages, symbol: int, damped: bool, forward: Floats
) -> None:
    """Row i of `forward` is the law of the count from the background and the first i readings."""
    count, first = frame.counts[symbol], graph.reading_starts[symbol]
    readers, backward = graph.reading_starts[symbol + 1] - first, forward[-1]
    for k in range(count + 1):
        forward[0, k], backward[k] = frame.background[symbol, k], k == 0
    for reader in range(readers):
        shows = messages.shows[first + reader]
        forward[reader + 1, 0] = forward[reader, 0] * (1 - shows)
        for k in range(1, count + 1):
            forward[reader + 1, k] = (
                forward[reader, k] * (1 - shows) + forward[reader, k - 1] * shows
            )
    for reader in range(readers - 1, -1, -1):
        without = with_it = 1e-300
        for k in range(count):
            without += forward[reader, k] * backward[count - k]
            with_it += forward[reader, k] * backward[count - 1 - k]
        ratio = min(max(with_it / (without + forward[reader, count] * backward[0]), 1e-12), 1e12)
        reading = first + reader
        messages.ratios[reading] = math.sqrt(ratio * messages.ratios[reading]) if damped else ratio
        multiply(backward, 0, count, 1 - messages.shows[reading], messages.shows[reading])
    total, left = 1e-300, 0.0
    for k in range(count + 1):
        chance = frame.background[symbol, k] * backward[count - k]
        total, left = total + chance, left + k * chance
    messages.unexplained[symbol] = left / total


@inline_kernel
def multiply(terms: Floats, start: int, degree: int, constant: float, slope: float) -> None:
    """Multiply the polynomial at `start` by constant + slope * z, up to z to the `degree`."""
    for k in range(start + degree, start, -1):
        terms[k] = terms[k] * constant + terms[k - 1] * slope
    terms[start] *= constant
