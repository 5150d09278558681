"""The choice of a method for each length and block."""

from functools import lru_cache

import numpy as np

from codes.arrays import Colors
from codes.constructions.sequences.bounds import fewest_possible
from codes.constructions.sequences.check import windows_differ
from codes.constructions.sequences.euler import closed_trail, open_trail
from codes.constructions.sequences.request import MAX_LENGTH, reduced

_SHORT = 2**14


def best_sequence(length: int, block: int, cyclic: bool = True) -> Colors:
    """A read-only array of colors 0..k-1 whose windows are distinct multisets, with k small.

    The same request always gives the same array. It has the fewest colors possible for blocks 1
    and 2, and for block 3 up to length 54.

    Args:
        length: The number of symbols.
        block: The width of a window.
        cyclic: Whether windows wrap round the end.

    >>> best_sequence(6, 2).tolist()
    [0, 0, 1, 1, 2, 2]
    """
    length, block = reduced(length, block, cyclic, MAX_LENGTH)
    return (_recall_short if length <= _SHORT else _recall_long)(length, block, bool(cyclic))


def _checked(length: int, block: int, cyclic: bool) -> Colors:
    found = _build(length, block, cyclic)
    sequence = (np.cumsum(np.bincount(found) > 0, dtype=np.int32) - 1)[found]  # No unused colors.
    if len(sequence) != length or not windows_differ(sequence, block, cyclic):
        raise AssertionError(f"the generator of length {length}, block {block} is not a code")
    # Callers share the array; backed by bytes, none of them can make it writable.
    return np.frombuffer(sequence.tobytes(), dtype=np.int32)


# At most 32 MB each.
_recall_short = lru_cache(maxsize=512)(_checked)
_recall_long = lru_cache(maxsize=2)(_checked)


def _build(length: int, block: int, cyclic: bool) -> Colors:
    colors = fewest_possible(length, block, cyclic)
    if block == 1:
        return np.arange(length, dtype=np.int32)
    if block == 2:
        return (closed_trail if cyclic else open_trail)(length, colors)
    if cyclic and length <= 3 * block:
        return (np.arange(length) * 3 // length).astype(np.int32)
    if not cyclic and length <= 2 * block:
        return (np.arange(length) >= block).astype(np.int32)
    # Imported late, so that the constructions do not wait for Numba.
    from codes.constructions.sequences.search import search

    return search(length, block, cyclic, colors)
