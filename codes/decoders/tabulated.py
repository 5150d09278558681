"""The fast path of `congruences`: the Chinese remainder theorem, worked out before the batch.

Congruences j = r_s (mod p_s) have a solution exactly when they agree modulo each prime power that
two periods share. Each color carries its digits in those prime powers, for every phase, as bits
that one AND compares. The solution is then linear, j = sum of c_s * r_s (mod lcm), with
coefficients that depend only on which sub-grids were seen, and so come from a table. A phase
subtracts 1 from some residues, which shifts j by a tabulated constant.

A row takes one division on each axis, and no branch depends on its colors' order. Rows with two
colors of one sub-grid, with a color of a band, or with candidates that differ in likelihood are
left UNDECIDED.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from codes.arrays import Colors, Ints
from codes.decoders.congruences import Congruences, Records
from codes.kernels.compiled import specialized
from codes.kernels.integers import unsigned, wrap
from codes.kernels.intrinsics import count_bits, lowest_bit, stack_ints
from codes.kernels.multisets import UNDECIDED

_WORD_BITS = 62
_MOST_WORDS = 16
# A table has a row for each subset of the sub-grids that it keys on.
_FEWEST_KEYED, _MOST_KEYED = 6, 16
# Stands in for a sub-grid's bit. Every row starts with it, and so looks like a repeat.
_UNSUITED = 1
_NOWHERE = 2**62

# A color on one axis: its sub-grid's bit in the key, and its column among the coefficients.
_TERM = np.dtype([(name, np.uint32) for name in ("key", "column", "residue")])
# A set of sub-grids seen. The interior is `whole` steps of width * modulus, and `rest` more.
# It is `unsure` if a sub-grid outside the key could say more than those seen.
_SUBSET = np.dtype([(name, np.int64) for name in ("modulus", "whole", "rest", "unsure")])


class Tables(NamedTuple):
    """Entry c + 1 is about color c; the first is a missing symbol and the last is no color.

    From its lowest bit, `allowed` has the seam positions that show the color, those that show it
    once, and then for each phase and each bit of a digit a pair: it may be 0, it may be 1.
    """

    sub_grid_bit: Ints  # (entries,)
    allowed: Ints  # (entries, ndim, words)
    terms: Records  # (entries, ndim) of _TERM
    phase_pairs: Ints  # (ndim, widest, words): the lower bit of each of a phase's pairs
    subsets: Records  # (ndim, keys) of _SUBSET
    coefficients: Ints  # (ndim, keys, columns); column 0 is zero
    shifts: Ints  # (ndim, keys, widest): from width * j to the phase's coordinate, modulo the step
    block: Ints
    interior: Ints
    seams: Ints  # how many positions follow the interior


def tabulate(code: Congruences, first_color: Sequence[int]) -> Tables | None:
    """The tables of a code, or None if its numbers do not fit in words.

    Sub-grid s has the colors from `first_color[s]` up to the next.
    """
    n_colors, ndim = code.clues.shape
    block, interior = code.axes["width"].copy(), code.axes["interior"].copy()
    seams = code.axes["extent"] - interior
    palettes = [slice(*ends) for ends in itertools.pairwise(first_color)]
    palettes = [colors for colors in palettes if code.clues["period"][colors].max(axis=0).all()]
    periods = np.transpose([code.clues["period"][c].max(axis=0) for c in palettes]).tolist()
    digits = [_shared_digits(row) for row in periods]
    pairs = seams + block * [max(len(row), 1) for row in digits]
    words = -(-2 * int(pairs.max()) // _WORD_BITS)
    keyed = [_keyed(row) for row in periods]
    own = [[row[number] for number in numbers] for row, numbers in zip(periods, keyed, strict=True)]
    largest = max(math.lcm(*row) * max(sum(row), 4 * int(block.max())) for row in own)
    if 2 * seams.max() > _WORD_BITS or words > _MOST_WORDS or largest >= 2**64:
        return None
    most = max(map(len, keyed))
    tables = Tables(
        sub_grid_bit=np.array([0, *[_UNSUITED] * n_colors, 0]),
        allowed=np.zeros((n_colors + 2, ndim, words), dtype=np.int64),
        terms=np.zeros((n_colors + 2, ndim), dtype=_TERM),
        phase_pairs=np.zeros((ndim, block.max(), words), dtype=np.int64),
        subsets=np.zeros((ndim, 2**most), dtype=_SUBSET),
        coefficients=np.zeros((ndim, 2**most, most + 1), dtype=np.int64),
        shifts=np.zeros((ndim, 2**most, block.max()), dtype=np.int64),
        block=block,
        interior=interior,
        seams=seams,
    )
    for number, colors in enumerate(palettes):
        # Sub-grids that share a bit only send more rows to the general decoder.
        tables.sub_grid_bit[1:-1][colors] = 2 << number % _WORD_BITS
    for axis in range(ndim):
        _fill_allowed(tables, code, axis, digits[axis])
        terms, offsets = tables.terms[1:-1, axis], []
        terms["residue"] = code.clues["residue"][:, axis]
        for place, number in enumerate(keyed[axis]):
            terms["key"][palettes[number]] = 1 << place
            terms["column"][palettes[number]] = place + 1
            offsets.append(int(code.clues["offset"][palettes[number].start, axis]))
        others = math.lcm(*(p for n, p in enumerate(periods[axis]) if n not in keyed[axis]))
        _fill_subsets(tables, axis, own[axis], offsets, others)
    return tables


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


def _fill_allowed(tables: Tables, code: Congruences, axis: int, digits: list[_DigitBit]) -> None:
    clues, seams, allowed = code.clues[:, axis], tables.seams[axis], tables.allowed[1:-1, axis]
    tables.allowed[0, axis] = (1 << _WORD_BITS) - 1
    for seam in range(seams):
        lit = code.seam_lit[:, axis, seam]
        allowed[:, 0] |= (lit > 0) << seam | (lit == 1) << (seams + seam)
    # With no shared factor, one idle pair still lets a color rule out the whole interior.
    places = itertools.product(range(tables.block[axis]), digits or [_DigitBit(1, 1, 0)])
    for pair, (phase, (prime, power, bit)) in enumerate(places, start=seams):
        word, shift = divmod(2 * pair, _WORD_BITS)
        digit = (clues["residue"] - (clues["offset"] < phase)) % power // (power // prime)
        may_be = np.where(clues["period"] % power == 0, 1 << (digit >> bit & 1), 0b11)
        allowed[:, word] |= may_be * (clues["period"] > 0) << shift
        tables.phase_pairs[axis, phase, word] |= 1 << shift


def _fill_subsets(
    tables: Tables, axis: int, periods: list[int], offsets: list[int], others: int
) -> None:
    """Solve the congruences of every subset of the keyed sub-grids.

    For each prime, the sub-grid seen with its highest power gets, in its coefficient, the number
    that is 1 modulo that prime's part of the whole lcm and 0 modulo the rest.
    """
    keys, whole, width = np.arange(2 ** len(periods)), math.lcm(*periods), tables.block[axis]
    modulus, coefficients = np.ones_like(keys), tables.coefficients[axis, : len(keys)]
    for prime in sorted({prime for period in periods for prime in _primes(period)}):
        powers = [math.gcd(period, prime ** period.bit_length()) for period in periods]
        cofactor, column = whole // max(powers), np.zeros_like(keys)
        for place in sorted(range(len(periods)), key=powers.__getitem__):
            if powers[place] > 1:
                column[keys >> place & 1 > 0] = place + 1
        modulus *= np.array([1, *powers])[column]
        unit = cofactor * pow(cofactor, -1, max(powers))
        coefficients[keys, column] = (coefficients[keys, column] + unit * (column > 0)) % whole
    coefficients %= modulus[:, None]
    behind = np.zeros_like(keys)
    for phase in range(width):
        tables.shifts[axis, : len(keys), phase] = -behind % modulus * width + phase
        for place in np.flatnonzero(np.equal(offsets, phase)).tolist():
            behind = (behind + coefficients[:, place + 1]) % modulus
    subsets = tables.subsets[axis, : len(keys)]
    subsets["modulus"] = modulus
    subsets["whole"], subsets["rest"] = np.divmod(tables.interior[axis], modulus * width)
    subsets["unsure"] = True if whole % others else modulus % others > 0


def decode_rows(tables: Tables, seen: Colors, positions: Ints, candidates: Ints) -> int:
    """Decode rows a block's volume long; return how many are left UNDECIDED."""
    block, has_seam = tuple(tables.block.tolist()), any(tables.seams.tolist())
    decode = _row_decoder(block, tables.allowed.shape[2], has_seam)
    return decode(tables, seen, positions, candidates)


