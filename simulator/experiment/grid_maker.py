"""The grid of a scenario that gives no size: laid out on a floor plan, or round a recording."""

from pathlib import Path

import numpy as np

from codes import Grid, InputError, load_floor
from codes.arrays import Floats
from simulator.experiment.listener import Listener
from simulator.experiment.replay_loader import ReplayLoader
from simulator.scenario.rules import SettingError, blaming, check_axes, check_on_grid
from simulator.scenario.schema import GridSettings, Settings


class GridMaker:
    """Paths start at `base`. Each plan is read once for a whole sweep."""

    def __init__(self, base: Path, listener: Listener, replays: ReplayLoader) -> None:
        self._base, self._listener, self._replays = base, listener, replays
        self._floors: dict[GridSettings, GridSettings] = {}

    def complete(self, settings: Settings) -> Settings:
        """The same settings, with a grid that can be built."""
        given = settings.grid
        if given.size:
            return settings
        if given.floor is None:
            grid = _fitted(settings, self._replays.recording(settings).points)
        elif (grid := self._floors.get(given, given)) is given:
            grid = self._floors[given] = self._on_floor(given, self._base / given.floor)
        settings = settings.model_copy(update={"grid": grid})
        check_on_grid(settings)
        return settings

    def _on_floor(self, given: GridSettings, plan: Path) -> GridSettings:
        with blaming("grid.floor"):
            grid = load_floor(plan, given.spacing[0], given.block, given.resolution)
        assert grid.floor
        self._listener.note(f"{plan.name}: {' '.join(grid.floor.notes)}")
        return given.laid_out(grid, grid.floor.origin)


def _fitted(settings: Settings, points: Floats) -> GridSettings:
    """The smallest flat grid that holds all `points`. Its origin is a multiple of the spacing."""
    given, ndim, real = settings.grid, points.shape[1], bool(settings.sensors.range)
    check_axes(given, ndim)
    block = given.block * ndim if len(given.block) == 1 else given.block
    down, up = (np.floor, np.ceil) if real else (np.rint, np.rint)
    with np.errstate(over="ignore", invalid="ignore"):
        low, high = (end * settings.objects.scale for end in (points.min(0), points.max(0)))
        origin = np.broadcast_to(given.origin, ndim)
        if "origin" not in given.model_fields_set:
            origin = down(low / given.spacing) * given.spacing + 0.0  # -0.0 is 0.0
            origin -= (down((low - origin) / given.spacing) < 0) * np.array(given.spacing)
        last = np.nan_to_num(up((high - origin) / given.spacing), nan=np.inf).clip(0, 2.0**62)
    size = np.maximum(last + 1, np.maximum(block, 2)) if real else last + block
    try:
        grid = Grid(map(int, size), block, "flat")
    except InputError as error:
        key = "grid.block" if str(error).startswith("block") else "grid.spacing"
        raise SettingError(f"gives no grid for the recording: {error}", key) from None
    return given.laid_out(grid, tuple(origin.tolist()))
