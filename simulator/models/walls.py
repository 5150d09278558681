"""Whether a wall stands between a point and a sensor."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codes import Grid
from codes.arrays import Flags, Floats, Ints
from codes.kernels.compiled import inner_kernel, kernel


class Walls(NamedTuple):
    """A floor's plan for kernels. Without a floor, its rasters are empty."""

    free: Flags  # the point u lies in the pixel floor((u - corner) * pixels_per_cell)
    installed: Flags
    corner: tuple[float, float]
    pixels_per_cell: float


NO_WALLS = Walls(np.empty((0, 0), np.bool_), np.empty((0, 0), np.bool_), (0.0, 0.0), 1.0)


@lru_cache(maxsize=4)
def walls_of(grid: Grid) -> Walls:
    floor = grid.floor
    if floor is None:
        return NO_WALLS
    free, installed = (np.array(raster, order="C") for raster in (floor.free, grid.installed))
    corner = float(floor.corner[0]), float(floor.corner[1])
    return Walls(free, installed, corner, float(floor.pixels_per_cell))


@inner_kernel
def sees(walls: Walls, x0: int, x1: int, u0: float, u1: float) -> bool:
    """Whether a sensor stands at (x0, x1), with free floor all the way to the point (u0, u1)."""
    if not walls.installed[x0, x1]:
        return False
    # Samples half a pixel apart, each checked with the pixel that a diagonal step slips past.
    samples = int(2 * math.hypot(u0 - x0, u1 - x1) * walls.pixels_per_cell) + 1
    before = int((x0 - walls.corner[0]) * walls.pixels_per_cell)
    for sample in range(1, samples + 1):
        share = (sample - 0.5) / samples
        i = int((x0 + share * (u0 - x0) - walls.corner[0]) * walls.pixels_per_cell)
        j = int((x1 + share * (u1 - x1) - walls.corner[1]) * walls.pixels_per_cell)
        inside = 0 <= i < walls.free.shape[0] and 0 <= j < walls.free.shape[1]
        if not (inside and walls.free[i, j] and walls.free[before, j]):
            return False
        before = i
    return True


@kernel
def unobstructed(walls: Walls, points: Floats, sensors: Ints, flags: Flags) -> None:
    """Clear the flag of each of a point's (N, k, 2) `sensors` that does not see it."""
    for row in range(len(points)):
        for column in range(sensors.shape[1]):
            if flags[row, column]:
                x0, x1 = sensors[row, column, 0], sensors[row, column, 1]
                flags[row, column] = sees(walls, x0, x1, points[row, 0], points[row, 1])
