"""The live hypotheses: a bounded set that merges equal ones and drops the unlikely.

A hypothesis gives each slot a position's row-major number, or one of the marks below. Each step
reads the present generation and offers its successors to the next.
"""

import math
from typing import NamedTuple

import numpy as np

from codes.arrays import Bits, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel
from codes.kernels.integers import scramble
from simulator.models.space import ABSENT
from simulator.observer.crowd.snapshot.model import Model

_LOG_NEGLIGIBLE = math.log(1e-7)
LOST = -2
"""The object is there, equally likely anywhere."""
UNSEEN = -3
"""Lost, and this frame has been searched for it in vain."""

ALIVE, OFFERED, CAPPED = range(3)
BEST, BEST_PLACED = range(2)
PRIOR, FIT = range(2)


class Hypotheses(NamedTuple):
    counts: Ints  # ALIVE, OFFERED, CAPPED
    levels: Floats  # BEST and BEST_PLACED, as logarithms
    states: Ints  # (room, slots): the present generation
    logs: Floats  # (room, 2): PRIOR and FIT
    next_states: Ints
    next_logs: Floats
    next_keys: Bits
    next_cells: Ints  # where each stands in `table`
    table: Ints
    draft: Ints  # the state on offer


def new_hypotheses(cap: int, slots: int) -> Hypotheses:
    room = 4 * max(cap, 64)
    states, next_states = np.empty((2, room, slots), dtype=np.int64)
    logs, next_logs = np.empty((2, room, 2))
    return Hypotheses(
        counts=np.zeros(3, dtype=np.int64),
        levels=np.full(2, -np.inf),
        states=states,
        logs=logs,
        next_states=next_states,
        next_logs=next_logs,
        next_keys=np.empty(room, dtype=np.uint64),
        next_cells=np.empty(room, dtype=np.int64),
        table=np.full(2 << room.bit_length(), -1, dtype=np.int64),
        draft=np.empty(slots, dtype=np.int64),
    )


@inline_kernel
def count_lost(state: Ints) -> int:
    lost = 0
    for value in state:
        lost += value < ABSENT
    return lost


@inline_kernel
def copy_state(source: Ints, target: Ints) -> None:
    for slot in range(len(source)):
        target[slot] = source[slot]


@inline_kernel
def _matters(live: Hypotheses, state: Ints, score: float) -> bool:
    # A lost object's score is a rough one, and may not push out what is known exactly.
    best = live.levels[BEST] if count_lost(state) else live.levels[BEST_PLACED]
    return bool(score >= best + _LOG_NEGLIGIBLE) and score > -math.inf


@inline_kernel
def offer(model: Model, live: Hypotheses, prior: float, fit: float) -> None:
    """Offer the draft.

    Objects are interchangeable, so states that differ only in their order are one explanation.
    """
    if _matters(live, live.draft, prior + fit):
        _insert(model, live, prior, fit)


@inner_kernel
def _insert(model: Model, live: Hypotheses, prior: float, fit: float) -> None:
    if live.counts[OFFERED] == len(live.next_keys):
        _prune(model, live)
        for kept in range(live.counts[OFFERED]):
            live.next_cells[kept] = _cell(live, live.next_keys[kept])
            live.table[live.next_cells[kept]] = kept
    key = np.uint64(0)
    for slot in range(len(live.draft)):
        key += scramble(live.draft[slot])
    cell = _cell(live, key)
    entry, before = live.table[cell], -math.inf
    if entry < 0:
        entry = live.table[cell] = live.counts[OFFERED]
        live.counts[OFFERED] += 1
        live.next_keys[entry], live.next_cells[entry], live.next_logs[entry, FIT] = key, cell, fit
    else:
        before = live.next_logs[entry, PRIOR]
    if prior > before:
        copy_state(live.draft, live.next_states[entry])
    live.next_logs[entry, PRIOR] = max(before, prior)
    score = _score(live, entry)
    live.levels[BEST] = max(live.levels[BEST], score)
    if not count_lost(live.draft):
        live.levels[BEST_PLACED] = max(live.levels[BEST_PLACED], score)


@inline_kernel
def _cell(live: Hypotheses, key: np.uint64) -> int:
    last = len(live.table) - 1
    cell = np.int64(key & np.uint64(last))
    while live.table[cell] >= 0 and live.next_keys[live.table[cell]] != key:
        cell = (cell + 1) & last
    return cell  # type: ignore[return-value]


@inline_kernel
def _score(live: Hypotheses, entry: int) -> float:
    score: float = live.next_logs[entry, PRIOR] + live.next_logs[entry, FIT]
    return score


@inner_kernel
def _prune(model: Model, live: Hypotheses) -> None:
    """Keep the best `cap` of the offered hypotheses that matter, and empty the table."""
    offered, worthy, low = live.counts[OFFERED], 0, math.inf
    for entry in range(offered):
        live.table[live.next_cells[entry]] = -1
        if _matters(live, live.next_states[entry], _score(live, entry)):
            _move(live, entry, worthy)
            worthy, low = worthy + 1, min(low, _score(live, entry))
    live.counts[OFFERED] = min(worthy, model.cap)
    if worthy <= model.cap:
        return
    # Bisect for the score that the cap cuts at. Those level with it fill up in order.
    high, better = live.levels[BEST], 0
    for _ in range(32):
        middle, above = (low + high) / 2, 0
        for entry in range(worthy):
            above += _score(live, entry) > middle
        if above > model.cap:
            low = middle
        else:
            high, better = middle, above
            if above == model.cap:
                break
    kept, ties = 0, model.cap - better
    for entry in range(worthy):
        score = _score(live, entry)
        if score > high or (score >= low and ties > 0):
            ties -= score <= high
            _move(live, entry, kept)
            kept += 1
    live.counts[CAPPED] = 1


@inline_kernel
def _move(live: Hypotheses, entry: int, place: int) -> None:
    copy_state(live.next_states[entry], live.next_states[place])
    live.next_keys[place] = live.next_keys[entry]
    live.next_logs[place, PRIOR] = live.next_logs[entry, PRIOR]
    live.next_logs[place, FIT] = live.next_logs[entry, FIT]


@inner_kernel
def next_generation(model: Model, live: Hypotheses) -> None:
    """Make the offered hypotheses the present ones."""
    _prune(model, live)
    for entry in range(live.counts[OFFERED]):
        copy_state(live.next_states[entry], live.states[entry])
        live.logs[entry, PRIOR] = live.next_logs[entry, PRIOR]
        live.logs[entry, FIT] = live.next_logs[entry, FIT]
    live.counts[ALIVE], live.counts[OFFERED] = live.counts[OFFERED], 0
    live.levels[BEST] = live.levels[BEST_PLACED] = -math.inf
