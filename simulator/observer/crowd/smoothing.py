"""The backward pass, which lets later frames reweigh the filter's hypotheses."""

import math

import numpy as np

from codes.arrays import Flags, Floats, Ints
from codes.kernels.coloring import unravel
from codes.kernels.compiled import inline_kernel, kernel
from simulator.models.space import ABSENT
from simulator.observer.crowd.filtering import Answers, Posteriors, answer
from simulator.observer.crowd.hypotheses import count_lost
from simulator.observer.crowd.model import Model
from simulator.observer.crowd.moving import stepped

_WORK_PER_CALL = 2**24


def smooth(model: Model, kept: Posteriors, answers: Answers) -> Floats:
    """Revise the answers of the kept frames, and return the log-posterior of each hypothesis."""
    frame, slots = len(answers.states) - 1, kept.states.shape[1]
    smoothed = kept.logs[: kept.starts[frame + 1]].copy()
    points = np.empty((model.cap + 1, slots, len(model.extent)), dtype=np.int64)
    weights, used = np.empty((3, model.cap)), np.empty(slots, dtype=np.bool_)
    while frame > 0:
        frame = _pass_back(model, kept, smoothed, answers, frame, points, weights, used)
    return smoothed


@kernel
def _pass_back(
    model: Model,
    kept: Posteriors,
    smoothed: Floats,
    answers: Answers,
    frame: int,
    points: Ints,
    weights: Floats,
    used: Flags,
) -> int:
    """Go back from `frame` for a while, and return the last frame smoothed."""
    filtered, flows, revised, work = weights[0], weights[1], weights[2], 0
    while frame > 0 and work < _WORK_PER_CALL:
        frame -= 1
        start, middle, stop = kept.starts[frame : frame + 3]
        sources, count = kept.states[start:middle], middle - start
        if count == 1:
            continue
        for source in range(count):
            filtered[source], revised[source] = math.exp(kept.logs[start + source]), 0.0
            _locate(model, sources[source], points[source])
        for target in range(middle, stop):
            if smoothed[target] < model.log_negligible:
                continue
            _locate(model, kept.states[target], points[-1])
            inflow = 0.0
            for source in range(count):
                flows[source] = filtered[source] * _transition(
                    model, sources[source], points[source], kept.states[target], points[-1], used
                )
                inflow += flows[source]
            # A state that nothing led to says nothing about the past.
            origins, share = flows if inflow else filtered, math.exp(smoothed[target])
            for source in range(count):
                revised[source] += share * (origins[source] / inflow if inflow else origins[source])
            work += count * len(used) ** 2
        for source in range(count):
            smoothed[start + source] = np.log(revised[source])
        possible = answers.candidates[frame] > 0
        answer(model, sources, smoothed[start:middle], answers, frame)
        answers.candidates[frame] *= possible
        if model.lone and count_lost(answers.states[frame]):
            answers.states[frame, 0] = answers.states[frame + 1, 0]
    return frame


@inline_kernel
def _locate(model: Model, state: Ints, points: Ints) -> None:
    for slot in range(len(state)):
        unravel(max(state[slot], 0), model.extent, points[slot])


@inline_kernel
def _transition(
    model: Model, old: Ints, old_points: Ints, new: Ints, new_points: Ints, used: Flags
) -> float:
    """The chance of one state after another. Several objects are paired greedily."""
    slots, stay, chance = len(old), 1 - model.leave_chance, 1.0
    anywhere = 1 / model.n_positions
    for slot in range(slots):
        used[slot] = old[slot] == ABSENT
    for turn in range(2 * slots):
        # Objects with a place choose their origin first, then the lost ones.
        slot = turn if turn < slots else turn - slots
        if new[slot] == ABSENT or (new[slot] >= 0) != (turn < slots):
            continue
        total, best, origin = 0.0, 0.0, -1
        for source in range(slots):
            if used[source]:
                continue
            way = stay * (model.leap if old[source] >= 0 else 1.0) * anywhere
            if old[source] >= 0 and new[slot] >= 0:
                way += stay * (1 - model.leap) * _step(model, old_points[source], new_points[slot])
            total += way
            if way > best:
                best, origin = way, source
        arrival = model.arrival_rate * anywhere
        if best > arrival:
            used[origin] = True
        chance *= total + arrival
    for source in range(slots):
        chance *= 1.0 if used[source] else max(model.leave_chance, model.leap)
    return chance


@inline_kernel
def _step(model: Model, here: Ints, there: Ints) -> float:
    radius, chance = len(model.steps) // 2, 1.0
    for axis in range(len(here)):
        gap = abs(here[axis] - there[axis])
        if gap > radius and not (model.cyclic and model.extent[axis] - gap <= radius):
            return 0.0
        along = 0.0
        for step in range(-radius, radius + 1):
            if stepped(model, axis, here[axis], step) == there[axis]:
                along += model.steps[step + radius]
        chance *= along
    return chance
