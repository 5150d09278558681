"""The start of one trial, frame by frame, for an animation."""

import numpy as np

from codes import Code
from codes.arrays import Ints
from codes.grid import lattice
from codes.kernels.coloring import numbers_of
from simulator.experiment.job import Job
from simulator.experiment.trial import run_trial
from simulator.observer.estimates import Estimates
from simulator.results.film import Film, Still
from simulator.world.world import Frames, World

# Sensors along a side: around one object, and for a crowd or a plan.
_WINDOW, _WIDE_WINDOW = 48, 160


def film(job: Job, frames: int) -> Film:
    code, grid = job.code, job.code.grid
    window = _WIDE_WINDOW if job.assumed.slots > 1 or grid.floor else _WINDOW
    shape = tuple(min(side, window) for side in grid.size[:2])
    stills: list[Still] = []
    estimated: list[Ints] = []
    corner = np.zeros(grid.ndim, dtype=np.int64)

    def keep_still(world: World, truth: Frames) -> None:
        present = truth.positions[0][truth.positions[0, :, 0] >= 0]
        if len(present):
            _follow(code, shape, corner, present[0].astype(np.int64))
        sensors = lattice(shape + (1,) * (grid.ndim - len(shape))) + corner
        numbers, colors = numbers_of(sensors, grid.size), code.colors_at(sensors)
        around, chances = world.sensing.detection(present)
        around[:, :, len(shape) :] = corner[len(shape) :]
        near = np.isin(numbers, numbers_of(around[chances > 0.5], grid.size))
        dead = world.failed(numbers, colors, truth.first)
        lit = (near | np.isin(numbers, world.always_on)) & ~dead
        across = -1, shape[-1]
        leds = colors.reshape(across), lit.reshape(across), dead.reshape(across)
        stills.append(Still(corner.copy(), *leds, truth.positions[0], truth.seen[0]))

    def keep_estimates(_: Frames, estimates: Estimates, __: Ints) -> None:
        estimated.extend(estimates.positions)

    run_trial(job, 0, keep_estimates, frames=frames, stretch=1, on_rendered=keep_still)
    return Film(code, stills, np.array(estimated), job.assumed.decoder)


def _follow(code: Code, shape: tuple[int, ...], corner: Ints, position: Ints) -> None:
    """Move the window when the object leaves it. Past two axes, it is the object's own layer."""
    grid = code.grid
    for axis, side in enumerate(shape):
        if not 0 <= position[axis] - corner[axis] <= side - grid.block[axis]:
            corner[axis] = min(max(position[axis] - side // 2, 0), grid.size[axis] - side)
    corner[2:] = position[2:]
