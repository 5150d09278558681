"""Codes for block 2 with the fewest colors.

A window is an edge of the complete graph on the colors, loops included, and a code is a trail.
"""

import numpy as np

from codes.arrays import Colors


def closed_trail(length: int, colors: int) -> Colors:
    """A cyclic code, given the fewest `colors` that `length` allows.

    >>> closed_trail(8, 4).tolist()
    [0, 0, 2, 2, 1, 1, 3, 3]
    """
    whole = _circuit(colors)
    # A doubled color survives a loss best, so trade zigzags of 4 edges for as many loops as fit.
    for surplus in range((len(whole) + colors - length) // 4 * 4, 0, -4):
        circuit = np.concatenate([whole[: -surplus - 1], whole[-1:]])
        if length - len(circuit) <= len(np.unique(circuit)):
            return _with_loops(circuit, length - len(circuit))
    return _with_loops(whole, length - len(whole))


def open_trail(length: int, colors: int) -> Colors:
    """A flat code, given the fewest `colors` that `length` allows."""
    if colors <= 2:
        longest = np.array([0, 0, 1, 1], dtype=np.int32)
        return longest[:length] if colors == 1 else longest[-length:]
    # An even count of colors leaves the edge from 0 to 1 out of the circuit.
    ending = np.array([0] if colors % 2 else [0, 1], dtype=np.int32)
    return np.concatenate([_with_loops(_circuit(colors), colors), ending])[:length]


def _circuit(colors: int) -> Colors:
    """An Euler circuit from 0, without loops, and without a perfect matching if `colors` is even.

    Each round brings in two colors u and v, and zigzags over the older ones: 0 u 1 v 2 u ...
    """
    rounds = []
    for older in range(2 - colors % 2, colors, 2):
        zigzag = np.full(2 * older + older % 2, older + 1, dtype=np.int32)
        zigzag[: 2 * older : 2] = np.arange(older)
        zigzag[1::4] = older
        rounds.append(zigzag)
    return np.concatenate(rounds)


def _with_loops(circuit: Colors, loops: int) -> Colors:
    """Double the first visit to each of `loops` colors."""
    first = np.unique(circuit, return_index=True)[1][:loops]
    return np.insert(circuit, first, circuit[first])
