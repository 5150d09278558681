"""Carrying the hypotheses into a new frame.

Objects move one at a time, with pruning in between, so the work grows with the sum of their
moves and not with the product. Those yet to move are weighed as showing random colors.
"""

import math

import numpy as np

from codes.arrays import Ints
from codes.kernels.coloring import unravel
from codes.kernels.compiled import inline_kernel, inner_kernel
from simulator.models.space import ABSENT
from simulator.observer.crowd.hypotheses import (
    ALIVE,
    LOST,
    PRIOR,
    SPILL,
    Hypotheses,
    copy_state,
    next_generation,
    offer,
)
from simulator.observer.crowd.likelihood import (
    SEEN,
    STACKED,
    Blocks,
    Scales,
    look_up,
    mask_of,
    stack,
    unstack,
    weigh,
)
from simulator.observer.crowd.model import Model

_MOST_ARRIVALS = 3


@inner_kernel
def judge(model: Model, scales: Scales, blocks: Blocks, state: Ints, moved: int) -> float:
    """The log-likelihood of a state whose first `moved` slots are at the new frame."""
    fit = weigh(model, scales, stack_state(model, scales, blocks, state, moved))
    unstack(scales, 0)
    return fit


@inline_kernel
def stack_state(model: Model, scales: Scales, blocks: Blocks, state: Ints, moved: int) -> int:
    """Stack the objects that have a place in this frame, and count the others."""
    unplaced = 0
    for slot in range(len(state)):
        if slot < moved and state[slot] >= 0:
            stack(scales, blocks, look_up(model, blocks, state[slot]))
        else:
            unplaced += state[slot] != ABSENT
    return unplaced


@inner_kernel
def begin(model: Model, live: Hypotheses, scales: Scales, blocks: Blocks) -> None:
    """Start with no past: every object is lost."""
    slots = len(live.draft)
    for count in range(slots + 1):
        for slot in range(slots):
            live.draft[slot] = LOST if slot < count else ABSENT
        prior, fit = model.log_start[count], judge(model, scales, blocks, live.draft, slots)
        offer(model, live, slots, prior, fit, True)
    next_generation(model, live)


@inner_kernel
def admit(model: Model, live: Hypotheses, scales: Scales, blocks: Blocks) -> None:
    """Let a Poisson number of objects arrive, anywhere."""
    for parent in range(live.counts[ALIVE]):
        copy_state(live.states[parent], live.draft)
        prior, slot = live.logs[parent, PRIOR], 0
        for arrivals in range(1, _MOST_ARRIVALS + 2):
            offer(model, live, 0, prior, judge(model, scales, blocks, live.draft, 0), True)
            while slot < len(live.draft) and live.draft[slot] != ABSENT:
                slot += 1
            if slot == len(live.draft):
                break
            live.draft[slot] = LOST
            prior += math.log(model.arrival_rate / arrivals)
    next_generation(model, live)


@inline_kernel
def stepped(model: Model, axis: int, x: int, step: int) -> int:
    side: int = model.extent[axis]
    x += step
    if 0 <= x < side:
        return x
    return x % side if model.cyclic else min(max(x, 0), side - 1)


@inner_kernel
def move(
    model: Model,
    live: Hypotheses,
    scales: Scales,
    blocks: Blocks,
    point: Ints,
    slot: int,
    strict: bool,
) -> None:
    """Move the object in one slot. If `strict`, its block must have every color seen."""
    leap = min(model.leap + live.levels[SPILL], 1.0)
    log_leave, log_stay = np.log(model.leave_chance), np.log(1 - model.leave_chance)
    log_leap, log_step = np.log(leap), np.log(1 - leap)
    needed = mask_of(scales.seen, scales.counts[SEEN] * strict)
    draft, moved = live.draft, slot + 1
    for parent in range(live.counts[ALIVE]):
        copy_state(live.states[parent], draft)
        here, prior = draft[slot], live.logs[parent, PRIOR]
        draft[slot] = ABSENT
        others = stack_state(model, scales, blocks, draft, moved)
        for present in range(
            0 if here == ABSENT or model.leave_chance else 1, 1 + (here != ABSENT)
        ):
            draft[slot] = LOST if present else ABSENT
            chance = log_stay + (log_leap if here >= 0 else 0.0) if present else log_leave
            chance = 0.0 if here == ABSENT else chance
            offer(model, live, moved, prior + chance, weigh(model, scales, others + present), True)
        if here >= 0 and leap < 1:
            unravel(here, model.extent, point)
            prior, height = prior + log_stay + log_step, scales.counts[STACKED]
            for way in range(len(model.moves)):
                there = 0
                for axis in range(len(point)):
                    x = stepped(model, axis, point[axis], model.moves[way, axis])
                    there = there * model.extent[axis] + x
                row = look_up(model, blocks, there)
                if blocks.masks[row] & needed == needed:
                    stack(scales, blocks, row)
                    draft[slot], fit = there, weigh(model, scales, others)
                    unstack(scales, height)
                    offer(model, live, moved, prior + model.log_moves[way], fit, True)
        unstack(scales, 0)
    next_generation(model, live)
