"""Decoding a 1-D braid code of any class by congruences, phase by phase.

At position j * m + p, sub-grid i shows the window of its generator at index
`(j * m_i + clamp(p - d_i, 0, m_i)) mod l_i`. The colors seen from a sub-grid name the windows
that may be showing; each gives a congruence for j, and the Chinese remainder theorem merges one
from every sub-grid seen. The few positions at the seam are tried one by one.
"""

from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Floats, Ints
from codes.block_index import BlockIndex
from codes.compiled import inline_kernel, kernel
from codes.integers import gcd_and_inverse, split
from codes.multisets import TIE, tally, ways_to_see


class Strands(NamedTuple):
    widths: Ints  # m_i
    lengths: Ints  # l_i
    first_window: Ints
    symbol_of: Ints  # for each color, its number in the generators
    strand_of: Ints  # for each color; one past the last for a color that only the tail has
    windows: BlockIndex
    interior: int  # positions below this see nothing of the seam
    seam_blocks: Colors


class Workspace(NamedTuple):
    symbols: Ints
    counts: Ints
    own_symbols: Ints
    own_counts: Ints
    fits: Ints  # the fitting generator indices of each level, one level after another
    fit_weights: Floats
    levels: Ints  # a row for each sub-grid seen, with the columns below
    path_weights: Floats


_BEGIN, _END, _WIDTH, _PLACE, _LENGTH, _STRIDE_GCD, _STRIDE_INVERSE = range(7)
_MODULUS, _GCD, _INVERSE, _NEXT, _RESIDUE = range(7, 12)


def workspace(code: Strands, width: int) -> Workspace:
    levels = len(code.widths) + 1
    most_holders = np.diff(code.windows.holders_start)[:-1].max()
    room = levels * most_holders
    symbols, counts, own_symbols, own_counts = np.zeros((4, width), dtype=np.int64)
    fits, table = np.zeros(room, dtype=np.int64), np.zeros((levels, 12), dtype=np.int64)
    return Workspace(
        symbols, counts, own_symbols, own_counts, fits, np.zeros(room), table, np.ones(levels)
    )


@kernel
def _read_generators(code: Strands, work: Workspace, distinct: int) -> int:
    """Make a level of each sub-grid seen; return their number, or -1 if one shows no window."""
    levels = filled = place = accounted = 0
    modulus = 1
    for strand in range(len(code.widths)):
        own, width, length = 0, code.widths[strand], code.lengths[strand]
        for slot in range(distinct):
            if code.strand_of[work.symbols[slot]] == strand:
                work.own_symbols[own] = code.symbol_of[work.symbols[slot]]
                work.own_counts[own] = work.counts[slot]
                own += 1
        accounted += own
        place += width
        if own == 0:
            continue
        level, start = work.levels[levels], code.windows.holders_start
        level[_BEGIN] = filled
        for window in code.windows.holders[
            start[work.own_symbols[0]] : start[work.own_symbols[0] + 1]
        ]:
            weight = ways_to_see(
                code.windows.blocks[window], work.own_symbols, work.own_counts, own
            )
            if weight:
                work.fits[filled] = window - code.first_window[strand]
                work.fit_weights[filled] = weight
                filled += 1
        level[_END], level[_WIDTH], level[_PLACE], level[_LENGTH] = (
            filled,
            width,
            place - width,
            length,
        )
        level[_STRIDE_GCD], level[_STRIDE_INVERSE] = gcd_and_inverse(width, length)
        period = length // level[_STRIDE_GCD]
        level[_MODULUS] = modulus
        level[_GCD], level[_INVERSE] = gcd_and_inverse(modulus, period)
        modulus *= period // level[_GCD]
        levels += 1
    work.levels[levels, _MODULUS] = modulus
    return levels if accounted == distinct else -1


@inline_kernel
def _merge(level: Ints, index: int, phase: int) -> int:
    """The least j that fits the levels above and shows `index` at this one, or -1."""
    length, stride = level[_LENGTH], level[_STRIDE_GCD]
    shift = min(max(phase - level[_PLACE], 0), level[_WIDTH])
    steps, clash = split((index - shift) % length, stride)
    period = split(length, stride)[0]
    gap, second_clash = split(
        (steps * level[_STRIDE_INVERSE] - level[_RESIDUE]) % period, level[_GCD]
    )
    if clash or second_clash:
        return -1
    turns = split(gap * level[_INVERSE], split(period, level[_GCD])[0])[1]
    merged: int = level[_RESIDUE] + level[_MODULUS] * turns
    return merged


@kernel
def locate(code: Strands, work: Workspace, row: Colors, listed: Ints) -> tuple[int, int]:
    """How many positions fit, and the best (or -1). `listed` gets as many of them as it holds."""
    distinct = tally(row, work.symbols, work.counts)
    for slot in range(distinct):
        if work.symbols[slot] >= len(code.strand_of):
            return 0, -1
    block = code.seam_blocks.shape[1]
    depth = _read_generators(code, work, distinct)
    total, best, heaviest = 0, -1, 0.0
    for phase in range(min(block, code.interior) if depth >= 0 else 0):
        at = work.levels[0, _RESIDUE] = work.levels[0, _NEXT] = 0
        while at >= 0:
            level = work.levels[at]
            if at == depth:
                first, step = level[_RESIDUE] * block + phase, level[_MODULUS] * block
                count, weight = (code.interior - 1 - first) // step + 1, work.path_weights[at]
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
    code: Strands, work: Workspace, seen: Colors, positions: Ints, candidates: Ints
) -> None:
    for row in range(len(seen)):
        candidates[row], positions[row, 0] = locate(code, work, seen[row], work.fits[:0])
