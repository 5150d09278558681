"""A prediction of the colors that `best_sequence` uses, without searching."""

import math

from codes.constructions.sequences.bounds import fewest_possible, least_colors, most_windows
from codes.constructions.sequences.request import count_windows, reduced


def estimated_colors(length: int, block: int, cyclic: bool = True) -> int:
    """Exact for blocks 1 and 2, and for block 3 up to length 54; otherwise seldom off, and by 1.

    The parameters are those of `best_sequence`.

    >>> estimated_colors(1000, 3)
    18
    """
    fewest = fewest_possible(length, block, cyclic)
    length, block = reduced(length, block, cyclic)
    if block <= 2:
        return fewest
    windows = count_windows(length, block, cyclic)
    return max(fewest, least_colors(windows, lambda k: _expected_windows(k, block, cyclic)))


def _expected_windows(colors: int, block: int, cyclic: bool) -> float:
    most = most_windows(colors, block, cyclic)
    if colors <= 2 or (block == 3 and colors <= 8):
        return most
    if cyclic and colors == 3:
        return 3 * block
    # Multisets left over for each one used: a fit to the longest codes that the search finds.
    crowding = block / colors
    waste = 0.003 + (0.12 if cyclic else 0.06) * crowding * math.sqrt(crowding)
    return most / (1 + waste)
