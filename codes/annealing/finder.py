"""The search from request to verified result."""

from collections.abc import Callable

import numpy as np

from codes.annealing.bounds import fewest_colors
from codes.annealing.budget import Budget
from codes.annealing.descent import Descent
from codes.annealing.draws import new_stream
from codes.annealing.guarantee import describe, holds, resolution
from codes.annealing.results import Found, Progress
from codes.errors import InputError, NoCodeError
from codes.grid import Grid, require_codable, require_enumerable


def find_coloring(
    grid: Grid,
    *,
    colors: int | None = None,
    tolerate: int = 0,
    seed: int = 0,
    seconds: float | None = None,
    effort: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Found:
    """Search for a coloring that tells every position apart."""
    require_enumerable(grid, "a search")
    require_codable(grid)
    if not 0 <= tolerate < grid.volume:
        raise InputError(f"tolerate must be from 0 to {grid.volume - 1}, got {tolerate}")
    bound = fewest_colors(grid, tolerate)
    if colors is not None and colors < bound:
        raise NoCodeError(f"the {grid} needs at least {bound} colors, got {colors}")
    budget = Budget(seconds, 10 if seconds is None and effort is None else effort, progress)
    descent = Descent(grid, tolerate, new_stream(seed), budget)
    interrupted = False
    try:
        descent.run(colors or bound)
    except KeyboardInterrupt:
        if descent.best is None:
            raise
        interrupted = True
    assert descent.best is not None
    used, color_map = np.unique(descent.best, return_inverse=True)
    if colors is not None and len(used) > colors:
        raise NoCodeError(f"no code with {colors} colors was found; allow more time or colors")
    result = color_map.astype(np.int32).reshape(grid.size)
    assert holds(grid, result, tolerate)
    return Found(
        result,
        len(used),
        len(used) == bound,
        interrupted,
        resolution(grid, tolerate),
        describe(grid, tolerate),
    )
