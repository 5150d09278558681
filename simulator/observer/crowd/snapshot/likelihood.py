"""How well a set of objects explains one frame.

Objects are put on a stack, which counts the colors that they light; a shared sensor counts once.
The likelihood is exact for lost symbols. With misread or stuck LEDs it follows the likeliest
pairing of symbols with LEDs, until `reweighing`. It leaves out a factor that all
hypotheses share.
"""

import math
from typing import NamedTuple

import numpy as np

from codes.arrays import Bits, Colors, Ints
from codes.decoders.block_index import color_bit
from codes.kernels.coloring import Coloring, block_scratch, light_block, unravel
from codes.kernels.compiled import inline_kernel, inner_kernel
from simulator.models.space import ABSENT
from simulator.observer.crowd.snapshot.model import Model

SEEN, STACKED, UNMATCHED, STRAYS, WEIGHED = range(5)
# A rough chance that objects without a place share sensors with the others.
_LOG_OVERLAP = math.log(1e-3)


class Scales(NamedTuple):
    counts: Ints  # indexed by the names above
    seen: Colors
    unmatched: Colors  # the symbols whose own color no stacked LED had, at the last weighing
    lit: Colors  # for each color, the stacked LEDs that have it
    taken: Colors
    stack_colors: Colors
    stack_sensors: Ints


class Blocks(NamedTuple):
    """The blocks last looked at, in a table that is much smaller than a large grid."""

    coloring: Coloring
    numbers: Ints
    colors: Colors
    sensors: Ints
    masks: Bits
    point: Ints
    scratch: Ints


def new_scales(model: Model, slots: int, width: int) -> Scales:
    leds = slots * model.volume
    seen, unmatched = np.zeros((2, width), dtype=np.int32)
    taken, stack_colors = np.zeros((2, leds), dtype=np.int32)
    lit, counts = np.zeros(model.n_colors, dtype=np.int32), np.zeros(5, dtype=np.int64)
    stack_sensors = np.zeros(leds, dtype=np.int64)
    return Scales(counts, seen, unmatched, lit, taken, stack_colors, stack_sensors)


