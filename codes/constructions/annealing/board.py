"""A coloring under change, with its conflicts kept up to date.

Two views are *rivals* when they show the same multiset at positions that must be told apart.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codes.arrays import Bits, Colors, Flags, Ints
from codes.constructions.annealing.draws import below
from codes.constructions.annealing.meter import (
    COUNT,
    HOPS,
    MOVES,
    PROBES,
    TOUCHES,
    TRIES,
    new_meter,
)
from codes.constructions.annealing.table import (
    END,
    Table,
    empty_table,
    first,
    link,
    power_of_two,
    unlink,
)
from codes.constructions.annealing.views import Views, must_differ, views_of
from codes.kernels.compiled import inline_kernel

SHORTLIST = 128
"""The most colors that are weighed for one move."""


class Board(NamedTuple):
    colors: Colors
    key_of: Ints
    """The key of each color."""
    table: Table
    taken: Bits
    """A bit per value of a key's low bits. It answers most lookups, and fits in the cache."""
    suspects: NDArray[np.int32]
    """Every view that has a rival, and some that no longer do."""
    suspected: Flags
    n_suspects: Ints
    """One number, in an array so that kernels can change it."""
    meter: Ints
    positions: Ints
    """Scratch for `views_of`."""
    touched: Ints
    """The views that hold the sensor in hand."""
    shortlist: Ints
    """Scratch: a color in the low half of each number, and its cost in the high half."""


def empty_board(views: Views, n_positions: int, colors: Colors, key_of: Ints) -> Board:
    n_views = n_positions * len(views.kept)
    return Board(
        colors=colors,
        key_of=key_of,
        table=empty_table(n_views),
        taken=np.zeros(power_of_two(max(32 * n_views, 1 << 18)) // 64, dtype=np.uint64),
        suspects=np.empty(n_views, dtype=np.int32),
        suspected=np.zeros(n_views, dtype=np.bool_),
        n_suspects=np.zeros(1, dtype=np.int64),
        meter=new_meter(n_views),
        positions=np.empty(views.patterns.shape[1], dtype=np.int64),
        touched=np.empty(views.patterns.size, dtype=np.int64),
        shortlist=np.empty(SHORTLIST, dtype=np.int64),
    )


@inline_kernel
def pick_up(views: Views, board: Board, sensor: int) -> int:
    """Take a sensor in hand: list its views in `touched`, and count them."""
    n_touched = views_of(views, sensor, board.positions, board.touched)
    board.meter[COUNT, TRIES] += 1
    board.meter[COUNT, TOUCHES] += n_touched
    return n_touched


@inline_kernel
def has_rival(views: Views, board: Board, view: int, key: int) -> bool:
    """Whether `view` would be in conflict if it had this key."""
    other = first(board.table, key)
    while other != END:
        board.meter[COUNT, HOPS] += 1
        if board.table.keys[other] == key and must_differ(views, view, other):
            return True
        other = board.table.links[other]
    return False


@inline_kernel
def enter(views: Views, board: Board, view: int) -> None:
    """Add a view under its key, and note the conflicts that this makes."""
    key = board.table.keys[view]
    if _is_taken(board, key):
        other = first(board.table, key)
        while other != END:
            board.meter[COUNT, HOPS] += 1
            if board.table.keys[other] == key and must_differ(views, view, other):
                _suspect(board, view)
                _suspect(board, other)
            other = board.table.links[other]
    word, bit = _locate(board, key)
    board.taken[word] |= np.uint64(1) << bit
    link(board.table, view)
    board.meter[COUNT, MOVES] += 1


@inline_kernel
def recolor(views: Views, board: Board, sensor: int, n_touched: int, color: int) -> None:
    """Give the sensor in hand a color."""
    shift = board.key_of[color] - board.key_of[board.colors[sensor]]
    board.colors[sensor] = color
    for index in range(n_touched):
        _leave(board, board.touched[index])
    for index in range(n_touched):
        board.table.keys[board.touched[index]] += shift
        enter(views, board, board.touched[index])


@inline_kernel
def cheapest_color(
    views: Views, board: Board, stream: Bits, sensor: int, n_touched: int, n_colors: int, limit: int
) -> int:
    """The new color that leaves the fewest views in conflict, or -1 if that is over `limit`."""
    current, shortlist = board.colors[sensor], board.shortlist
    color, count = below(stream, n_colors), 0
    for _ in range(min(n_colors, SHORTLIST)):
        shortlist[count] = color
        count += color != current
        color = color + 1 if color + 1 < n_colors else 0
    for index in range(n_touched):
        board.meter[COUNT, PROBES] += count
        view = board.touched[index]
        count = _weigh(views, board, view, board.key_of[current], count, limit)
        if count == 0:
            return -1
    best, ties = shortlist[0], 1
    for index in range(1, count):
        if shortlist[index] >> 32 < best >> 32:
            best, ties = shortlist[index], 1
        elif shortlist[index] >> 32 == best >> 32:
            ties += 1
            if below(stream, ties) == 0:
                best = shortlist[index]
    return int(best & 0xFFFFFFFF)


@inline_kernel
def _weigh(views: Views, board: Board, view: int, old_key: int, count: int, limit: int) -> int:
    """Add one view's cost to each shortlisted color, and keep those still within the limit."""
    rest, shortlist = board.table.keys[view] - old_key, board.shortlist
    if len(views.kept) == 1:
        for index in range(count):
            shortlist[index] += (
                _is_taken(board, rest + board.key_of[np.uint32(shortlist[index])]) << 32
            )
    else:
        # With symbols missing, a set bit may come from the view's own block, which is no conflict.
        for index in range(count):
            key = rest + board.key_of[np.uint32(shortlist[index])]
            if _is_taken(board, key) and has_rival(views, board, view, key):
                shortlist[index] += 1 << 32
    # A separate pass, so that the lookups above can wait for memory all at once.
    kept = 0
    for index in range(count):
        entry = shortlist[index]
        shortlist[np.uint64(kept)] = entry
        kept += entry >> 32 <= limit
    return kept


@inline_kernel
def _leave(board: Board, view: int) -> None:
    unlink(board.table, view)
    key, low_bits = board.table.keys[view], 64 * len(board.taken) - 1
    other = first(board.table, key)
    while other != END:
        board.meter[COUNT, HOPS] += 1
        if (board.table.keys[other] ^ key) & low_bits == 0:
            return
        other = board.table.links[other]
    word, bit = _locate(board, key)
    board.taken[word] &= ~(np.uint64(1) << bit)


@inline_kernel
def _is_taken(board: Board, key: int) -> int:
    word, bit = _locate(board, key)
    return np.int64(board.taken[word] >> bit & np.uint64(1))  # type: ignore[return-value]


@inline_kernel
def _locate(board: Board, key: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(key >> 6 & len(board.taken) - 1), np.uint64(key & 63)


@inline_kernel
def _suspect(board: Board, view: int) -> None:
    if not board.suspected[view]:
        board.suspected[view] = True
        board.suspects[board.n_suspects[0]] = view
        board.n_suspects[0] += 1
