"""Proven lower bounds on the colors of a 1-D code.

The longest cycles for blocks 2 and 3 are quoted in Wong, Chen and Lo, "Color Multiset Codes
based on Sunmao Construction".
"""

from bisect import bisect_left
from collections.abc import Callable

from codes.constructions.sequences.request import count_windows, reduced
from codes.grid import count_multisets


def fewest_possible(length: int, block: int, cyclic: bool = True) -> int:
    """No code has fewer colors than this. For blocks 1 and 2 some code has exactly as many.

    >>> fewest_possible(9, 2), fewest_possible(10, 2, cyclic=False)
    (5, 4)
    """
    length, block = reduced(length, block, cyclic)
    windows = count_windows(length, block, cyclic)
    if block == 1:
        return length
    colors = least_colors(windows, lambda k: most_windows(k, block, cyclic))
    # With two colors, the count of one moves by 1 at each step and cannot come back unseen.
    return max(colors, 3) if cyclic else colors


def most_windows(colors: int, block: int, cyclic: bool) -> int:
    """An upper bound on the windows of a code."""
    multisets = count_multisets(colors, block)
    if block in (2, 3) and colors % block == 0:
        # Round a cycle each symbol is in `block` windows, so each color's total is a multiple
        # of `block`. Over all multisets it is 1 more, and a multiset left out mends `block` colors.
        if cyclic:
            return multisets - colors // block
        if block == 2:
            return multisets - colors // 2 + 1
    return multisets


def least_colors(windows: int, capacity: Callable[[int], float]) -> int:
    """The least k for which the increasing `capacity(k)` reaches `windows`."""
    enough = 1
    while capacity(enough) < windows:
        enough *= 2
    return bisect_left(
        range(enough), True, lo=enough // 2 + 1, key=lambda k: capacity(k) >= windows
    )
