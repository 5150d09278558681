"""The grid of a scenario that gives no size: laid out on its floor plan."""

from pathlib import Path

from codes import load_floor
from simulator.experiment.listener import Listener
from simulator.scenario.rules import blaming, check_on_grid
from simulator.scenario.schema import GridSettings, Settings


class GridMaker:
    """Paths start at `base`. Each plan is read once for a whole sweep."""

    def __init__(self, base: Path, listener: Listener) -> None:
        self._base, self._listener = base, listener
        self._floors: dict[GridSettings, GridSettings] = {}

    def complete(self, settings: Settings) -> Settings:
        """The same settings, with a grid that can be built."""
        given = settings.grid
        if given.floor is None:
            return settings
        if given not in self._floors:
            with blaming("grid.floor"):
                self._floors[given] = self._on_floor(given, self._base / given.floor)
        settings = settings.model_copy(update={"grid": self._floors[given]})
        check_on_grid(settings)
        return settings

    def _on_floor(self, given: GridSettings, plan: Path) -> GridSettings:
        grid = load_floor(plan, given.spacing[0], given.block, given.resolution)
        assert grid.floor
        self._listener.note(f"{plan.name}: {' '.join(grid.floor.notes)}")
        return given.laid_out(grid, grid.floor.origin)
