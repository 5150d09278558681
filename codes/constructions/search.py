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

    The search ends at a proven lower bound or with its budget, but not before it has a first code.
    An interrupt is passed on.

    Args:
        grid: The sensors. On a floor, only the positions that exist need to differ.
        colors: Use exactly this many, one for each sensor at most, and spend the spare ones on
            accuracy under erasure. By default, as few as possible.
        tolerate: The missing symbols that the code must survive.
        seed: Picks the random moves.
        seconds: A budget on the clock.
        effort: A budget in counted work, which gives the same code on every machine. A unit is
            about a second; with neither budget, it is 10.
        progress: Called now and then with the state of the search.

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
    """What was `found` on a `grid`, as a code that states a guarantee if `tolerate` is not 0."""
    return MapCode(grid, found.color_map, "search", guarantee=found.guarantee if tolerate else None)
