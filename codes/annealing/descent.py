"""Find a code with ample colors, then take colors away and repair what that breaks."""

from itertools import cycle

import numpy as np

from codes.annealing.board import SUSPECTS, Board, empty_board
from codes.annealing.bounds import ample_colors
from codes.annealing.budget import SLICE, Budget
from codes.annealing.draws import CERTAIN, many_below
from codes.annealing.guarantee import resolution
from codes.annealing.moves import enter_all, repair, retire, work_done
from codes.annealing.table import color_keys, compute_keys
from codes.annealing.views import list_views
from codes.arrays import Bits, Colors
from codes.grid import Grid

NOISES = (CERTAIN // 100, CERTAIN // 20, CERTAIN // 400, CERTAIN // 6)


class Descent:
    """`best` is always a complete code, so an interruption loses only the attempt in hand."""

    def __init__(self, grid: Grid, tolerate: int, stream: Bits, budget: Budget) -> None:
        self.grid, self.tolerate, self.stream, self.budget = grid, tolerate, stream, budget
        self.views = list_views(grid, [0, tolerate] if resolution(grid, tolerate) else [tolerate])
        self.best: Colors | None = None
        self.n_best: int | None = None

    def run(self, goal: int) -> None:
        board = self._first_code(goal)
        noises = cycle(NOISES)
        noise, caution = next(noises), 4
        while self.n_best > goal and not self.budget.spent:
            step = max((self.n_best - goal) // caution, 1)
            n_colors = self.n_best - step
            self._retire(board, n_colors)
            patience = 10 * SLICE
            while not self._repair(board, n_colors, noise, patience) and not self.budget.spent:
                if step > 1:
                    caution *= 4
                    board = self.load(self.best.copy(), self.n_best)
                    break
                noise = next(noises)

    def _first_code(self, goal):
        n_colors = max(goal, ample_colors(self.grid, self.tolerate))
        while n_colors < self.grid.n_sensors:
            colors = many_below(self.stream, n_colors, self.grid.n_sensors).astype(np.int32)
            board = self.load(colors, n_colors)
            if self._repair(board, n_colors, NOISES[0], 2 * SLICE):
                return board
            n_colors += n_colors // 2 + 1
        self.best, self.n_best = np.arange(self.grid.n_sensors, dtype=np.int32), self.grid.n_sensors
        return self.load(self.best.copy(), self.n_best)

    def load(self, colors: Colors, n_colors: int) -> Board:
        views, n_positions = self.views, self.grid.n_positions
        board = empty_board(views, n_positions, colors, color_keys(self.stream, n_colors))
        stride, n_patterns = max(2**18 // views.patterns.size, 1), len(views.kept)
        for start in range(0, n_positions, stride):
            stop, before = min(start + stride, n_positions), work_done(board)
            compute_keys(views, colors, board.key_of, board.table.keys, start, stop)
            enter_all(views, board, start * n_patterns, stop * n_patterns)
            self._charge(board, before, n_colors)
        return board

    def _retire(self, board: Board, n_colors: int) -> None:
        sensor = 0
        while sensor < self.grid.n_sensors:
            before = work_done(board)
            sensor = retire(self.views, board, self.stream, n_colors, sensor, before + SLICE)
            self._charge(board, before, n_colors)

    def _repair(self, board: Board, n_colors: int, noise: int, patience: int) -> bool:
        fewest, improved = board.counts[SUSPECTS], work_done(board)
        while board.counts[SUSPECTS]:
            before = work_done(board)
            if before - improved >= patience or (self.best is not None and self.budget.spent):
                return False
            repair(self.views, board, self.stream, n_colors, noise, before + SLICE)
            self._charge(board, before, n_colors)
            if board.counts[SUSPECTS] < fewest:
                fewest, improved = board.counts[SUSPECTS], work_done(board)
        self.best, self.n_best = board.colors.copy(), n_colors
        return True

    def _charge(self, board: Board, before: int, trying: int) -> None:
        self.budget.charge(
            work_done(board) - before, self.n_best, trying, int(board.counts[SUSPECTS])
        )
