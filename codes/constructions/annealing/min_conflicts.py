"""The min-conflicts heuristic, with noise. Its kernels return when the work reaches `until`."""

from codes.arrays import Bits
from codes.constructions.annealing.observations import Observations, quotient, sensor_at
from codes.constructions.annealing.random_numbers import geometric, random_below
from codes.constructions.annealing.state import (
    SearchState,
    cheapest_color,
    in_conflict,
    insert,
    recolor,
    select_sensor,
)
from codes.kernels.compiled import kernel


@kernel
def insert_all(observations: Observations, state: SearchState, start: int, stop: int) -> None:
    for observation in range(start, stop):
        insert(observations, state, observation)


@kernel
def drop_colors(
    observations: Observations,
    state: SearchState,
    stream: Bits,
    n_colors: int,
    start: int,
    until: int,
) -> int:
    """Recolor the sensors whose color is past the palette. Returns the sensor to go on from."""
    for sensor in range(start, len(state.colors)):
        state.work.done[0] += state.work.per_probe
        if state.colors[sensor] >= n_colors:
            n_touched = select_sensor(observations, state, sensor)
            color = cheapest_color(
                observations, state, stream, sensor, n_touched, n_colors, n_touched
            )
            recolor(observations, state, sensor, n_touched, color)
            if state.work.done[0] >= until:
                return sensor + 1
    return len(state.colors)


@kernel
def repair(
    observations: Observations,
    state: SearchState,
    stream: Bits,
    n_colors: int,
    noise: int,
    until: int,
) -> None:
    """Recolor sensors that are in a conflict; each added conflict passes with chance `noise`."""
    n_patterns, volume = observations.patterns.shape
    while state.n_flagged[0] > 0 and state.work.done[0] < until:
        slot = random_below(stream, state.n_flagged[0])
        observation = int(state.flagged[slot])
        if not in_conflict(observations, state, observation, state.table.keys[observation]):
            state.n_flagged[0] -= 1
            state.flagged[slot] = state.flagged[state.n_flagged[0]]
            state.is_flagged[observation] = False
            continue
        position, cell = quotient(observation, n_patterns), random_below(stream, volume)
        if not observations.patterns[observation - position * n_patterns, cell]:
            continue
        sensor = sensor_at(observations, position, cell)
        n_touched = select_sensor(observations, state, sensor)
        limit = geometric(stream, noise)
        for index in range(n_touched):
            observation = state.touched[index]
            if state.is_flagged[observation]:
                limit += in_conflict(
                    observations, state, observation, state.table.keys[observation]
                )
        color = cheapest_color(observations, state, stream, sensor, n_touched, n_colors, limit)
        if color >= 0:
            recolor(observations, state, sensor, n_touched, color)
