"""The fast path of `congruences`: decoding long batches from `remainder_tables`.

All that a color says is packed in a few words, where each sub-grid has fields of its own. A row
takes one OR of those words, in any order, and a division on each axis. Rows with two colors of one
sub-grid, with a color of a band, or with candidates that differ in likelihood are left UNDECIDED.
"""

import math
from collections.abc import Callable

import numpy as np

from codes.arrays import Colors, Ints
from codes.decoders.remainder_tables import UNSUITED, Arrays, Packing, Tables
from codes.kernels.compiled import inline_kernel, specialized
from codes.kernels.integers import unsigned, wrap
from codes.kernels.intrinsics import count_bits, lowest_bit, stack_ints
from codes.kernels.multisets import UNDECIDED

_NOWHERE = 2**62


def decode_rows(tables: Tables, seen: Colors, positions: Ints, candidates: Ints) -> int:
    """Decode rows a block's volume long; return how many are left UNDECIDED."""
    decode = _row_decoder(tables.block, tables.packing, tables.has_seam)
    return decode(tables.arrays, seen, positions, candidates)


@inline_kernel
def _field(fields: Ints, axis_start: int, bit: int, bits: int) -> int:
    value: int = fields[axis_start + bit // 64] >> bit % 64 & ((1 << bits) - 1)
    return value


@specialized
def _row_decoder(
    block: tuple[int, ...], packing: Packing, has_seam: bool
) -> Callable[[Arrays, Colors, Ints, Ints], int]:
    ndim, volume, widest = len(block), math.prod(block), max(block)
    axis_words, residue_bits, residues, (absent, not_once), digits = packing
    words, keyed = 1 + ndim * axis_words, len(residues)

    def decode_by_tables(arrays: Arrays, seen: Colors, positions: Ints, candidates: Ints) -> int:
        fields, no_color, undecided = stack_ints(words), unsigned(len(arrays.entries) - 1), 0
        for row in range(len(seen)):
            for word in range(words):
                fields[word] = 0
            bit_sum = 0
            for place in range(volume):
                at = np.int64(min(unsigned(seen[row, place] + 1), no_color)) * words
                bit_sum += int(arrays.entries.flat[unsigned(at)])
                for word in range(words):
                    fields[word] |= arrays.entries.flat[unsigned(at + word)]
            # The sum of the sub-grids' bits is their OR only if none is there twice.
            if bit_sum != fields[0] & ~UNSUITED:
                candidates[row] = UNDECIDED
                undecided += 1
                continue
            total, unsure = 1, 0
            for axis in range(ndim):
                base, width = 1 + axis * axis_words, block[axis]
                key = axis << keyed | _field(fields, base, 0, keyed)
                subset, phases = arrays.subsets.flat[unsigned(key)], (1 << width) - 1
                weighted = unsigned(subset["zero"])
                for place in range(keyed):
                    factor = unsigned(arrays.coefficients.flat[unsigned(key * keyed + place)])
                    weighted += factor * unsigned(
                        _field(fields, base, residues[place], residue_bits)
                    )
                for digit in range(len(digits)):
                    flags = _field(fields, base, digits[digit], 2 * width)
                    phases &= ~(flags & flags >> width)
                start = np.int64(weighted % unsigned(subset["modulus"])) * width
                first, count = _NOWHERE, 0
                while phases:
                    shift = arrays.shifts.flat[unsigned(key * widest + lowest_bit(phases))]
                    x = wrap(start + shift, subset["modulus"] * width)  # type: ignore[arg-type]
                    first, count = min(first, x), count + subset["whole"] + (x < subset["rest"])
                    phases &= phases - 1
                unsure |= subset["unsure"]
                if has_seam:
                    shown = (
                        ~_field(fields, base, absent, 2 * widest) & (1 << arrays.seams[axis]) - 1
                    )
                    unsure |= shown & _field(fields, base, not_once, 2 * widest)
                    first = first if count else arrays.interior[axis] + lowest_bit(shown)
                    count += count_bits(shown)
                positions[row, axis] = first
                total *= count
            candidates[row] = UNDECIDED if unsure else total
            undecided += unsure != 0
            if total == 0:
                for axis in range(ndim):
                    positions[row, axis] = -1
        return undecided

    return decode_by_tables