def new_blocks(model: Model, coloring: Coloring) -> Blocks:
    room = 1 << min(model.n_positions, 2**15 // model.volume).bit_length()
    return Blocks(
        coloring,
        numbers=np.full(room, -1, dtype=np.int64),
        colors=np.empty((room, model.volume), dtype=np.int32),
        sensors=np.empty((room, model.volume), dtype=np.int64),
        masks=np.empty(room, dtype=np.uint64),
        point=np.empty(len(model.extent), dtype=np.int64),
        scratch=block_scratch(coloring),
    )


@inline_kernel
def take_frame(scales: Scales, row: Colors) -> None:
    seen = 0
    for color in row:
        scales.seen[seen] = color
        seen += color >= 0
    scales.counts[SEEN], scales.counts[WEIGHED] = seen, 0


@inline_kernel
def mask_of(colors: Colors, count: int) -> np.uint64:
    mask = np.uint64(0)
    for place in range(count):
        mask |= color_bit(colors[place])
    return mask


@inline_kernel
def look_up(model: Model, blocks: Blocks, number: int) -> int:
    """The row of `blocks` that holds a position."""
    # The higher bits are folded in, or rows of a grid with a round side would all collide.
    row = (number + (number >> 11) * 37) & (len(blocks.numbers) - 1)
    if blocks.numbers[row] != number:
        _read_block(model.extent, blocks, number, row)
    return row


@inner_kernel
def _read_block(extent: Ints, blocks: Blocks, number: int, row: int) -> None:
    colors = blocks.colors[row]
    unravel(number, extent, blocks.point)
    light_block(blocks.coloring, blocks.point, colors, blocks.sensors[row], blocks.scratch)
    blocks.numbers[row], blocks.masks[row] = number, mask_of(colors, len(colors))


@inline_kernel
def stack(scales: Scales, blocks: Blocks, row: int) -> None:
    below = height = scales.counts[STACKED]
    for led in range(blocks.colors.shape[1]):
        sensor, color, shared = blocks.sensors[row, led], blocks.colors[row, led], False
        if scales.lit[color]:
            for other in range(below):
                shared |= scales.stack_sensors[other] == sensor
        if not shared:
            scales.stack_sensors[height], scales.stack_colors[height] = sensor, color
            scales.lit[color] += 1
            height += 1
    scales.counts[STACKED] = height


@inline_kernel
def unstack(scales: Scales, height: int) -> None:
    for led in range(height, scales.counts[STACKED]):
        scales.lit[scales.stack_colors[led]] -= 1
    scales.counts[STACKED] = height


@inline_kernel
def stack_state(model: Model, scales: Scales, blocks: Blocks, state: Ints) -> int:
    """Stack the objects that have a place, and count the others."""
    unplaced = 0
    for number in state:
        if number >= 0:
            stack(scales, blocks, look_up(model, blocks, number))
        else:
            unplaced += number != ABSENT
    return unplaced


@inner_kernel
def log_likelihood(model: Model, scales: Scales, blocks: Blocks, state: Ints) -> float:
    fit = weigh(model, scales, stack_state(model, scales, blocks, state))
    unstack(scales, 0)
    return fit


@inner_kernel
def weigh(model: Model, scales: Scales, unplaced: int) -> float:
    """The log-likelihood of the stacked objects, with `unplaced` more that show random colors."""
    lit, last = scales.lit, model.n_colors - 1
    spare = unplaced * model.volume
    leds = scales.counts[STACKED] + spare
    slip, log_ways, ways = model.misread / 2, 0.0, 1.0
    taken = unmatched = strays = 0
    for place in range(scales.counts[SEEN]):
        color = scales.seen[place]
        if lit[color] == 0:
            scales.unmatched[unmatched] = color
            unmatched += 1
            continue
        sources = lit[color] * (1 - model.misread) + spare * model.any_color
        if slip:
            sources += slip * (
                lit[color - 1 if color else last] + lit[color + 1 if color < last else 0]
            )
        log_ways, ways = _times(log_ways, ways, sources)
        lit[color] -= 1
        scales.taken[taken] = color
        taken += 1
    for place in range(unmatched):
        color = scales.unmatched[place]
        below, above = color - 1 if color else last, color + 1 if color < last else 0
        near = slip * (lit[below] + lit[above]) if slip else 0.0
        if near or spare:
            log_ways, ways = _times(log_ways, ways, near + spare * model.any_color)
        if near > spare * model.any_color:
            scales.taken[taken] = below if lit[below] >= lit[above] else above
            lit[scales.taken[taken]] -= 1
            taken += 1
        elif spare:
            spare -= 1
        else:
            strays += 1
    for place in range(taken):
        lit[scales.taken[place]] += 1
    scales.counts[UNMATCHED], scales.counts[STRAYS] = unmatched, strays
    scales.counts[WEIGHED] += 1
    log_ways += math.log(ways) if ways != 1 else 0.0
    explained = scales.counts[SEEN] - strays
    subset: float = model.log_subset[leds, explained]
    if unplaced:
        fewer = min(max(explained + model.missing, scales.counts[STACKED], model.volume), leds)
        # Where their number is open, objects that show nothing new would multiply.
        if leds - fewer < model.volume or not model.arrival_rate:
            subset = max(subset, model.log_subset[fewer, explained] + _LOG_OVERLAP)
    return log_ways + subset + strays * model.log_stray


@inline_kernel
def _times(log_part: float, part: float, factor: float) -> tuple[float, float]:
    """A running product that moves into its logarithm before it can leave the floats' range."""
    part *= factor
    return (log_part, part) if 1e-200 < part < 1e200 else (log_part + math.log(part), 1.0)
