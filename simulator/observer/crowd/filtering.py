"""The Bayes filter's loop over frames. Without its past it is the joint snapshot decoder."""

import math
from typing import NamedTuple

from codes.arrays import Colors, Flags, Floats, Ints
from codes.kernels.compiled import inline_kernel, inner_kernel, kernel
from simulator.models.space import ABSENT
from simulator.observer.crowd.finding import Pool, find, search_bar
from simulator.observer.crowd.hypotheses import (
    ALIVE,
    CAPPED,
    DROPPED,
    FIT,
    PRIOR,
    ROUND,
    SPILL,
    Hypotheses,
    copy_state,
    count_lost,
    log_add,
)
from simulator.observer.crowd.likelihood import STRAYS, WEIGHED, Blocks, Scales, take_frame
from simulator.observer.crowd.model import Model
from simulator.observer.crowd.moving import admit, begin, judge, move

# An explanation this much less likely than the best is not counted as a candidate.
_LOG_RIVAL = math.log(1e-3)
_LOG_TIE = 1e-9
# Hypotheses to weigh before returning, so that Python can see an interrupt.
_WORK_PER_CALL = 2**20


class Answers(NamedTuple):
    """A row for each frame. `states` may still hold lost objects."""

    states: Ints
    candidates: Ints
    confidence: Floats
    capped: Flags
    work: Ints


class Posteriors(NamedTuple):
    """The hypotheses of frame t, from `starts[t]` to `starts[t + 1]`. Empty if none are kept."""

    starts: Ints
    states: Ints
    logs: Floats


@kernel
def advance(
    model: Model,
    live: Hypotheses,
    scales: Scales,
    blocks: Blocks,
    pool: Pool,
    point: Ints,
    seen: Colors,
    fitting: Ints,
    fits: Ints,
    answers: Answers,
    kept: Posteriors,
) -> int:
    """Filter some of the frames, and return how many.

    For a lone object in clean frames, `fitting` counts the positions that fit each frame and
    `fits` has one of them; otherwise they are 0. A frame is left half done, with `ROUND` above 0,
    when it needs a new pool.
    """
    slots, work = len(live.draft), 0
    for frame in range(len(seen)):
        full = len(kept.logs) > 0 and kept.starts[frame] + model.cap > len(kept.logs)
        if full or work > _WORK_PER_CALL:
            return frame
        if fitting[frame] == 1:
            _be_certain(live, fits[frame], answers, frame)
        else:
            has_pool = live.counts[ROUND] > 0
            if not has_pool:
                take_frame(scales, seen[frame])
                _predict(model, live, scales, blocks, point, fitting[frame] > 0)
            while live.counts[ROUND] <= 2 * slots + 1:
                bar = search_bar(model, live, scales, blocks)
                if bar == math.inf:
                    break
                live.counts[ROUND] += not has_pool
                if not (pool.whole or has_pool):
                    return frame
                find(model, live, scales, blocks, pool, bar)
                has_pool = False
            _conclude(model, live, scales, blocks, answers, frame)
            work += answers.work[frame]
        if len(kept.logs):
            start = kept.starts[frame]
            kept.starts[frame + 1] = start + live.counts[ALIVE]
            for entry in range(live.counts[ALIVE]):
                copy_state(live.states[entry], kept.states[start + entry])
                kept.logs[start + entry] = live.logs[entry, PRIOR]
    return len(seen)


@inline_kernel
def _be_certain(live: Hypotheses, number: int, answers: Answers, frame: int) -> None:
    live.counts[ALIVE], live.levels[SPILL] = 1, 0.0
    live.states[0, 0], live.logs[0, PRIOR] = number, 0.0
    answers.states[frame, 0], answers.confidence[frame] = number, 1.0
    answers.candidates[frame], answers.capped[frame], answers.work[frame] = 1, False, 1


@inline_kernel
def _predict(
    model: Model, live: Hypotheses, scales: Scales, blocks: Blocks, point: Ints, possible: bool
) -> None:
    live.counts[CAPPED], live.levels[DROPPED] = 0, -math.inf
    if model.memoryless or live.counts[ALIVE] == 0:
        begin(model, live, scales, blocks)
        return
    if model.arrival_rate:
        admit(model, live, scales, blocks)
    for slot in range(len(live.draft)):
        move(model, live, scales, blocks, point, slot, possible and model.leap > 0)


@inner_kernel
def _conclude(
    model: Model, live: Hypotheses, scales: Scales, blocks: Blocks, answers: Answers, frame: int
) -> None:
    """Turn scores into the next frame's priors, and answer."""
    alive, top, total = live.counts[ALIVE], -math.inf, 0.0
    posterior = live.logs[:alive, PRIOR]
    for entry in range(alive):
        posterior[entry] += live.logs[entry, FIT]
        top = max(top, posterior[entry])
    for entry in range(alive):
        total += math.exp(posterior[entry] - top)
    log_kept = top + math.log(total)
    for entry in range(alive):
        posterior[entry] -= log_kept
    # What the cap dropped is not forgotten: it comes back as a chance of being anywhere.
    dropped = live.levels[DROPPED]
    live.levels[SPILL] = (
        math.exp(dropped - log_add(dropped, log_kept)) if dropped > -math.inf else 0
    )
    answers.work[frame], answers.capped[frame] = scales.counts[WEIGHED], live.counts[CAPPED] > 0
    answer(model, live.states[:alive], posterior, answers, frame)
    answers.confidence[frame] *= 1 - live.levels[SPILL]
    if model.clean:
        judge(model, scales, blocks, answers.states[frame], len(live.draft))
        answers.candidates[frame] *= scales.counts[STRAYS] == 0
    live.counts[ROUND] = 0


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
    answers.candidates[frame] = min(candidates, model.n_positions) if model.lone else candidates
    answers.confidence[frame] = min(math.exp(top), 1.0)


@inline_kernel
def _first(state: Ints) -> int:
    lowest = 2**62
    for number in state:
        lowest = min(lowest, number) if number > ABSENT else lowest
    return lowest
