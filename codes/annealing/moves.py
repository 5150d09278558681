"""The kernels that remove conflicts. Each stops after a given amount of work."""

from codes.annealing.board import (
    HOPS,
    MOVES,
    PROBES,
    SUSPECTS,
    Board,
    cheapest_color,
    enter,
    has_rival,
    recolor,
)
from codes.annealing.draws import below, streak
from codes.annealing.views import Views, quotient, sensor_at, views_of
from codes.arrays import Bits
from codes.compiled import inline_kernel, kernel


@inline_kernel
def work_done(board: Board) -> int:
    return int(board.counts[PROBES] + 8 * board.counts[HOPS] + 20 * board.counts[MOVES])


@kernel
def enter_all(views: Views, board: Board, start: int, stop: int) -> None:
    for view in range(start, stop):
        enter(views, board, view)


@kernel
def retire(views: Views, board: Board, stream: Bits, n_colors: int, start: int, until: int) -> int:
    """Recolor the sensors whose color is past the palette. Returns the sensor to go on from."""
    for sensor in range(start, len(board.colors)):
        board.counts[PROBES] += 1
        if board.colors[sensor] >= n_colors:
            n_touched = views_of(views, sensor, board.positions, board.touched)
            color = cheapest_color(views, board, stream, sensor, n_touched, n_colors, n_touched)
            recolor(views, board, sensor, n_touched, color)
            if work_done(board) >= until:
                return sensor + 1
    return len(board.colors)


@kernel
def repair(views: Views, board: Board, stream: Bits, n_colors: int, noise: int, until: int) -> None:
    """Recolor sensors of views in conflict; each added conflict passes with chance `noise`."""
    n_patterns, volume = views.patterns.shape
    while board.counts[SUSPECTS] > 0 and work_done(board) < until:
        board.counts[PROBES] += 60
        slot = below(stream, board.counts[SUSPECTS])
        view = int(board.suspects[slot])
        if not has_rival(views, board, view, board.table.keys[view]):
            board.counts[SUSPECTS] -= 1
            board.suspects[slot] = board.suspects[board.counts[SUSPECTS]]
            board.suspected[view] = False
            continue
        position, cell = quotient(view, n_patterns), below(stream, volume)
        if not views.patterns[view - position * n_patterns, cell]:
            continue
        sensor = sensor_at(views, position, cell)
        n_touched = views_of(views, sensor, board.positions, board.touched)
        limit = streak(stream, noise)
        for index in range(n_touched):
            view = board.touched[index]
            if board.suspected[view]:
                limit += has_rival(views, board, view, board.table.keys[view])
        color = cheapest_color(views, board, stream, sensor, n_touched, n_colors, limit)
        if color >= 0:
            recolor(views, board, sensor, n_touched, color)
