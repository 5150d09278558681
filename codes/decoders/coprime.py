"""The fast path of `unitary_decoder`: the Chinese remainder theorem as a sum over the colors seen.

With coprime q, let e_J be 1 modulo q_J and 0 modulo the others. The sum of `e_J * turn_J` over any
subset of the sub-grids then solves their congruences, modulo the product of their q. So each color
carries its term ready-made, with a bit mask of the phases and seam positions that can show it, and
a row takes one AND, two sums and a product per axis, in any order and with no branch.

Rows with two colors of one sub-grid, with a q that shares a factor, or with candidates that
differ in likelihood are left UNDECIDED.
"""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Ints
from codes.decoders.congruences import Congruences
from codes.kernels.compiled import inline_kernel, specialized
from codes.kernels.integers import split, unsigned
from codes.kernels.intrinsics import count_bits, leading_zeros, lowest_bit, stack_ints
from codes.kernels.multisets import UNDECIDED

# What a color contributes on one axis. _MASK has, from its lowest bit: the phases of interior
# positions that can show the color, the seam positions that show it, and those that show it once.
# _CARRIED is _TERM for a block that begins in one turn of the cycle and ends in the next.
_MASK, _TERM, _CARRIED, _Q = range(4)
_FIELDS = 4
_MASK_BITS = 63
# Stands in for a sub-grid's bit. Every row starts with it, and so looks like a repeat.
_UNSUITED = 1


class Shares(NamedTuple):
    """Row c + 1 is about color c; the first is a missing symbol and the last is no color."""

    fields: Ints  # (colors + 2, ndim, _FIELDS)
    sub_grid_bit: Ints  # (colors + 2,)
    block: Ints
    cycle: Ints
    interior: Ints
    seams: Ints  # how many positions follow the interior


def shares_of(code: Congruences, first_color: Sequence[int]) -> Shares | None:
    """What every color contributes, or None if the masks do not fit in a word.

    Sub-grid J has the colors from `first_color[J]` up to the next.
    """
    seams = code.extent - code.interior
    if (code.cycle + 2 * seams).max() > _MASK_BITS:
        return None
    n_colors, ndim, _ = code.clues.shape
    fields = np.zeros((n_colors + 2, ndim, _FIELDS), dtype=np.int64)
    fields[..., _Q] = 1
    fields[0, :, _MASK] = (1 << (code.cycle + 2 * seams)) - 1
    for axis in range(ndim):
        fields[1:-1, axis, _MASK] = _masks(code, axis)
    bits = np.full(n_colors + 2, _UNSUITED)
    bits[[0, -1]] = 0
    palettes = [slice(*ends) for ends in itertools.pairwise(first_color)]
    q = [code.clues[colors, :, 2].max(axis=0).tolist() for colors in palettes]
    suited, products = _coprime_sub_grids(q, code.cycle.tolist())
    for number in suited:
        colors = palettes[number]
        # Sub-grids that share a bit only send more rows to the general decoder.
        bits[1:-1][colors] = 2 << number % 62
        for axis, (own, product) in enumerate(zip(q[number], products, strict=True)):
            phase, turn, _ = code.clues[colors, axis].T
            others, share = product // own, fields[1:-1][colors, axis]
            inverse, unit = pow(others, -1, own), others * code.cycle[axis]
            carry = phase < code.block[axis] - 1
            share[:, _TERM] = turn * inverse % own * unit
            share[:, _CARRIED] = (turn - carry) * inverse % own * unit
            share[:, _Q] = own
    return Shares(fields, bits, code.block, code.cycle, code.interior, seams)


def _masks(code: Congruences, axis: int) -> Ints:
    phase, _, q = code.clues[:, axis].T
    cycle, seams = code.cycle[axis], code.extent[axis] - code.interior[axis]
    behind = (np.arange(cycle)[:, None] - np.arange(code.block[axis])) % cycle
    masks: Ints = (1 << behind).sum(axis=1)[phase] * (q > 0)
    for seam in range(seams):
        lit = code.seam_lit[:, axis, seam]
        masks |= (lit > 0) << (cycle + seam) | (lit == 1) << (cycle + seams + seam)
    return masks


