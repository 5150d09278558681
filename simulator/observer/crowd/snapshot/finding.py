"""Giving lost objects a place: each round puts one where it explains a symbol left over."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes import Code
from codes.arrays import Bits, Colors, Ints
from codes.decoders.block_index import index_blocks
from codes.kernels.coloring import block_colors, points_of
from codes.kernels.compiled import inline_kernel, inner_kernel
from simulator.observer.crowd.snapshot.hypotheses import (
    ALIVE,
    FIT,
    LOST,
    PRIOR,
    UNSEEN,
    Hypotheses,
    copy_state,
    next_generation,
    offer,
)
from simulator.observer.crowd.snapshot.likelihood import (
    SEEN,
    STACKED,
    STRAYS,
    UNMATCHED,
    WEIGHED,
    Blocks,
    Scales,
    log_likelihood,
    look_up,
    mask_of,
    stack,
    stack_state,
    unstack,
    weigh,
)
from simulator.observer.crowd.snapshot.model import Model

_LOG_WORTH_FINDING = math.log(1e-4)

PROGRESS = np.dtype(
    [
        ("rounds", np.int64),  # begun in this frame
        ("under_way", np.bool_),  # whether the last of them is unfinished
        ("needs_pool", np.bool_),
        ("bar", np.float64),
        ("parent", np.int64),  # the next hypothesis to extend
        ("strict", np.bool_),  # whether every symbol must be explained
        ("found", np.bool_),
    ],
    align=True,
)


class Pool(NamedTuple):
    """The positions that a lost object may be given, indexed by color."""

    numbers: Ints
    masks: Bits
    holders: Colors
    holders_start: Ints
    whole: bool  # whether it is the whole grid; if not, it suits one round of one frame
    wanted: Colors  # working space


def pool_of(code: Code, numbers: Ints, width: int) -> Pool:
    blocks = block_colors(code.coloring, points_of(numbers, code.grid.extent))
    index = index_blocks(blocks, code.n_colors)
    whole = len(numbers) == code.grid.n_positions
    wanted = np.zeros(width, dtype=np.int32)
    return Pool(numbers, index.masks, index.holders, index.holders_start, whole, wanted)


@inline_kernel
def _lost_slot(state: Ints) -> int:
    for slot in range(len(state)):
        if state[slot] == LOST:
            return slot
    return -1


@inner_kernel
def search_bar(model: Model, live: Hypotheses, scales: Scales, blocks: Blocks) -> float:
    """The score above which lost objects are worth finding, or infinity if none is.

    It leaves in `scales` the unmatched symbols of the best hypothesis that has one.
    """
    best = best_lost = -math.inf
    leader = 0
    for entry in range(live.counts[ALIVE]):
        score = live.logs[entry, PRIOR] + live.logs[entry, FIT]
        best = max(best, score)
        if score > best_lost and _lost_slot(live.states[entry]) >= 0:
            best_lost, leader = score, entry
    if best_lost < best + _LOG_WORTH_FINDING:
        return math.inf
    log_likelihood(model, scales, blocks, live.states[leader])
    return best + _LOG_WORTH_FINDING


@inner_kernel
def find(
    model: Model,
    live: Hypotheses,
    scales: Scales,
    blocks: Blocks,
    pool: Pool,
    progress: NDArray[np.void],
    most_work: int,
) -> None:
    """Go on with a round until it ends, or `most_work` hypotheses have been weighed in this frame.

    Unless nothing else is to be had, a clean frame must be explained in full.
    """
    state = progress[0]
    bar = state["bar"]
    while state["parent"] < live.counts[ALIVE]:
        if scales.counts[WEIGHED] > most_work:
            return
        parent = state["parent"]
        if live.logs[parent, PRIOR] + live.logs[parent, FIT] >= bar:
            state["found"] |= _place(model, live, scales, blocks, pool, parent, state["strict"])
        state["parent"] += 1
        if state["parent"] == live.counts[ALIVE] and state["strict"] and not state["found"]:
            state["parent"], state["strict"] = 0, False
    for parent in range(live.counts[ALIVE]):
        prior, fit = live.logs[parent, PRIOR], live.logs[parent, FIT]
        copy_state(live.states[parent], live.draft)
        if prior + fit >= bar and _lost_slot(live.draft) >= 0:
            if state["found"]:
                continue
            _give_up(live.draft)
        offer(model, live, prior, fit)
    next_generation(model, live)
    state["under_way"] = False


@inline_kernel
def _give_up(state: Ints) -> None:
    for slot in range(len(state)):
        state[slot] = UNSEEN if state[slot] == LOST else state[slot]


@inner_kernel
def _place(
    model: Model,
    live: Hypotheses,
    scales: Scales,
    blocks: Blocks,
    pool: Pool,
    parent: int,
    strict: bool,
) -> bool:
    """Offer every place for one lost object of a hypothesis; tell whether there was any."""
    draft = live.draft
    copy_state(live.states[parent], draft)
    slot = _lost_slot(draft)
    if slot < 0:
        return False
    unplaced = stack_state(model, scales, blocks, draft)
    height, fit = scales.counts[STACKED], weigh(model, scales, unplaced)
    unmatched, found = scales.counts[UNMATCHED], False
    needed = mask_of(scales.unmatched, unmatched * (strict and unplaced == 1))
    prior = live.logs[parent, PRIOR] + math.log(unplaced / model.n_positions)
    for clue in range(_choose_clues(scales, pool, strict)):
        start, stop = pool.holders_start[pool.wanted[clue] : pool.wanted[clue] + 2]
        for member in pool.holders[start:stop]:
            if pool.masks[member] & needed != needed:
                continue
            draft[slot], together = pool.numbers[member], 0
            stack(scales, blocks, look_up(model, blocks, draft[slot]))
            placed_fit = weigh(model, scales, unplaced - 1)
            unstack(scales, height)
            if not (strict and scales.counts[STRAYS]):
                for other in draft:
                    together += other == draft[slot]
                share = math.log(together) if together > 1 else 0.0
                offer(model, live, prior - share, placed_fit)
                found = True
    unstack(scales, 0)
    if unmatched == 0:
        draft[slot] = LOST
        _give_up(draft)
        offer(model, live, live.logs[parent, PRIOR], fit)
        return True
    return found


@inline_kernel
def _choose_clues(scales: Scales, pool: Pool, strict: bool) -> int:
    """Write the colors of which the object must show one, and count them.

    Some object shows the rarest unmatched symbol, if the frame is clean. With none unmatched, it
    may still share sensors with the others.
    """
    unmatched, start, clues = scales.counts[UNMATCHED], pool.holders_start, 0
    symbols = scales.unmatched[:unmatched] if unmatched else scales.seen[: scales.counts[SEEN]]
    fewest = len(pool.numbers) + 1
    for color in symbols:
        holders = start[color + 1] - start[color]
        if strict and unmatched:
            if 0 < holders < fewest:
                pool.wanted[0], fewest, clues = color, holders, 1
        elif clues == 0 or pool.wanted[clues - 1] != color:
            pool.wanted[clues] = color
            clues += 1
    return clues
