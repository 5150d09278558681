"""Multisets of colors, held as rows of an array in which -1 is a missing symbol."""

import numpy as np

from codes.arrays import Colors, Ints
from codes.kernels.compiled import inline_kernel
from codes.kernels.integers import choose

# Likelihoods this close are one value reached by different roundings.
TIE = 1 + 1e-12
# The count of candidates that marks a row as still to be decoded.
UNDECIDED = -1


@inline_kernel
def tally(row: Colors, symbols: Ints, counts: Ints) -> int:
    """Write the distinct colors of a row and how often each occurs; return how many there are."""
    distinct = 0
    for color in row:
        if color < 0:
            continue
        slot = 0
        while slot < distinct and symbols[slot] != color:
            slot += 1
        if slot == distinct:
            symbols[slot], counts[slot] = color, 0
            distinct += 1
        counts[slot] += 1
    return distinct


@inline_kernel
def ways_to_see(block: Colors, symbols: Ints, counts: Ints, distinct: int) -> float:
    """How many subsets of a block's LEDs show exactly the tallied colors.

    When every LED is as likely to be lost as any other, the likelihood is proportional to this.
    """
    ways = 1.0
    for slot in range(distinct):
        lit = 0
        for color in block:
            lit += color == symbols[slot]
        if lit < counts[slot]:
            return 0.0
        ways *= choose(lit, counts[slot])
    return ways


def group_equal_rows(rows: Colors) -> tuple[Ints, Ints]:
    """An order that puts equal rows together, and where in it each group starts and ends.

    Rows are packed into as few integers as hold them, so the comparison is exact.
    """
    bits = max(int(rows.max(initial=0)).bit_length(), 1)
    per_word = 63 // bits
    words = []
    for first in range(0, max(rows.shape[1], 1), per_word):
        word = np.zeros(len(rows), dtype=np.int64)
        for column in rows[:, first : first + per_word].T:
            word <<= bits
            word |= column
        words.append(word)
    order = np.lexsort(words)
    changes = np.zeros(len(rows) - 1, dtype=np.bool_)
    for word in words:
        changes |= np.diff(word[order]) != 0
    return order, np.concatenate(([0], np.flatnonzero(changes) + 1, [len(rows)]))
