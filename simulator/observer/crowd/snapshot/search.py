"""The loop over frames. Every object starts lost, and rounds of search give each a place."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Flags, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel, kernel
from simulator.models.space import ABSENT
from simulator.observer.crowd.snapshot.finding import Pool, find, search_bar
from simulator.observer.crowd.snapshot.hypotheses import (
    ALIVE,
    CAPPED,
    FIT,
    LOST,
    PRIOR,
    Hypotheses,
    copy_state,
    count_lost,
    next_generation,
    offer,
)
from simulator.observer.crowd.snapshot.likelihood import (
    STRAYS,
    WEIGHED,
    Blocks,
    Scales,
    log_likelihood,
    take_frame,
)
from simulator.observer.crowd.snapshot.model import Model

# An explanation this much less likely than the best is not counted as a candidate.
_LOG_RIVAL = math.log(1e-3)
_LOG_TIE = 1e-9
# Symbols to weigh before returning, so that Python can see an interrupt.
_WORK_PER_CALL = 2**24


class Answers(NamedTuple):
    """A row for each frame. `states` may still hold lost objects."""

    states: Ints
    candidates: Ints
    confidence: Floats
    capped: Flags
    work: Ints


@kernel
def advance(
    model: Model,
    live: Hypotheses,
    scales: Scales,
    blocks: Blocks,
    pool: Pool,
    progress: NDArray[np.void],
    seen: Colors,
    answers: Answers,
    first: int,
) -> int:
    """Decode some frames from `first` on, and return the first that is left.

    That frame may be half done. Unless the pool is whole, each round waits here for its own.
    """
    state, slots = progress[0], len(live.draft)
    budget = _WORK_PER_CALL // (seen.shape[1] + slots)
    for frame in range(first, len(seen)):
        if state["rounds"]:
            budget += scales.counts[WEIGHED]
        else:
            take_frame(scales, seen[frame])
            _begin(model, live, scales, blocks)
        while True:
            if state["under_way"]:
                find(model, live, scales, blocks, pool, progress, budget)
            if state["under_way"]:
                return frame
            more = state["rounds"] <= 2 * slots + 1
            state["bar"] = search_bar(model, live, scales, blocks) if more else math.inf
            if state["bar"] == math.inf:
                break
            state["rounds"], state["under_way"], state["parent"] = state["rounds"] + 1, True, 0
            state["strict"], state["found"] = model.clean, False
            if not pool.whole:
                state["needs_pool"] = True
                return frame
        _conclude(model, live, scales, blocks, answers, frame)
        state["rounds"], budget = 0, budget - answers.work[frame]
        if budget < 0:
            return frame + 1
    return len(seen)


@inline_kernel
def _begin(model: Model, live: Hypotheses, scales: Scales, blocks: Blocks) -> None:
    slots, live.counts[CAPPED] = len(live.draft), 0
    for count in range(slots + 1):
        for slot in range(slots):
            live.draft[slot] = LOST if slot < count else ABSENT
        offer(
            model, live, model.log_start[count], log_likelihood(model, scales, blocks, live.draft)
        )
    next_generation(model, live)


@inner_kernel
def _conclude(
    model: Model, live: Hypotheses, scales: Scales, blocks: Blocks, answers: Answers, frame: int
) -> None:
    alive, top, total = live.counts[ALIVE], -math.inf, 0.0
    posterior = live.logs[:alive, PRIOR]
    for entry in range(alive):
        posterior[entry] += live.logs[entry, FIT]
        top = max(top, posterior[entry])
    for entry in range(alive):
        total += math.exp(posterior[entry] - top)
    for entry in range(alive):
        posterior[entry] -= top + math.log(total)
    answers.work[frame], answers.capped[frame] = scales.counts[WEIGHED], live.counts[CAPPED] > 0
    answer(model, live.states[:alive], posterior, answers, frame)
    if model.clean:
        log_likelihood(model, scales, blocks, answers.states[frame])
        answers.candidates[frame] *= scales.counts[STRAYS] == 0


@inner_kernel
def answer(model: Model, states: Ints, posterior: Floats, answers: Answers, frame: int) -> None:
    """The likeliest state; among equals, the one whose positions come first in row-major order."""
    log_spread, best, top = math.log(model.n_positions), 0, -math.inf
    for entry in range(len(states)):
        density = posterior[entry] - count_lost(states[entry]) * log_spread
        tied = density >= top - _LOG_TIE and _first(states[entry]) < _first(states[best])
        if tied or density > top + _LOG_TIE:
            best, top = entry, density
    candidates = 0
    for entry in range(len(states)):
        lost = count_lost(states[entry])
        if posterior[entry] - lost * log_spread >= top + _LOG_RIVAL:
            candidates = max(candidates, model.n_positions) if lost else candidates + 1
    copy_state(states[best], answers.states[frame])
    answers.candidates[frame] = candidates
    answers.confidence[frame] = min(math.exp(top), 1.0)


@inline_kernel
def _first(state: Ints) -> int:
    lowest = 2**62
    for number in state:
        lowest = min(lowest, number) if number > ABSENT else lowest
    return lowest