@specialized
def _row_decoder(
    block: tuple[int, ...], words: int, has_seam: bool
) -> Callable[[Tables, Colors, Ints, Ints], int]:
    ndim, volume, widest = len(block), math.prod(block), max(block)

    def decode_by_tables(tables: Tables, seen: Colors, positions: Ints, candidates: Ints) -> int:
        entries, allowed = stack_ints(volume), stack_ints(words)
        no_color, undecided = unsigned(len(tables.terms) - 1), 0
        _, keys, columns = tables.coefficients.shape
        for row in range(len(seen)):
            present, doubt = _UNSUITED, 0
            for place in range(volume):
                entries[place] = entry = min(unsigned(seen[row, place] + 1), no_color)
                doubt |= present & tables.sub_grid_bit[entry]
                present |= tables.sub_grid_bit[entry]
            if doubt:
                candidates[row] = UNDECIDED
                undecided += 1
                continue
            total = 1
            for axis in range(ndim):
                key = 0
                for word in range(words):
                    allowed[word] = -1
                for place in range(volume):
                    at = entries[place] * ndim + axis
                    key |= tables.terms.flat[unsigned(at)]["key"]
                    for word in range(words):
                        allowed[word] &= tables.allowed.flat[unsigned(at * words + word)]
                key += axis * keys
                weighted = unsigned(0)
                for place in range(volume):
                    term = tables.terms.flat[unsigned(entries[place] * ndim + axis)]
                    factor = tables.coefficients.flat[unsigned(key * columns + term["column"])]
                    weighted += unsigned(factor) * term["residue"]
                subset, width = tables.subsets.flat[unsigned(key)], block[axis]
                start = np.int64(weighted % unsigned(subset["modulus"])) * width
                first, count = _NOWHERE, 0
                for phase in range(width):
                    clash = 0
                    for word in range(words):
                        at = (axis * widest + phase) * words + word
                        pairs = tables.phase_pairs.flat[unsigned(at)]
                        clash |= pairs & ~(allowed[word] | allowed[word] >> 1)
                    shift = tables.shifts.flat[unsigned(key * widest + phase)]
                    x = wrap(shift + start, subset["modulus"] * width)  # type: ignore[arg-type]
                    count += (subset["whole"] + (x < subset["rest"])) * (clash == 0)
                    first = min(first, x | _NOWHERE * (clash != 0))
                doubt |= subset["unsure"]
                if has_seam:
                    seams = tables.seams[axis]
                    shown = allowed[0] & ((1 << seams) - 1)
                    doubt |= shown & ~(allowed[0] >> seams)
                    first = first if count else tables.interior[axis] + lowest_bit(shown)
                    count += count_bits(shown)
                positions[row, axis] = first
                total *= count
            candidates[row] = UNDECIDED if doubt else total
            undecided += doubt != 0
            if total == 0:
                for axis in range(ndim):
                    positions[row, axis] = -1
        return undecided

    return decode_by_tables
