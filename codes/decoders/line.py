"""Decoding a 1-D braid code of any class by congruences, phase by phase.

At position j * m + p, sub-grid i shows the window of its generator at index
`(j * m_i + clamp(p - d_i, 0, m_i)) mod l_i`. The colors seen from a sub-grid name the windows
that may be showing; each gives a congruence for j, and the Chinese remainder theorem merges one
from every sub-grid seen. The few positions at the seam are tried one by one.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.decoders.block_index import BlockIndex, find_fits
from codes.kernels.compiled import inline_kernel, kernel
from codes.kernels.integers import gcd_and_inverse, split
from codes.kernels.multisets import TIE, UNDECIDED, tally, ways_to_see


class Generators(NamedTuple):
    widths: Ints  # m_i
    lengths: Ints  # l_i
    strides: Ints  # (sub-grids, 2): d = gcd(m_i, l_i), and the inverse of m_i/d modulo l_i/d
    first_window: Ints
    symbol_of: Ints  # for each color, its number in the generators
    sub_grid_of: Ints  # for each color; one past the last for a color that only the tail has
    windows: BlockIndex
    interior: int  # positions below this see nothing of the seam
    seam_blocks: Colors
    most_holders: int  # the most windows that hold any one color


class Workspace(NamedTuple):
    symbols: Ints
    counts: Ints
    own_symbols: Ints
    own_counts: Ints
    fits: Ints  # the fitting generator indices of each level, one level after another
    fit_weights: Floats
    levels: Ints  # a row for each sub-grid seen, with the columns below
    path_weights: Floats


_BEGIN, _END, _WIDTH, _PLACE, _PERIOD, _STRIDE_GCD, _STRIDE_INVERSE = range(7)
_MODULUS, _GCD, _INVERSE, _GROWTH, _NEXT, _RESIDUE = range(7, 13)


def workspace(code: Generators, width: int) -> Workspace:
    levels = len(code.widths) + 1
    room = levels * code.most_holders
    symbols, counts, own_symbols, own_counts = np.zeros((4, width + 1), dtype=np.int64)
    fits, table = np.zeros(room, dtype=np.int64), np.zeros((levels, 13), dtype=np.int64)
    return Workspace(
        symbols, counts, own_symbols, own_counts, fits, np.zeros(room), table, np.ones(levels)
    )


@inline_kernel
def _find_windows(code: Generators, work: Workspace, sub_grid: int, own: int, filled: int) -> int:
    """Add the generator indices that fit a sub-grid's `own` colors; return how many there are."""
    padding = code.windows.blocks.shape[1] - code.widths[sub_grid]
    if padding:
        work.own_symbols[own], work.own_counts[own] = len(code.windows.holders_start) - 2, padding
        own += 1
    fits, weights, no_guesses = work.fits[filled:], work.fit_weights[filled:], work.fits[:0]
    found = find_fits(
        code.windows, work.own_symbols, work.own_counts, own, no_guesses, fits, weights
    )
    for fit in range(found):
        fits[fit] -= code.first_window[sub_grid]
    return found


@inline_kernel
def _read_generators(code: Generators, work: Workspace, distinct: int) -> tuple[int, int]:
    """Make a level of each sub-grid seen; return their number and the lcm of their periods.

    The number is -1 if a color belongs to no sub-grid.
    """
    levels = filled = place = accounted = 0
    modulus = 1
    for sub_grid in range(len(code.widths)):
        own, width = 0, code.widths[sub_grid]
        for slot in range(distinct):
            work.own_symbols[own] = code.symbol_of[work.symbols[slot]]
            work.own_counts[own] = work.counts[slot]
            own += code.sub_grid_of[work.symbols[slot]] == sub_grid
        accounted += own
        place += width
        if own == 0:
            continue
        level = work.levels[levels]
        level[_BEGIN] = filled
        filled += _find_windows(code, work, sub_grid, own, filled)
        level[_END], level[_WIDTH], level[_PLACE] = filled, width, place - width
        level[_STRIDE_GCD] = code.strides[sub_grid, 0]
        level[_STRIDE_INVERSE] = code.strides[sub_grid, 1]
        period = split(code.lengths[sub_grid], level[_STRIDE_GCD])[0]
        # Most rows show the same sub-grids as the row before, whose inverse then still holds.
        if level[_MODULUS] != modulus or level[_PERIOD] != period:
            level[_MODULUS], level[_PERIOD] = modulus, period
            level[_GCD], level[_INVERSE] = gcd_and_inverse(modulus, period)
            level[_GROWTH] = period // level[_GCD]
        modulus *= level[_GROWTH]
        levels += 1
    return levels if accounted == distinct else -1, modulus


