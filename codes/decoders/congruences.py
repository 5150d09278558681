"""Decoding a unitary braid code by congruences, one axis at a time.

Away from the seam, a color says that a lit sensor has the coordinate
`phase + cycle * (turn mod q)`, where cycle = g * block width. Since g >= 2, phases fix where the
seen sensors lie relative to each other, and the Chinese remainder theorem merges their turns.
What fits is a run of adjacent coordinates that repeats at a fixed step. The few positions at the
seam are tried one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Ints
from codes.kernels.compiled import inline_kernel, kernel
from codes.kernels.integers import choose, gcd_and_inverse, split
from codes.kernels.multisets import TIE, UNDECIDED, tally

_INTERIOR = -1
_REMEMBERED = 1024


class Congruences(NamedTuple):
    block: Ints
    cycle: Ints
    interior: Ints  # positions below this see nothing of the seam
    extent: Ints
    clues: Ints  # (colors, ndim, 3): phase, turn, q; q is 0 for a color found only at the seam
    seam_lit: NDArray[np.uint8]  # (colors, ndim, seam positions): rows of the block with the color


class Workspace(NamedTuple):
    symbols: Ints
    counts: Ints
    runs: Ints  # (ndim, 4): start, width, step, and the number of interior coordinates that fit
    options: Ints  # (ndim, ...): _INTERIOR and the seam positions that fit
    n_options: Ints
    picked: Ints
    inverses: Ints  # remembered (Q, q, gcd, inverse)


def workspace(code: Congruences, width: int) -> Workspace:
    ndim, seam = code.seam_lit.shape[1:]
    shapes = (width, width, (ndim, 4), (ndim, seam + 1), ndim, ndim, (_REMEMBERED, 4))
    return Workspace(*(np.zeros(shape, dtype=np.int64) for shape in shapes))


@inline_kernel
def _solve_interior(
    code: Congruences, work: Workspace, distinct: int, axis: int
) -> tuple[int, int, int]:
    """The run of coordinates that fits the colors: its start, width (0 if none fits) and step."""
    if distinct == 0:
        return 0, 1, 1
    width, cycle, first = code.block[axis], code.cycle[axis], work.symbols[0]
    anchor, turn, modulus = code.clues[first, axis, 0], 0, 1
    lowest = highest = 0
    for slot in range(distinct):
        color = work.symbols[slot]
        offset, q = code.clues[color, axis, 0] - anchor, code.clues[color, axis, 2]
        carry = np.int64(offset <= -width) - np.int64(offset >= width)
        offset += carry * cycle
        lowest, highest = min(lowest, offset), max(highest, offset)
        if q == 1:
            continue
        if q == 0:
            return 0, 0, 1
        wanted = code.clues[color, axis, 1] - carry
        wanted += q * (np.int64(wanted < 0) - np.int64(wanted >= q))
        if modulus == 1:
            turn, modulus = wanted, q
            continue
        memo = (modulus * 31 + q) & (_REMEMBERED - 1)
        if work.inverses[memo, 0] != modulus or work.inverses[memo, 1] != q:
            work.inverses[memo, 0], work.inverses[memo, 1] = modulus, q
            work.inverses[memo, 2], work.inverses[memo, 3] = gcd_and_inverse(modulus, q)
        common, gap = work.inverses[memo, 2], wanted + q - split(turn, q)[1]
        if common > 1:
            gap, clash = split(gap, common)
            if clash:
                return 0, 0, 1
            q = split(q, common)[0]
        turn += modulus * split(gap * work.inverses[memo, 3], q)[1]
        modulus *= q
    if highest - lowest >= width:
        return 0, 0, 1
    step = modulus * cycle
    start = turn * cycle + anchor + highest - width + 1
    return start + step * (start < 0), width - (highest - lowest), step


@inline_kernel
def _solve(code: Congruences, work: Workspace, row: Colors) -> int:
    """Fill in the options of every axis; return how many colors differ, or -1 if nothing fits."""
    distinct = tally(row, work.symbols, work.counts)
    for slot in range(distinct):
        if work.symbols[slot] >= len(code.clues):
            return -1
    for axis in range(len(code.block)):
        start, width, step = _solve_interior(code, work, distinct, axis)
        whole, rest = split(code.interior[axis], step)
        wrapped = max(start + width - step, 0)
        count = whole * width + min(wrapped, rest) + max(min(start + width, rest) - start, 0)
        work.runs[axis, 0], work.runs[axis, 1] = start, width
        work.runs[axis, 2], work.runs[axis, 3] = step, count
        work.options[axis, 0], work.picked[axis] = _INTERIOR, 0
        options = np.int64(count > 0)
        for seam in range(code.extent[axis] - code.interior[axis]):
            slot = 0
            while slot < distinct and code.seam_lit[work.symbols[slot], axis, seam]:
                slot += 1
            if slot == distinct:
                work.options[axis, options] = seam
                options += 1
        if options == 0:
            return -1
        work.n_options[axis] = options
    return distinct


@inline_kernel
def _weigh_picked(code: Congruences, work: Workspace, distinct: int) -> tuple[float, int]:
    """The likelihood shared by the positions of the picked options, and how many they are."""
    weight, count = 1.0, 1
    for slot in range(distinct):
        lit = 1
        for axis in range(len(code.block)):
            option = work.options[axis, work.picked[axis]]
            if option != _INTERIOR:
                lit *= code.seam_lit[work.symbols[slot], axis, option]
        if lit > 1 or work.counts[slot] > 1:
            weight *= choose(lit, work.counts[slot])
    for axis in range(len(code.block)):
        if work.options[axis, work.picked[axis]] == _INTERIOR:
            count *= work.runs[axis, 3]
    return weight, count


@inline_kernel
def _pick_next(work: Workspace) -> bool:
    for axis in range(len(work.picked) - 1, -1, -1):
        work.picked[axis] += 1
        if work.picked[axis] < work.n_options[axis]:
            return True
        work.picked[axis] = 0
    return False


@inline_kernel
def _coordinate(code: Congruences, work: Workspace, axis: int, repeat: int, within: int) -> int:
    """A coordinate of the picked option; (0, 0) is the lowest."""
    option = work.options[axis, work.picked[axis]]
    start, width, step = work.runs[axis, 0], work.runs[axis, 1], work.runs[axis, 2]
    wrapped = max(start + width - step, 0)
    inside = repeat * step + (within if within < wrapped else start + within - wrapped)
    coordinate: int = inside if option == _INTERIOR else code.interior[axis] + option
    return coordinate


@kernel
def decode_rows(
    code: Congruences, work: Workspace, seen: Colors, positions: Ints, candidates: Ints
) -> None:
    """Decode the rows whose candidates are UNDECIDED."""
    for row in range(len(seen)):
        if candidates[row] != UNDECIDED:
            continue
        distinct, total, heaviest = _solve(code, work, seen[row]), 0, 0.0
        more = distinct >= 0
        while more:
            weight, count = _weigh_picked(code, work, distinct)
            total += count * (weight > 0)
            if weight > heaviest * TIE:
                heaviest = weight
                for axis in range(len(code.block)):
                    positions[row, axis] = _coordinate(code, work, axis, 0, 0)
            more = _pick_next(work)
        candidates[row] = total
        if total == 0:
            for axis in range(len(code.block)):
                positions[row, axis] = -1


@kernel
def list_fits(code: Congruences, work: Workspace, row: Colors, fits: Ints) -> int:
    """Write the row-major numbers of as many fitting positions as `fits` holds."""
    distinct, found = _solve(code, work, row), 0
    more = distinct >= 0
    while more:
        weight, count = _weigh_picked(code, work, distinct)
        for member in range(min(count * (weight > 0), len(fits) - found)):
            rest, number, stride = member, 0, 1
            for axis in range(len(code.block) - 1, -1, -1):
                repeat = within = 0
                if work.options[axis, work.picked[axis]] == _INTERIOR:
                    rest, place = split(rest, work.runs[axis, 3])
                    repeat, within = split(place, work.runs[axis, 1])
                number += stride * _coordinate(code, work, axis, repeat, within)
                stride *= code.extent[axis]
            fits[found] = number
            found += 1
        more = _pick_next(work)
    return found
