"""Spend spare colors on accuracy: anneal the score, through valid codes only."""

import math
from collections.abc import Iterator

from codes.arrays import Bits, Colors
from codes.constructions.annealing.budget import SLICE, Budget
from codes.constructions.annealing.guarantee import resolution
from codes.constructions.annealing.hash_table import compute_keys
from codes.constructions.annealing.observations import (
    MAX_OBSERVATIONS,
    MAX_PATTERN_CELLS,
    Observations,
    chunks,
    list_observations,
    observations_of,
)
from codes.constructions.annealing.random_numbers import CERTAIN, geometric, random_below
from codes.constructions.annealing.score import Score, add_all, empty_score, shift_keys
from codes.constructions.annealing.state import SearchState, cheapest_color, recolor, select_sensor
from codes.grid import Grid, count_multisets
from codes.kernels.compiled import kernel

MAX_LOSSES = 3
TEMPERATURE_UNIT = 256
"""The temperature at which each unit of score lost halves a move's chance."""
FIRST_TEMPERATURE = 0.2
"""The first temperature, as a share of the weight of the likeliest loss."""
MAX_LOAD, MAX_FIRST_LOAD = 16, 128
"""The most observations per multiset for a loss to be scored; the likeliest may have more."""
FURTHER_PATTERN_CELLS = 2**10
"""Losses past the likeliest are scored only while a move stays this cheap."""


def scored_losses(grid: Grid, tolerate: int, n_colors: int) -> list[int]:
    """The likeliest numbers of missing symbols at which accuracy can still be won."""
    least = 1 if resolution(grid, tolerate) else tolerate + 1
    losses: list[int] = []
    n_patterns = 0
    for loss in range(least, min(least + MAX_LOSSES, grid.volume)):
        n_observations = grid.n_positions * math.comb(grid.volume, loss)
        n_patterns += math.comb(grid.volume, loss)
        load = MAX_LOAD if losses else MAX_FIRST_LOAD
        cells = FURTHER_PATTERN_CELLS if losses else MAX_PATTERN_CELLS
        # Where many observations share a multiset, scoring is slow and the guess poor anyway.
        overloaded = n_observations > load * count_multisets(n_colors, grid.volume - loss)
        too_many = n_patterns * math.prod(grid.extent) > MAX_OBSERVATIONS
        if overloaded or too_many or n_patterns * grid.volume > cells:
            break
        losses.append(loss)
    return losses


def raise_accuracy(
    grid: Grid,
    losses: list[int],
    guarded: Observations,
    state: SearchState,
    n_colors: int,
    stream: Bits,
    budget: Budget,
) -> Iterator[Colors]:
    """Yield ever more accurate colorings, until none can be better or the budget runs out."""
    score = empty_score(list_observations(grid, losses))
    charged = int(state.work.done[0])

    def charge() -> None:
        nonlocal charged
        before, charged = charged, int(state.work.done[0] + score.work.done[0])
        budget.charge(charged - before, n_colors, n_colors, 0)

    total, n_patterns = 0, len(score.weights)
    for start, stop in chunks(score.observations):
        keys, work = score.table.keys, score.work
        compute_keys(score.observations, state.colors, state.key_of, keys, work, start, stop)
        total += add_all(score, start * n_patterns, stop * n_patterns)
        charge()

    best, perfect = total, grid.n_positions * int(score.weights.sum())
    begun = budget.fraction
    while total < perfect and begun < 1:
        left = (1 - budget.fraction) / (1 - begun)
        temperature = int(
            FIRST_TEMPERATURE * TEMPERATURE_UNIT * int(score.weights.max()) * left * left
        )
        total += anneal(guarded, state, score, stream, n_colors, temperature, charged + SLICE)
        if total > best:
            best = total
            yield state.colors.copy()
        charge()


@kernel
def anneal(
    guarded: Observations,
    state: SearchState,
    score: Score,
    stream: Bits,
    n_colors: int,
    temperature: int,
    until: int,
) -> int:
    """Try recolorings that make no conflict, and return the change in score."""
    total = 0
    while state.work.done[0] + score.work.done[0] < until:
        sensor = random_below(stream, len(state.colors))
        n_guarded = select_sensor(guarded, state, sensor)
        if n_guarded == 0:  # not installed
            continue
        color = cheapest_color(guarded, state, stream, sensor, n_guarded, n_colors, 0)
        if color < 0:
            continue
        n_scored = observations_of(score.observations, sensor, state.positions, score.touched)
        shift = state.key_of[color] - state.key_of[state.colors[sensor]]
        gain = shift_keys(score, n_scored, shift)
        slack = temperature * geometric(stream, CERTAIN // 2) + random_below(
            stream, temperature + 1
        )
        if gain * TEMPERATURE_UNIT + slack >= 0:
            recolor(guarded, state, sensor, n_guarded, color)
            total += gain
        else:
            shift_keys(score, n_scored, -shift)
    return total
