"""What the joint search of a group needs: its own numbering, and a guess at what is yet to come."""

from typing import NamedTuple

import numpy as np

from codes.arrays import Flags, Floats, Ints
from codes.kernels.compiled import allocating_kernel, inner_kernel
from simulator.observer.crowd.graph import Frame, Graph
from simulator.observer.crowd.propagation import Messages, multiply

# How far a guess is believed: that a member covers a sensor, and that it leaves it to no other.
_COVERS, _TAKES = 0.9, 0.7
_LEAST_COVER = 0.01


class Layout(NamedTuple):
    """Sensors and symbols are numbered within the group. Member i takes its place in step i."""

    members: Ints
    option_starts: Ints  # of each member's options
    options: Ints  # the entries worth weighing
    lit: Ints  # (options, volume)
    repeats: Flags  # whether an option lights some symbol twice
    near_starts: Ints
    near: Ints  # each member's sensors, in the order of their symbols
    symbols: Ints  # of each sensor, or -1
    constants: Floats  # to cover a sensor multiplies its symbol by constant * (1 + odds * z)
    odds: Floats
    degrees: Ints  # each symbol's count
    offsets: Ints  # of each symbol's polynomial in a row of terms
    ahead: Floats  # (steps + 1, terms): the polynomials of all but the members before each step


@allocating_kernel
def lay_out(
    frame: Frame, graph: Graph, messages: Messages, uncovered: Floats, usable: Flags, members: Ints
) -> Layout:
    """`uncovered` is the guess at each edge's message, and `usable` marks the options."""
    steps, volume = len(members), graph.edges.shape[1]
    local, named = np.zeros(len(graph.sensors), np.int64), np.zeros(len(frame.counts), np.int64)
    sensors, inside = np.empty(len(local), np.int64), np.empty(len(local))
    symbols, offsets = np.empty(len(local), np.int64), np.zeros(len(named) + 1, np.int64)
    degrees, near = np.empty(len(named), np.int64), np.empty(len(graph.edge_sensors), np.int64)
    near_starts, option_starts = np.zeros(steps + 1, np.int64), np.zeros(steps + 1, np.int64)
    options, near_edges = np.empty(len(graph.priors), np.int64), np.empty(len(near), np.int64)
    n_sensors = n_symbols = n_near = n_options = 0
    # `local` and `named` hold the group's number plus 1.
    for step in range(steps):
        track = members[step]
        for edge in range(graph.edge_starts[track], graph.edge_starts[track + 1]):
            sensor = graph.edge_sensors[edge]
            if local[sensor] == 0:
                reading = graph.own_readings[sensor]
                symbol = graph.reading_symbols[reading] if reading >= 0 else -1
                if symbol >= 0 and named[symbol] == 0:
                    degrees[n_symbols] = frame.counts[symbol]
                    offsets[n_symbols + 1] = offsets[n_symbols] + frame.counts[symbol] + 1
                    named[symbol] = n_symbols = n_symbols + 1
                sensors[n_sensors], inside[n_sensors] = sensor, 1.0
                symbols[n_sensors] = named[symbol] - 1 if symbol >= 0 else -1
                local[sensor] = n_sensors = n_sensors + 1
            own, slot = local[sensor] - 1, n_near
            inside[own] = max(inside[own] * messages.uncovered[edge], 1e-250)
            while slot > near_starts[step] and symbols[near[slot - 1]] > symbols[own]:
                near[slot], near_edges[slot], slot = near[slot - 1], near_edges[slot - 1], slot - 1
            near[slot], near_edges[slot], n_near = own, edge, n_near + 1
        for entry in range(graph.starts[track], graph.starts[track + 1]):
            if usable[entry]:
                options[n_options], n_options = entry, n_options + 1
        near_starts[step + 1], option_starts[step + 1] = n_near, n_options
    layout = Layout(
        members,
        option_starts,
        options[:n_options],
        np.empty((n_options, volume), np.int64),
        np.zeros(n_options, np.bool_),
        near_starts,
        near[:n_near],
        symbols[:n_sensors],
        np.empty(n_sensors),
        np.empty(n_sensors),
        degrees[:n_symbols],
        offsets[: n_symbols + 1],
        np.empty((steps + 1, offsets[n_symbols])),
    )
    for option in range(n_options):
        for led in range(volume):
            own = local[graph.edge_sensors[graph.edges[options[option], led]]] - 1
            layout.lit[option, led] = own
            for other in range(led if symbols[own] >= 0 else 0):
                layout.repeats[option] |= symbols[layout.lit[option, other]] == symbols[own]
    _weigh_outsiders(frame, graph, messages, layout, sensors, inside, local, named)
    _look_ahead(layout, uncovered, near_edges, inside)
    return layout


@inner_kernel
def _weigh_outsiders(
    frame: Frame,
    graph: Graph,
    messages: Messages,
    layout: Layout,
    sensors: Ints,
    inside: Floats,
    local: Ints,
    named: Ints,
) -> None:
    """Write the last row of `ahead`, and what it adds to cover each of the group's sensors."""
    terms = layout.ahead[-1]
    for symbol in range(len(named)):
        if named[symbol]:
            offset, degree = layout.offsets[named[symbol] - 1], frame.counts[symbol]
            for k in range(degree + 1):
                terms[offset + k] = frame.background[symbol, k]
            for reading in range(graph.reading_starts[symbol], graph.reading_starts[symbol + 1]):
                sensor, shows = graph.reading_sensors[reading], messages.shows[reading]
                if not (local[sensor] and graph.own_readings[sensor] == reading):
                    multiply(terms, offset, degree, 1 - shows, shows)
    for own in range(len(layout.odds)):
        sensor, symbol = sensors[own], layout.symbols[own]
        free = min(messages.off[sensor] / inside[own], 1.0)
        hidden, shown, degree = messages.on_ratios[sensor], 0.0, 0
        if symbol >= 0:
            reading, degree = graph.own_readings[sensor], layout.degrees[symbol]
            shown = (1 - graph.losses[sensor]) * graph.reading_chances[reading]
            hidden = max(hidden - shown * messages.ratios[reading], graph.losses[sensor])
        dark = free + (1 - free) * hidden
        if symbol >= 0:
            multiply(terms, layout.offsets[symbol], degree, 1.0, (1 - free) * shown / dark)
        # The outsiders' factor is divided out, which is exact up to the first power of z.
        constant, slope = hidden / dark, free * shown / dark**2
        if degree > 1:
            constant, slope = 1 - free + free * hidden, free * shown
        layout.constants[own], layout.odds[own] = constant, slope / constant


@inner_kernel
def _look_ahead(layout: Layout, uncovered: Floats, near_edges: Ints, free: Floats) -> None:
    """Members yet to come cover sensors as guessed, though nothing is sure or ruled out."""
    steps = len(layout.members)
    for sensor in range(len(layout.odds)):
        free[sensor] = 1.0
    for step in range(steps - 1, -1, -1):
        terms = layout.ahead[step]
        for term in range(len(terms)):
            terms[term] = layout.ahead[step + 1, term]
        for near in range(layout.near_starts[step], layout.near_starts[step + 1]):
            sensor = layout.near[near]
            symbol, constant = layout.symbols[sensor], layout.constants[sensor]
            covers = _COVERS * max(1 - uncovered[near_edges[near]], _LEAST_COVER) * free[sensor]
            free[sensor] *= 1 - _TAKES * covers
            if symbol >= 0:
                odds = covers * constant * layout.odds[sensor] / (1 - covers + covers * constant)
                multiply(terms, layout.offsets[symbol], layout.degrees[symbol], 1.0, odds)
