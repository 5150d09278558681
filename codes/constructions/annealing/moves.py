"""The kernels that remove conflicts. They return when the work done reaches `until`."""

from codes.arrays import Bits
from codes.constructions.annealing.board import (
    Board,
    cheapest_color,
    enter,
    has_rival,
    pick_up,
    recolor,
)
from codes.constructions.annealing.draws import below, streak
from codes.constructions.annealing.meter import COUNT, PROBES, work_done
from codes.constructions.annealing.views import Views, quotient, sensor_at
from codes.kernels.compiled import kernel


@kernel
def enter_all(views: Views, board: Board, start: int, stop: int) -> None:
    for view in range(start, stop):
        enter(views, board, view)


@kernel
def retire(views: Views, board: Board, stream: Bits, n_colors: int, start: int, until: int) -> int:
    """Recolor the sensors whose color is past the palette. Returns the sensor to go on from."""
    for sensor in range(start, len(board.colors)):
        board.meter[COUNT, PROBES] += 1
        if board.colors[sensor] >= n_colors:
            n_touched = pick_up(views, board, sensor)
            color = cheapest_color(views, board, stream, sensor, n_touched, n_colors, n_touched)
            recolor(views, board, sensor, n_touched, color)
            if work_done(board.meter) >= until:
                return sensor + 1
    return len(board.colors)


@kernel
def repair(views: Views, board: Board, stream: Bits, n_colors: int, noise: int, until: int) -> None:
    """Recolor sensors of views in conflict; each added conflict passes with chance `noise`."""
    n_patterns, volume = views.patterns.shape
    while board.n_suspects[0] > 0 and work_done(board.meter) < until:
        slot = below(stream, board.n_suspects[0])
        view = int(board.suspects[slot])
        if not has_rival(views, board, view, board.table.keys[view]):
            board.n_suspects[0] -= 1
            board.suspects[slot] = board.suspects[board.n_suspects[0]]
            board.suspected[view] = False
            continue
        position, cell = quotient(view, n_patterns), below(stream, volume)
        if not views.patterns[view - position * n_patterns, cell]:
            continue
        sensor = sensor_at(views, position, cell)
        n_touched = pick_up(views, board, sensor)
        limit = streak(stream, noise)
        for index in range(n_touched):
            view = board.touched[index]
            if board.suspected[view]:
                limit += has_rival(views, board, view, board.table.keys[view])
        color = cheapest_color(views, board, stream, sensor, n_touched, n_colors, limit)
        if color >= 0:
            recolor(views, board, sensor, n_touched, color)
