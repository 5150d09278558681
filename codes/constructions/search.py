"""Searched codes: a stored map found by local search."""

from collections.abc import Callable

from codes.code import Code
from codes.constructions.annealing import Found, Progress, find_coloring
from codes.constructions.stored_map import MapCode
from codes.grid import Grid


def search(
    grid: Grid,
    *,
    colors: int | None = None,
    tolerate: int = 0,
    seed: int = 0,
    seconds: float | None = None,
    effort: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Code:
    """Search for a code with the fewest colors, or for the most robust one with `colors` of them.

    The budget is `seconds` of the clock, or `effort`, which counts work (a unit is about a
    second) and so gives the same code on every machine. An interrupt is passed on.

    >>> search(Grid(size=(8, 8), block=(2, 2)), colors=7, effort=0.1).n_colors
    7
    """
    found = find_coloring(
        grid,
        colors=colors,
        tolerate=tolerate,
        seed=seed,
        seconds=seconds,
        effort=effort,
        progress=progress,
    )
    if found.interrupted:
        raise KeyboardInterrupt
    return found_code(grid, found, tolerate)


def found_code(grid: Grid, found: Found, tolerate: int) -> Code:
    return MapCode(grid, found.color_map, "search", guarantee=found.guarantee if tolerate else None)
