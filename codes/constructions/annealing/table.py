"""A hash table from multisets of colors to the views that show them.

A multiset's key is the sum of a random number per color, so recoloring a sensor shifts the key
of every view that holds it by the same amount.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Bits, Colors, Ints
from codes.constructions.annealing.draws import many_below
from codes.constructions.annealing.meter import COUNT, PROBES, TOUCHES
from codes.constructions.annealing.views import Views, sensor_at
from codes.kernels.compiled import inline_kernel, kernel

END = -1


class Table(NamedTuple):
    keys: Ints
    """The key of each view."""
    heads: NDArray[np.int32]
    """The first view in each bucket."""
    links: NDArray[np.int32]
    """The next view in the same bucket."""


def empty_table(n_views: int) -> Table:
    return Table(
        keys=np.empty(n_views, dtype=np.int64),
        heads=np.full(power_of_two(max(n_views, min(4 * n_views, 1 << 16))), END, dtype=np.int32),
        links=np.empty(n_views, dtype=np.int32),
    )


def color_keys(stream: Bits, n_colors: int) -> Ints:
    """54 random bits per color, so that the largest block's sum cannot overflow."""
    return many_below(stream, 1 << 27, n_colors) << 27 | many_below(stream, 1 << 27, n_colors)


def power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


@inline_kernel
def first(table: Table, key: int) -> int:
    """The start of the chain that holds every view with this key, among others."""
    return int(table.heads[key & (len(table.heads) - 1)])


@inline_kernel
def link(table: Table, view: int) -> None:
    bucket = table.keys[view] & (len(table.heads) - 1)
    table.links[view] = table.heads[bucket]
    table.heads[bucket] = view


@inline_kernel
def unlink(table: Table, view: int) -> None:
    bucket = table.keys[view] & (len(table.heads) - 1)
    before = table.heads[bucket]
    if before == view:
        table.heads[bucket] = table.links[view]
        return
    while table.links[before] != view:
        before = table.links[before]
    table.links[before] = table.links[view]


@kernel
def compute_keys(
    views: Views, colors: Colors, key_of: Ints, keys: Ints, meter: Ints, start: int, stop: int
) -> None:
    """Fill in the keys of the views at positions start..stop-1."""
    n_patterns, volume = views.patterns.shape
    meter[COUNT, TOUCHES] += (stop - start) * volume * views.axes.shape[1]
    meter[COUNT, PROBES] += (stop - start) * volume * n_patterns
    for position in range(start, stop):
        for pattern in range(n_patterns):
            keys[position * n_patterns + pattern] = 0
        for cell in range(volume):
            key = key_of[colors[sensor_at(views, position, cell)]]
            for pattern in range(n_patterns):
                keys[position * n_patterns + pattern] += key * views.patterns[pattern, cell]
