"""An exact test that the windows of a sequence are distinct multisets."""

import numpy as np

from codes.arrays import Colors, Ints


def windows_differ(sequence: Colors, block: int, cyclic: bool) -> bool:
    """Whether no two windows hold the same colors.

    >>> sequence = np.array([0, 0, 1, 1], dtype=np.int32)
    >>> windows_differ(sequence, 2, cyclic=False), windows_differ(sequence, 2, cyclic=True)
    (True, False)
    """
    line = np.concatenate([sequence, sequence[: block - 1]]) if cyclic else sequence
    colors = int(line.max()) + 1
    if block < colors and colors**block < 2**63:
        names = _names_by_symbols(line, block, colors)
    else:
        names = _names_by_counts(line, block, colors)
    names.sort()
    return bool(np.all(names[1:] != names[:-1]))


def _names_by_symbols(line: Colors, block: int, colors: int) -> Ints:
    """Each window's sorted symbols, read as digits."""
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(line, block), axis=1)
    names = np.zeros(len(windows), dtype=np.int64)
    for digits in windows.T:
        names = names * colors + digits
    return names


def _names_by_counts(line: Colors, block: int, colors: int) -> Ints:
    """Each window's count of each color, read as digits."""
    names = np.zeros(len(line) - block + 1, dtype=np.int64)
    for color in range(1, colors):
        if names.max() >= 2**62 // (block + 1):
            names = np.unique(names, return_inverse=True)[1].astype(np.int64)
        running = np.concatenate([[0], np.cumsum(line == color)])
        names = names * (block + 1) + running[block:] - running[:-block]
    return names
