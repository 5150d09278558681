"""Find a code with ample colors, then take colors away and repair what that breaks."""

import math
from itertools import cycle

import numpy as np

from codes.arrays import Bits, Colors
from codes.constructions.annealing.board import Board, empty_board
from codes.constructions.annealing.bounds import ample_colors
from codes.constructions.annealing.budget import SLICE, Budget
from codes.constructions.annealing.draws import CERTAIN, many_below
from codes.constructions.annealing.guarantee import guarded_losses
from codes.constructions.annealing.meter import work_done
from codes.constructions.annealing.moves import enter_all, repair, retire
from codes.constructions.annealing.table import color_keys, compute_keys
from codes.constructions.annealing.views import list_views, stretches
from codes.constructions.sequences import best_sequence
from codes.grid import Grid

NOISES = tuple(CERTAIN // odds for odds in (200, 500, 2000, 20, 70))
"""The chance to accept one more conflict. Each stall moves on: cool down, shake, cool down."""
PATIENCE = 40 * SLICE
"""The work without a new low in conflicts that counts as a stall."""
LONGEST_GENERATOR = 2**18
"""Up to this length a 1-D generator is quick to make. Its making is not charged to the budget."""


class Descent:
    """`best` is only ever a complete code, so stopping loses just the attempt in hand."""

    def __init__(self, grid: Grid, tolerate: int, stream: Bits, budget: Budget) -> None:
        self.grid, self.tolerate, self.stream, self.budget = grid, tolerate, stream, budget
        self.views = list_views(grid, guarded_losses(grid, tolerate))
        self.best: Colors | None = None
        self._n_best: int | None = None
        self._charged = 0

    def run(self, goal: int) -> Board:
        """Go down to `goal` colors, unless the budget runs out first."""
        board, n_colors = self._first_code(goal)
        caution = 4
        while n_colors > goal:
            step = max((n_colors - goal) // caution, 1)
            valid = board.colors.copy()
            self._retire(board, n_colors - step)
            if step == 1:
                noises = cycle(NOISES)
                while not self._repair(board, n_colors - 1, next(noises)):
                    pass
            elif not self._repair(board, n_colors - step, NOISES[0], 2 * self.budget.work):
                board, caution = self._load(valid, n_colors), 2 * caution
                continue
            n_colors -= step
        return board

    def _first_code(self, goal: int) -> tuple[Board, int]:
        grid, n_sensors = self.grid, self.grid.n_sensors
        if grid.ndim == 1 and not self.tolerate and n_sensors <= LONGEST_GENERATOR:
            # On a line the generators are at or near the optimum, which repair seldom reaches.
            return self._adopt(best_sequence(n_sensors, grid.volume, grid.cyclic), goal)
        n_colors = max(goal, ample_colors(grid, self.tolerate))
        while n_colors < n_sensors:
            colors = many_below(self.stream, n_colors, n_sensors).astype(np.int32)
            board = self._load(colors, n_colors)
            if self._repair(board, n_colors, NOISES[0], 3 * work_done(board.meter)):
                return board, n_colors
            n_colors *= 2
        # A color per sensor gives every guarantee that can be given.
        return self._adopt(np.arange(n_sensors, dtype=np.int32), goal)

    def _adopt(self, code: Colors, goal: int) -> tuple[Board, int]:
        """Start from a coloring that is known to be a code."""
        self.best, self._n_best = code, max(int(code.max()) + 1, goal)
        return self._load(code.copy(), self._n_best), self._n_best

    def _load(self, colors: Colors, n_colors: int) -> Board:
        views, n_patterns = self.views, len(self.views.kept)
        board = empty_board(views, self.grid.n_positions, colors, color_keys(self.stream, n_colors))
        self._charged = 0
        for start, stop in stretches(views, self.grid.n_positions):
            compute_keys(views, colors, board.key_of, board.table.keys, board.meter, start, stop)
            enter_all(views, board, start * n_patterns, stop * n_patterns)
            self._charge(board, n_colors)
        return board

    def _retire(self, board: Board, n_colors: int) -> None:
        sensor = 0
        while sensor < self.grid.n_sensors:
            sensor = retire(self.views, board, self.stream, n_colors, sensor, self._charged + SLICE)
            self._charge(board, n_colors)

    def _repair(self, board: Board, n_colors: int, noise: int, allowance: float = math.inf) -> bool:
        """Remove every conflict, or give up at a stall or well past `allowance` work."""
        deadline = self._charged + PATIENCE + allowance
        fewest, improved = board.n_suspects[0], self._charged
        while self._charged < min(improved + PATIENCE, deadline):
            repair(self.views, board, self.stream, n_colors, noise, self._charged + SLICE)
            solved = board.n_suspects[0] == 0
            if solved:
                self.best, self._n_best = board.colors.copy(), n_colors
            self._charge(board, n_colors)
            if solved:
                return True
            if board.n_suspects[0] < fewest:
                fewest, improved = board.n_suspects[0], self._charged
        return False

    def _charge(self, board: Board, trying: int) -> None:
        before, self._charged = self._charged, work_done(board.meter)
        self.budget.charge(self._charged - before, self._n_best, trying, int(board.n_suspects[0]))