def _coprime_sub_grids(q: list[list[int]], cycle: list[int]) -> tuple[list[int], list[int]]:
    """Sub-grids whose q are coprime on every axis, and the product of their q on each.

    Those of a band, whose q is 0, are left out, as is any that could make a sum overflow.
    """
    chosen, products = [], [1] * len(cycle)
    for number, own in enumerate(q):
        grown = list(map(operator.mul, own, products))
        coprime = all(own) and max(map(math.gcd, own, products)) == 1
        if coprime and (len(q) + 1) * max(map(operator.mul, grown, cycle)) < 2**63:
            chosen.append(number)
            products = grown
    return chosen, products


def decode_rows(shares: Shares, seen: Colors, positions: Ints, candidates: Ints) -> int:
    """Decode rows a block's volume long; return how many are left UNDECIDED."""
    block, cycle = tuple(shares.block.tolist()), tuple(shares.cycle.tolist())
    decode = _row_decoder(block, cycle, any(shares.seams.tolist()))
    return decode(shares, seen, positions, candidates)


@inline_kernel
def _add_share(shares: Shares, number: int, sums: Ints) -> None:
    """Add the share that has a given row-major number among (entry, axis)."""
    at = number * _FIELDS
    sums[_MASK] &= shares.fields.flat[unsigned(at + _MASK)]
    sums[_TERM] += shares.fields.flat[unsigned(at + _TERM)]
    sums[_CARRIED] += shares.fields.flat[unsigned(at + _CARRIED)]
    sums[_Q] *= shares.fields.flat[unsigned(at + _Q)]


@inline_kernel
def _solve_interior(sums: Ints, width: int, cycle: int, interior: int) -> tuple[int, int]:
    """The lowest interior coordinate that fits, if any does, and how many do."""
    phases = sums[_MASK] & ((1 << cycle) - 1)
    # The phases are one run, which may wrap around; it starts at the last 0-to-1 edge.
    phase = 63 - leading_zeros(phases & ~(phases << 1) | 1)
    run, step = count_bits(phases), cycle * sums[_Q]
    start = phase + split(sums[_CARRIED] if phase + width > cycle else sums[_TERM], step)[1]
    whole, rest = split(interior, step)
    wrapped = max(start + run - step, 0)
    count = whole * run + min(wrapped, rest) + max(min(start + run, rest) - start, 0)
    return 0 if wrapped else start, count


@specialized
def _row_decoder(
    block: tuple[int, ...], cycle: tuple[int, ...], has_seam: bool
) -> Callable[[Shares, Colors, Ints, Ints], int]:
    ndim, volume = len(block), math.prod(block)

    def decode_by_sums(shares: Shares, seen: Colors, positions: Ints, candidates: Ints) -> int:
        entries, sums = stack_ints(volume), stack_ints(_FIELDS)
        no_color, undecided = unsigned(len(shares.fields) - 1), 0
        for row in range(len(seen)):
            present, doubt = _UNSUITED, 0
            for place in range(volume):
                entries[place] = entry = min(unsigned(seen[row, place] + 1), no_color)
                doubt |= present & shares.sub_grid_bit[entry]
                present |= shares.sub_grid_bit[entry]
            if doubt:
                candidates[row] = UNDECIDED
                undecided += 1
                continue
            total = 1
            for axis in range(ndim):
                sums[_MASK], sums[_TERM], sums[_CARRIED], sums[_Q] = -1, 0, 0, 1
                for place in range(volume):
                    _add_share(shares, entries[place] * ndim + axis, sums)
                interior = shares.interior[axis]
                first, count = _solve_interior(sums, block[axis], cycle[axis], interior)
                if has_seam:
                    flags, seams = sums[_MASK] >> cycle[axis], shares.seams[axis]
                    shown, shown_once = flags & ((1 << seams) - 1), flags >> seams
                    doubt |= shown ^ shown_once
                    first = first if count else interior + lowest_bit(shown)
                    count += count_bits(shown)
                positions[row, axis] = first
                total *= count
            candidates[row] = UNDECIDED if doubt else total
            undecided += doubt != 0
            if total == 0:
                for axis in range(ndim):
                    positions[row, axis] = -1
        return undecided

    return decode_by_sums
