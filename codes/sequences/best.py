"""The choice of a method for each length and block."""

from functools import lru_cache

import numpy as np

from codes.arrays import Colors
from codes.sequences.bounds import fewest_possible
from codes.sequences.check import windows_differ
from codes.sequences.euler import closed_trail, open_trail
from codes.sequences.request import MAX_LENGTH, reduced


def best_sequence(length: int, block: int, cyclic: bool = True) -> Colors:
    """Colors 0..k-1 whose windows of `block` symbols are distinct multisets, with k small."""
    return _checked(*reduced(length, block, cyclic, MAX_LENGTH), bool(cyclic))


def estimated_colors(length: int, block: int, cyclic: bool = True) -> int:
    """The colors that `best_sequence` is expected to use."""
    return fewest_possible(length, block, cyclic) + (block > 3)


@lru_cache(maxsize=16)
def _checked(length: int, block: int, cyclic: bool) -> Colors:
    sequence = np.unique(_build(length, block, cyclic), return_inverse=True)[1].astype(np.int32)
    if not windows_differ(sequence, block, cyclic):
        raise AssertionError(f"the generator of length {length}, block {block} repeats a window")
    sequence.flags.writeable = False
    return sequence


def _build(length: int, block: int, cyclic: bool) -> Colors:
    colors = fewest_possible(length, block, cyclic)
    if block == 1:
        return np.arange(length, dtype=np.int32)
    if block == 2:
        return (closed_trail if cyclic else open_trail)(length, colors)
    if cyclic and length <= 3 * block:
        return (np.arange(length) * 3 // length).astype(np.int32)
    from codes.sequences.walk import walk

    while True:
        found: Colors | None = walk(length, block, cyclic, colors, 300_000 + 3 * length, 16, 4, 64)[
            0
        ]  # type: ignore
        if found is not None:
            return found
        colors += 1
