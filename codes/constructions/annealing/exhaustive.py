"""Prove, on a tiny grid, that a palette is too small, by trying every coloring."""

from itertools import combinations

import numpy as np

from codes.grid import Grid, lattice

MAX_SENSORS = 25
MAX_LOOKUPS = 50_000


def ruled_out(grid: Grid, n_colors: int, tolerate: int) -> bool:
    """True if no code exists. False if one does, or if it would take too long to tell."""
    if grid.n_installed > MAX_SENSORS:
        return False
    cells = grid.positions()[:, None] + lattice(grid.block)
    sensors = np.ravel_multi_index(tuple(cells.T), grid.size, mode="wrap").T
    sensors = np.unique(sensors, return_inverse=True)[1].reshape(sensors.shape)  # installed only
    blocks = [frozenset(block) for block in sensors.tolist()]
    completed_by = [[b for b in blocks if max(b) == last] for last in range(grid.n_installed)]
    sizes = {grid.volume, grid.volume - tolerate}
    shown_by: dict[tuple[int, ...], list[frozenset[int]]] = {}
    lookups = 0

    def may_extend(colors: list[int]) -> bool:
        if len(colors) == grid.n_installed or lookups > MAX_LOOKUPS:
            return True
        # Renaming colors changes nothing, so they are brought in in order.
        choices = range(min(max(colors, default=-1) + 2, n_colors))
        return any(may_follow([*colors, color]) for color in choices)

    def may_follow(colors: list[int]) -> bool:
        nonlocal lookups
        lookups += 1
        entered: list[list[frozenset[int]]] = []
        try:
            for block in completed_by[len(colors) - 1]:
                symbols = sorted(colors[sensor] for sensor in block)
                for seen in (seen for size in sizes for seen in combinations(symbols, size)):
                    lookups += 1
                    others = shown_by.setdefault(seen, [])
                    if any(len(block & other) < len(seen) for other in others):
                        return False
                    if block not in others:
                        others.append(block)
                        entered.append(others)
            return may_extend(colors)
        finally:
            for others in entered:
                others.pop()

    return not may_extend([])
