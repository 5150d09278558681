"""Exact snapshot accuracy under erasure, kept up to date as sensors change color.

For each observation the best guess is the position with the most views that show it. The score
sums those views over all observations, weighted by the chance of losing that many symbols.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Ints
from codes.constructions.annealing.meter import COUNT, HOPS, MOVES, new_meter
from codes.constructions.annealing.table import END, Table, empty_table, first, link, unlink
from codes.constructions.annealing.views import Views, quotient
from codes.kernels.compiled import inline_kernel, kernel

ODDS = 9
"""A symbol is this much likelier seen than lost: the score is for 10% erasure."""


class Score(NamedTuple):
    views: Views
    table: Table
    ranks: NDArray[np.int32]
    """The views of one position that show one multiset are numbered from 1."""
    weights: Ints
    """The relative chance of each pattern."""
    touched: Ints
    """The views that hold the sensor in hand."""
    meter: Ints


def empty_score(views: Views, n_positions: int) -> Score:
    n_views = n_positions * len(views.kept)
    return Score(
        views=views,
        table=empty_table(n_views),
        ranks=np.zeros(n_views, dtype=np.int32),
        weights=ODDS ** (views.kept - views.kept.min()),
        touched=np.empty(views.patterns.size, dtype=np.int64),
        meter=new_meter(n_views),
    )


@kernel
def add_all(score: Score, start: int, stop: int) -> int:
    """Enter the views start..stop-1, and return their score."""
    gain = 0
    for view in range(start, stop):
        gain += _add(score, view)
    return gain


@kernel
def shift_keys(score: Score, n_touched: int, shift: int) -> int:
    """Move the touched views to new keys, and return the change in score."""
    gain = 0
    for index in range(n_touched):
        view = score.touched[index]
        gain -= _remove(score, view)
        score.table.keys[view] += shift
        gain += _add(score, view)
    return gain


@inline_kernel
def _add(score: Score, view: int) -> int:
    own, rival, weight = _census(score, view, len(score.weights) + 1)
    score.ranks[view] = own + 1
    link(score.table, view)
    score.meter[COUNT, MOVES] += 1
    return weight if own >= rival else 0


@inline_kernel
def _remove(score: Score, view: int) -> int:
    unlink(score.table, view)
    own, rival, weight = _census(score, view, int(score.ranks[view]))
    return weight if own >= rival else 0


@inline_kernel
def _census(score: Score, view: int, gap: int) -> tuple[int, int, int]:
    """The views alike at this position, the most at any other, and the weight of each.

    This position's ranks above `gap` move down to close it.
    """
    n_patterns, key = len(score.weights), score.table.keys[view]
    start = quotient(view, n_patterns) * n_patterns
    own = rival = hops = 0
    other = first(score.table, key)
    while other != END:
        hops += 1
        if score.table.keys[other] == key:
            if start <= other < start + n_patterns:
                own += 1
                score.ranks[other] -= score.ranks[other] > gap
            else:
                rival = max(rival, score.ranks[other])
        other = score.table.links[other]
    score.meter[COUNT, HOPS] += hops
    return own, rival, int(score.weights[view - start])