@inline_kernel
def _merge(level: Ints, index: int, phase: int) -> int:
    """The least j that fits the levels above and shows `index` at this one, or -1."""
    width, period, stride = level[_WIDTH], level[_PERIOD], level[_STRIDE_GCD]
    shift = min(max(phase - level[_PLACE], 0), width)
    # Whole periods are added to keep what is divided from going negative.
    steps, clash = split(index - shift + width * period, stride)
    if clash:
        return -1
    behind = period - split(level[_RESIDUE], period)[1]
    gap, clash = split(split(steps * level[_STRIDE_INVERSE] + behind, period)[1], level[_GCD])
    if clash:
        return -1
    turns = split(gap * level[_INVERSE], level[_GROWTH])[1]
    merged: int = level[_RESIDUE] + level[_MODULUS] * turns
    return merged


@kernel
def locate(code: Generators, work: Workspace, row: Colors, listed: Ints) -> tuple[int, int]:
    """How many positions fit, and the best (or -1). `listed` gets as many of them as it holds."""
    distinct = tally(row, work.symbols, work.counts)
    for slot in range(distinct):
        if work.symbols[slot] >= len(code.sub_grid_of):
            return 0, -1
    block = code.seam_blocks.shape[1]
    depth, modulus = _read_generators(code, work, distinct)
    total, best, heaviest = 0, -1, 0.0
    for phase in range(min(block, code.interior) if depth >= 0 else 0):
        at = work.levels[0, _RESIDUE] = work.levels[0, _NEXT] = 0
        while at >= 0:
            level = work.levels[at]
            if at == depth:
                first, step = level[_RESIDUE] * block + phase, modulus * block
                count, weight = split(code.interior - 1 - first, step)[0] + 1, work.path_weights[at]
                for repeat in range(min(count, len(listed) - total)):
                    listed[total + repeat] = first + repeat * step
                total += count
                if weight > heaviest * TIE or (weight * TIE >= heaviest and first < best):
                    best, heaviest = first, weight
                at -= 1
            elif level[_NEXT] == level[_END]:
                at -= 1
            else:
                fit = level[_NEXT]
                level[_NEXT] += 1
                j = _merge(level, work.fits[fit], phase)
                if j >= 0 and j * block + phase < code.interior:
                    work.path_weights[at + 1] = work.path_weights[at] * work.fit_weights[fit]
                    at += 1
                    work.levels[at, _RESIDUE], work.levels[at, _NEXT] = j, work.levels[at, _BEGIN]
    for seam in range(len(code.seam_blocks)):
        weight = ways_to_see(code.seam_blocks[seam], work.symbols, work.counts, distinct)
        if weight and total < len(listed):
            listed[total] = code.interior + seam
        total += weight > 0
        if weight > heaviest * TIE:
            best, heaviest = code.interior + seam, weight
    return total, best


@kernel
def decode_rows(
    code: Generators, work: Workspace, seen: Colors, positions: Ints, candidates: Ints
) -> None:
    """Decode the rows whose candidates are UNDECIDED."""
    for row in range(len(seen)):
        if candidates[row] == UNDECIDED:
            candidates[row], positions[row, 0] = locate(code, work, seen[row], work.fits[:0])
