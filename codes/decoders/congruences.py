"""Decoding a residue code, and so a unitary braid code, by congruences, one axis at a time.

Write a coordinate as x = j * m + a, where m is the block's width and a is the phase. Away from the
seam, a sub-grid with offset o and period p shows the residue (j + [o < a]) mod p. So for each
phase, every color seen is a congruence for j, and the Chinese remainder theorem merges them. What
fits is at most one coordinate of each phase, repeating every m * lcm of the periods seen.

If all periods share a factor g > 1, as in a braid code, the colors also show how far apart their
sensors lie. That rules out most phases before any congruence is merged.

The few positions at the seam are tried one by one. A block there can hold a color more than once,
which makes it likelier to show that color: by the factor C(times held, times seen).
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Colors, Ints
from codes.decoders.remainders import Inverses, capped_product, merged, plan_merge
from codes.kernels.compiled import inline_kernel, kernel
from codes.kernels.integers import choose, split, unsigned, wrap
from codes.kernels.intrinsics import stack_ints
from codes.kernels.multisets import TIE, UNDECIDED, tally
from codes.limits import MAX_BLOCK_VOLUME, MAX_DIMENSIONS

Records = NDArray[np.void]

# Positions below `interior` see nothing of the seam; their j are below `span`.
AXIS = np.dtype([(name, np.int64) for name in ("width", "interior", "extent", "span", "common")])
# What a color says on one axis. The period is 0 for a color that is found only at the seam.
# `place` is its sensor's coordinate modulo width * common, where `common` divides every period.
CONSTRAINT = np.dtype([(name, np.int64) for name in ("offset", "residue", "period", "place")])

_INTERIOR = -1
_CACHED = 256
# An axis has fewer seam positions than twice the block's width.
_ROOM = 2 * MAX_BLOCK_VOLUME
_ROOM_FOR_AXES = _ROOM * MAX_DIMENSIONS


class Congruences(NamedTuple):
    axes: Records  # (ndim,) of AXIS
    constraints: Records  # (colors, ndim) of CONSTRAINT
    seam_lit: NDArray[np.uint8]  # (colors, ndim, seam positions): rows of the block with the color


def congruences_of(
    sides: Iterable[tuple[int, int, int]], constraints: Records, seam_lit: NDArray[np.uint8]
) -> Congruences:
    """From each axis's (width, interior, extent), and constraints that still lack a `place`."""
    common = np.maximum(np.gcd.reduce(constraints["period"]), 1)
    axes = np.array([(*side, 0, g) for side, g in zip(sides, common, strict=True)], dtype=AXIS)
    axes["span"] = (axes["interior"] - 1) // axes["width"] + 1
    constraints["place"] = constraints["residue"] % common * axes["width"] + constraints["offset"]
    return Congruences(axes, constraints, seam_lit)


class _Fits(NamedTuple):
    """What fits one observation. `starts` and `options` have `_ROOM` entries for each axis."""

    symbols: Ints
    counts: Ints
    phases: Ints  # those still possible on the axis being solved
    starts: Ints  # the interior coordinates below the step that fit, ascending
    n_starts: Ints
    step: Ints
    n_interior: Ints
    options: Ints  # _INTERIOR and the seam positions that fit
    n_options: Ints
    picked: Ints  # the option in hand on each axis


@inline_kernel
def _constraint(code: Congruences, fits: _Fits, slot: int, axis: int) -> Any:
    return code.constraints[unsigned(fits.symbols[unsigned(slot)]), unsigned(axis)]


@inline_kernel
def _solve_common(code: Congruences, fits: _Fits, distinct: int, axis: int) -> int:
    """List the phases that fit modulo the common factor, each with its j; return how many.

    The block starts less than its width before every sensor seen.
    """
    width, common = code.axes[axis]["width"], code.axes[axis]["common"]
    cycle, anchor, lowest, highest = width * common, width - 1, 0, 0
    if distinct and common > 1:
        anchor = _constraint(code, fits, 0, axis)["place"]
        for slot in range(1, distinct):
            gap = _constraint(code, fits, slot, axis)["place"] - anchor
            gap += cycle * (np.int64(gap <= -width) - np.int64(gap >= width))
            lowest, highest = min(lowest, gap), max(highest, gap)
    alive = 0
    for start in range(anchor + highest - width + 1, anchor + lowest + 1):
        j, phase = split(wrap(start + cycle * (start < 0), cycle), width)
        fits.starts[unsigned(axis * _ROOM + alive)], fits.phases[unsigned(alive)] = j, phase
        alive += j * width + phase < code.axes[axis]["interior"]
    return alive


@inline_kernel
def _solve_interior(
    code: Congruences, fits: _Fits, cache: Inverses, distinct: int, axis: int
) -> int:
    """Find an axis's `starts` and `step`; return how many interior coordinates fit."""
    width, interior = code.axes[axis]["width"], code.axes[axis]["interior"]
    span, base = code.axes[axis]["span"], axis * _ROOM
    modulus = common = code.axes[axis]["common"] if distinct else 1
    alive = _solve_common(code, fits, distinct, axis)
    for slot in range(distinct):
        constraint = _constraint(code, fits, slot, axis)
        period, kept = constraint["period"], 0
        if period == 0 or alive == 0:
            return 0
        if period == common:
            continue
        merge = plan_merge(cache, modulus, period, span)
        for number in range(alive):
            phase = fits.phases[unsigned(number)]
            residue = wrap(constraint["residue"] + period - (constraint["offset"] < phase), period)
            j = merged(merge, fits.starts[unsigned(base + number)], residue, common)
            fits.phases[unsigned(kept)], fits.starts[unsigned(base + kept)] = phase, j
            kept += j * width + phase < interior
        alive, modulus = kept, capped_product(modulus, merge.growth, span)
    step, count = modulus * width, 0
    for number in range(alive):
        at = base + number
        start = fits.starts[unsigned(at)] * width + fits.phases[unsigned(number)]
        while at > base and fits.starts[unsigned(at - 1)] > start:
            fits.starts[unsigned(at)] = fits.starts[unsigned(at - 1)]
            at -= 1
        fits.starts[unsigned(at)] = start
        count += 1 if step >= interior else split(interior - 1 - start, step)[0] + 1
    fits.n_starts[axis], fits.step[axis] = alive, step
    return count


