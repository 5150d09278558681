"""The Chinese remainder theorem, worked out for a whole code before a batch is decoded.

Congruences j = r_s (mod p_s) have a solution exactly when they agree modulo each prime power that
two periods share. Each color carries its digits in those prime powers, for every phase, as flags
that clash where two colors disagree. The solution is then linear, j = sum of c_s * r_s (mod lcm),
with coefficients that depend only on which sub-grids were seen, and so come from a table. A phase
subtracts 1 from some residues, which shifts j by a tabulated constant.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from codes.arrays import Ints
from codes.decoders.congruences import Congruences, Records

_WORD_BITS = 63
_MOST_WORDS = 16
# So that the sum of a row's bits cannot overflow.
_SUB_GRID_BITS = 53
# A table has a row for each subset of the sub-grids that it keys on.
_FEWEST_KEYED, _MOST_KEYED = 6, 16
# Stands in for the sub-grid's bit of a color that the tables do not cover.
UNSUITED = 1

# A set of sub-grids seen. The interior is `whole` steps of width * modulus, and `rest` more.
# It is `unsure` if a sub-grid outside the key could say more than those seen.
# `zero` is a multiple of the modulus, from which the sum of the terms starts.
_SUBSET = np.dtype([(name, np.int64) for name in ("modulus", "whole", "rest", "unsure", "zero")])


class Packing(NamedTuple):
    """The fields of what a color says on one axis, each as its lowest bit over several words."""

    words: int
    residue_bits: int
    residues: tuple[int, ...]  # of each keyed sub-grid; the key, a bit for each, starts at 0
    # The seam positions that do not show the color, and those that do not show it just once.
    seam: tuple[int, int]
    # For each bit of a digit: the phases in which it cannot be 0, then those where it cannot be 1.
    digits: tuple[int, ...]


class Arrays(NamedTuple):
    """Entry c + 1 is about color c; the first is a missing symbol and the last is no color."""

    entries: Ints  # (entries, 1 + ndim * words): the sub-grid's bit, then each axis's fields
    subsets: Records  # (ndim, keys) of _SUBSET
    coefficients: Ints  # (ndim, keys, keyed)
    shifts: Ints  # (ndim, keys, widest): from width * j to the phase's coordinate, modulo the step
    interior: Ints
    seams: Ints  # how many positions follow the interior


class Tables(NamedTuple):
    block: tuple[int, ...]
    packing: Packing
    has_seam: bool
    arrays: Arrays


def tabulate(code: Congruences, first_color: Sequence[int]) -> Tables | None:
    """The tables of a code, or None if its numbers do not fit in words.

    Sub-grid s has the colors from `first_color[s]` up to the next.
    """
    n_colors, ndim = code.constraints.shape
    block, interior = tuple(code.axes["width"].tolist()), code.axes["interior"].copy()
    seams, widest = code.axes["extent"] - interior, max(block)
    palettes = [slice(*ends) for ends in itertools.pairwise(first_color)]
    palettes = [
        colors for colors in palettes if code.constraints["period"][colors].max(axis=0).all()
    ]
    if not palettes or 2 * widest > _WORD_BITS or seams.max() > 2 * widest:
        return None
    periods = np.transpose([code.constraints["period"][c].max(axis=0) for c in palettes]).tolist()
    digits, keyed = list(map(_shared_digits, periods)), list(map(_keyed, periods))
    own = [[row[number] for number in numbers] for row, numbers in zip(periods, keyed, strict=True)]
    most = max(*map(len, keyed), min(math.prod(block), _FEWEST_KEYED))
    seam_bits = 2 * widest * bool(seams.any())
    packing = _pack(most, max(map(max, periods)), seam_bits, max(map(len, digits)), 2 * widest)
    largest = max(math.lcm(*row) * max(sum(row), 4 * widest) for row in own)
    if packing.words > _MOST_WORDS or largest >= 2**63:
        return None
    arrays = Arrays(
        entries=np.zeros((n_colors + 2, 1 + ndim * packing.words), dtype=np.int64),
        subsets=np.zeros((ndim, 2**most), dtype=_SUBSET),
        coefficients=np.zeros((ndim, 2**most, most), dtype=np.int64),
        shifts=np.zeros((ndim, 2**most, widest), dtype=np.int64),
        interior=interior,
        seams=seams,
    )
    arrays.entries[1:, 0] = UNSUITED
    for number, colors in enumerate(palettes):
        # Sub-grids that share a bit only send more rows to the general decoder.
        arrays.entries[1:-1][colors, 0] = 2 << number % _SUB_GRID_BITS
    for axis in range(ndim):
        fields, constraints = (
            arrays.entries[1:-1, 1 + axis * packing.words :],
            code.constraints[:, axis],
        )
        _put_flags(fields, packing, code, axis, digits[axis])
        for place, number in enumerate(keyed[axis]):
            colors = palettes[number]
            _put(fields[colors], place, 1)
            residues = constraints["residue"][colors] * (constraints["period"][colors] > 0)
            _put(fields[colors], packing.residues[place], residues)
        offsets = [int(constraints["offset"][palettes[number].start]) for number in keyed[axis]]
        others = math.lcm(*(p for n, p in enumerate(periods[axis]) if n not in keyed[axis]))
        _fill_subsets(arrays, axis, block[axis], own[axis], offsets, others)
    return Tables(block, packing, seam_bits > 0, arrays)


def _pack(keyed: int, longest: int, seam_bits: int, digits: int, digit_bits: int) -> Packing:
    """Lay the fields end to end, but none across two words.

    Sizes are rounded up, because codes with equal packings share a compiled decoder.
    """
    residue_bits = next(bits for bits in (8, 16, 31) if longest <= 2**bits)
    sizes = [residue_bits] * keyed + [seam_bits] * 2
    sizes += [digit_bits] * (1 << max(digits - 1, 0).bit_length())
    starts, end = [], keyed
    for size in sizes:
        starts.append(end if end % 64 + size <= _WORD_BITS else end - end % 64 + 64)
        end = starts[-1] + size
    residues, (absent, not_once, *flags) = starts[:keyed], starts[keyed:]
    return Packing(end // 64 + 1, residue_bits, tuple(residues), (absent, not_once), tuple(flags))


def _put(fields: Ints, bit: int, values: ArrayLike) -> None:
    fields[:, bit // 64] |= np.left_shift(values, bit % 64, dtype=np.int64)


def _primes(number: int) -> list[int]:
    """The prime factors of a number, each once."""
    primes, trial = [], 2
    while number > 1:
        trial = trial if trial * trial <= number else number
        if number % trial == 0:
            primes.append(trial)
        while number % trial == 0:
            number //= trial
        trial += 1
    return primes


class _DigitBit(NamedTuple):
    """One bit of the digit (j mod power) div (power / prime)."""

    prime: int
    power: int
    bit: int


def _shared_digits(periods: list[int]) -> list[_DigitBit]:
    """The bits that spell j modulo every prime power that divides two of the periods."""
    shared = total = 1
    for period in periods:
        shared, total = math.lcm(shared, math.gcd(total, period)), math.lcm(total, period)
    return [
        _DigitBit(prime, prime**exponent, bit)
        for prime in _primes(shared)
        for exponent in range(1, shared.bit_length())
        if shared % prime**exponent == 0
        for bit in range((prime - 1).bit_length())
    ]


def _keyed(periods: list[int]) -> list[int]:
    """The sub-grids to key on. Those with no more than the common factor seldom add anything."""
    longest = sorted((n for n, p in enumerate(periods) if p > 1), key=lambda n: -periods[n])
    common = math.gcd(*periods)
    return longest[: min(max(sum(p > common for p in periods), _FEWEST_KEYED), _MOST_KEYED)]


def _put_flags(
    fields: Ints, packing: Packing, code: Congruences, axis: int, digits: list[_DigitBit]
) -> None:
    constraints, (width, interior, extent) = code.constraints[:, axis], code.axes[axis].tolist()[:3]
    for seam in range(extent - interior):
        _put(fields, packing.seam[0] + seam, code.seam_lit[:, axis, seam] == 0)
        _put(fields, packing.seam[1] + seam, code.seam_lit[:, axis, seam] != 1)
    # A color that is found only at the seam rules out every phase.
    _put(fields, packing.digits[0], (constraints["period"] == 0) * (4**width - 1))
    for start, (prime, power, bit) in zip(packing.digits, digits, strict=False):
        for phase in range(width):
            digit = (
                (constraints["residue"] - (constraints["offset"] < phase))
                % power
                // (power // prime)
            )
            cannot_be = np.where(digit >> bit & 1, 1, 1 << width)
            _put(fields, start + phase, cannot_be * (constraints["period"] % power == 0))


def _fill_subsets(
    arrays: Arrays, axis: int, width: int, periods: list[int], offsets: list[int], others: int
) -> None:
    """Solve the congruences of every subset of the keyed sub-grids.

    For each prime, the sub-grid seen with its highest power gets, in its coefficient, the number
    that is 1 modulo that prime's part of the whole lcm and 0 modulo the rest.
    """
    keys, whole = np.arange(2 ** len(periods)), math.lcm(*periods)
    # Column 0 takes the primes that no sub-grid seen has.
    modulus, coefficients = np.ones_like(keys), np.zeros((len(keys), len(periods) + 1), np.int64)
    for prime in sorted({prime for period in periods for prime in _primes(period)}):
        powers = [math.gcd(period, prime ** period.bit_length()) for period in periods]
        cofactor, column = whole // max(powers), np.zeros_like(keys)
        for place in sorted(range(len(periods)), key=powers.__getitem__):
            if powers[place] > 1:
                column[keys >> place & 1 > 0] = place + 1
        modulus *= np.array([1, *powers])[column]
        unit = cofactor * pow(cofactor, -1, max(powers))
        coefficients[keys, column] = (coefficients[keys, column] + unit) % whole
    coefficients %= modulus[:, None]
    arrays.coefficients[axis, : len(keys), : len(periods)] = coefficients[:, 1:]
    behind = np.zeros_like(keys)
    for phase in range(width):
        arrays.shifts[axis, : len(keys), phase] = -behind % modulus * width + phase
        for place in np.flatnonzero(np.equal(offsets, phase)).tolist():
            behind = (behind + coefficients[:, place + 1]) % modulus
    subsets = arrays.subsets[axis, : len(keys)]
    subsets["modulus"] = modulus
    subsets["whole"], subsets["rest"] = np.divmod(arrays.interior[axis], modulus * width)
    # Division branches on whether its numbers fit in 32 bits, which should not vary by row.
    subsets["zero"] = modulus * (2**32 // modulus + 1) * (whole * sum(periods) >= 2**32)
    subsets["unsure"] = True if whole % others else modulus % others > 0
