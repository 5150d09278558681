"""Spend spare colors on accuracy: anneal the score, through valid codes only."""

import math
from collections.abc import Iterator

from codes.arrays import Bits, Colors
from codes.constructions.annealing.board import Board, cheapest_color, pick_up, recolor
from codes.constructions.annealing.bounds import multisets
from codes.constructions.annealing.budget import SLICE, Budget
from codes.constructions.annealing.draws import CERTAIN, below, streak
from codes.constructions.annealing.guarantee import resolution
from codes.constructions.annealing.meter import work_done
from codes.constructions.annealing.score import Score, add_all, empty_score, shift_keys
from codes.constructions.annealing.table import compute_keys
from codes.constructions.annealing.views import (
    MAX_PATTERN_CELLS,
    MAX_VIEWS,
    Views,
    list_views,
    stretches,
    views_of,
)
from codes.grid import Grid
from codes.kernels.compiled import kernel

MAX_LOSSES = 3
DEGREE = 256
"""The temperature at which each unit of score lost halves a move's chance."""
HEAT = 0.2
"""The first temperature, as a share of the weight of the likeliest loss."""
CROWD, FIRST_CROWD = 16, 128
"""The most views per multiset for a loss to be scored; the likeliest loss is allowed more."""
FURTHER_PATTERN_CELLS = 2**10
"""Losses past the likeliest are scored only while a move stays this cheap."""


def scored_losses(grid: Grid, tolerate: int, n_colors: int) -> list[int]:
    """The likeliest numbers of missing symbols at which accuracy can still be won."""
    least = 1 if resolution(grid, tolerate) else tolerate + 1
    losses: list[int] = []
    n_patterns = 0
    for loss in range(least, min(least + MAX_LOSSES, grid.volume)):
        n_views = grid.n_positions * math.comb(grid.volume, loss)
        n_patterns += math.comb(grid.volume, loss)
        crowd = CROWD if losses else FIRST_CROWD
        cells = FURTHER_PATTERN_CELLS if losses else MAX_PATTERN_CELLS
        # Where many views share each multiset, scoring is slow and the guess is poor regardless.
        crowded = n_views > crowd * multisets(n_colors, grid.volume - loss)
        if crowded or n_patterns * grid.n_positions > MAX_VIEWS or n_patterns * grid.volume > cells:
            break
        losses.append(loss)
    return losses


def polish(
    grid: Grid,
    losses: list[int],
    guarded: Views,
    board: Board,
    n_colors: int,
    stream: Bits,
    budget: Budget,
) -> Iterator[Colors]:
    """Yield ever more accurate colorings, until none can be better or the budget runs out."""
    score = empty_score(list_views(grid, losses), grid.n_positions)
    charged = work_done(board.meter)

    def charge() -> None:
        nonlocal charged
        before, charged = charged, work_done(board.meter) + work_done(score.meter)
        budget.charge(charged - before, n_colors, n_colors, 0)

    total, n_patterns = 0, len(score.weights)
    for start, stop in stretches(score.views, grid.n_positions):
        keys, meter = score.table.keys, score.meter
        compute_keys(score.views, board.colors, board.key_of, keys, meter, start, stop)
        total += add_all(score, start * n_patterns, stop * n_patterns)
        charge()

    best, perfect = total, grid.n_positions * int(score.weights.sum())
    begun = budget.fraction
    while total < perfect and begun < 1:
        left = (1 - budget.fraction) / (1 - begun)
        temperature = int(HEAT * DEGREE * int(score.weights.max()) * left * left)
        total += anneal(guarded, board, score, stream, n_colors, temperature, charged + SLICE)
        if total > best:
            best = total
            yield board.colors.copy()
        charge()


@kernel
def anneal(
    guarded: Views,
    board: Board,
    score: Score,
    stream: Bits,
    n_colors: int,
    temperature: int,
    until: int,
) -> int:
    """Try recolorings that make no conflict, and return the change in score."""
    total = 0
    while work_done(board.meter) + work_done(score.meter) < until:
        sensor = below(stream, len(board.colors))
        n_guarded = pick_up(guarded, board, sensor)
        color = cheapest_color(guarded, board, stream, sensor, n_guarded, n_colors, 0)
        if color < 0:
            continue
        n_scored = views_of(score.views, sensor, board.positions, score.touched)
        shift = board.key_of[color] - board.key_of[board.colors[sensor]]
        gain = shift_keys(score, n_scored, shift)
        slack = temperature * streak(stream, CERTAIN // 2) + below(stream, temperature + 1)
        if gain * DEGREE + slack >= 0:
            recolor(guarded, board, sensor, n_guarded, color)
            total += gain
        else:
            shift_keys(score, n_scored, -shift)
    return total