@inline_kernel
def _solve(code: Congruences, fits: _Fits, cache: Inverses, row: Colors) -> int:
    """Fill in the options of every axis; return how many colors differ, or -1 if nothing fits."""
    lit = 0
    for color in row:
        lit += color >= 0
        if color >= len(code.constraints) or lit > MAX_BLOCK_VOLUME:
            return -1
    distinct = tally(row, fits.symbols, fits.counts)
    for axis in range(len(code.axes)):
        fits.n_interior[axis] = _solve_interior(code, fits, cache, distinct, axis)
        fits.options[axis * _ROOM], fits.picked[axis] = _INTERIOR, 0
        options = np.int64(fits.n_interior[axis] > 0)
        for seam in range(code.axes[axis]["extent"] - code.axes[axis]["interior"]):
            slot = 0
            while slot < distinct and code.seam_lit[unsigned(fits.symbols[slot]), axis, seam]:
                slot += 1
            if slot == distinct:
                fits.options[axis * _ROOM + options] = seam
                options += 1
        if options == 0:
            return -1
        fits.n_options[axis] = options
    return distinct


@inline_kernel
def _picked(fits: _Fits, axis: int) -> int:
    option: int = fits.options[unsigned(axis * _ROOM + fits.picked[unsigned(axis)])]
    return option


@inline_kernel
def _likelihood(code: Congruences, fits: _Fits, distinct: int) -> float:
    """In how many ways each position of the picked options can show the observation."""
    ways, at_seam = 1.0, False
    for axis in range(len(code.axes)):
        at_seam |= _picked(fits, axis) != _INTERIOR
    for slot in range(distinct):
        lit = 1
        for axis in range(len(code.axes) * at_seam):
            if _picked(fits, axis) != _INTERIOR:
                lit *= code.seam_lit[fits.symbols[slot], axis, _picked(fits, axis)]
        if lit > 1 or fits.counts[slot] > 1:
            ways *= choose(lit, fits.counts[slot])
    return ways


@inline_kernel
def _pick_next(fits: _Fits, ndim: int) -> bool:
    for axis in range(ndim - 1, -1, -1):
        fits.picked[axis] += 1
        if fits.picked[axis] < fits.n_options[axis]:
            return True
        fits.picked[axis] = 0
    return False


@inline_kernel
def _number(code: Congruences, fits: _Fits, member: int) -> int:
    """The row-major number of one position of the picked options; they ascend with `member`."""
    number, stride = 0, 1
    for axis in range(len(code.axes) - 1, -1, -1):
        x = code.axes[axis]["interior"] + _picked(fits, axis)
        if _picked(fits, axis) == _INTERIOR:
            member, place = split(member, fits.n_interior[axis])
            repeat, start = split(place, fits.n_starts[axis])
            x = repeat * fits.step[axis] + fits.starts[unsigned(axis * _ROOM + start)]
        number += stride * x
        stride *= code.axes[axis]["extent"]
    return number


@kernel
def decode_rows(
    code: Congruences, seen: Colors, positions: Ints, candidates: Ints, listed: Ints
) -> None:
    """Decode the rows whose candidates are UNDECIDED.

    `listed` gets the row-major numbers of as many positions that fit the last of them as it holds.
    """
    ndim = len(code.axes)
    cache = Inverses(
        keys=stack_ints(_CACHED),
        gcds=stack_ints(_CACHED),
        inverses=stack_ints(_CACHED),
        growths=stack_ints(_CACHED),
        reduced=stack_ints(_CACHED),
    )
    for at in range(_CACHED):
        cache.keys[at] = 0
    fits = _Fits(
        symbols=stack_ints(MAX_BLOCK_VOLUME),
        counts=stack_ints(MAX_BLOCK_VOLUME),
        phases=stack_ints(MAX_BLOCK_VOLUME),
        starts=stack_ints(_ROOM_FOR_AXES),
        n_starts=stack_ints(MAX_DIMENSIONS),
        step=stack_ints(MAX_DIMENSIONS),
        n_interior=stack_ints(MAX_DIMENSIONS),
        options=stack_ints(_ROOM_FOR_AXES),
        n_options=stack_ints(MAX_DIMENSIONS),
        picked=stack_ints(MAX_DIMENSIONS),
    )
    for row in range(len(seen)):
        if candidates[row] != UNDECIDED:
            continue
        distinct, total, likeliest = _solve(code, fits, cache, seen[row]), 0, 0.0
        more = distinct >= 0
        while more:
            likelihood = _likelihood(code, fits, distinct)
            count, better = int(likelihood > 0), likelihood > likeliest * TIE
            for axis in range(ndim):
                x = code.axes[axis]["interior"] + _picked(fits, axis)
                if _picked(fits, axis) == _INTERIOR:
                    x = fits.starts[unsigned(axis * _ROOM)]
                    count *= fits.n_interior[axis]
                if better:
                    positions[row, axis], likeliest = x, likelihood
            for member in range(min(count, len(listed) - total)):
                listed[total + member] = _number(code, fits, member)
            total += count
            more = _pick_next(fits, ndim)
        candidates[row] = total
        if total == 0:
            for axis in range(ndim):
                positions[row, axis] = -1
