"""The repair list: what has been learned of each sensor, as a table that can be read back."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from codes import InputError
from codes.arrays import Colors, Floats, Ints
from codes.files.saving import replacing
from codes.files.text import spreadsheet_safe
from codes.files.text.table import Table
from codes.kernels.coloring import numbers_of, points_of, sensor_colors
from simulator.models.frames import populations
from simulator.observer.health import Health

if TYPE_CHECKING:
    import pandas as pd

VERDICT = 0.9
"""A sensor is called failed, or working, when that is likelier than this."""
LISTED_IN_FULL = 2**20
"""On a grid of more sensors, the list has only those that were visited."""
_LEAST_VISITS = 0.5


class HealthList(NamedTuple):
    sensors: Ints  # row-major numbers, ascending
    colors: Colors
    p_dead: Floats
    p_stuck: Floats
    visits: Floats

    @property
    def failed(self) -> Any:
        return self.p_dead + self.p_stuck > VERDICT

    @property
    def visited(self) -> Any:
        return (self.visits >= _LEAST_VISITS) | self.failed

    @property
    def status(self) -> Any:
        """A silent sensor is "failed" while it is open whether it is dead or stuck."""
        cases = {
            "dead": self.p_dead > VERDICT,
            "stuck": self.p_stuck > VERDICT,
            "failed": self.failed,
            "unvisited": ~self.visited,
            "working": self.p_dead + self.p_stuck < 1 - VERDICT,
        }
        return np.select(list(cases.values()), list(cases), "unsure")


def list_health(health: Health) -> HealthList:
    """A color's stuck LEDs are shared among its sensors, by their chances of being silent."""
    code, grid, prior = health.code, health.code.grid, health.table.prior
    sensors, silent, visits = health.known()
    if grid.installed is not None or grid.n_sensors <= LISTED_IN_FULL:
        every = (
            np.arange(grid.n_sensors) if grid.installed is None else np.flatnonzero(grid.installed)
        )
        columns = np.full(len(every), prior), np.zeros(len(every))
        for column, values in zip(columns, (silent, visits), strict=True):
            column[np.searchsorted(every, sensors)] = values
        sensors, (silent, visits) = every, columns
    colors = sensor_colors(code.coloring, points_of(sensors, grid.size))
    stuck = health.background.stuck_counts()
    if stuck.any():
        expected = populations(code) * prior + np.bincount(colors, silent - prior, code.n_colors)
        stuck = np.minimum(stuck / np.maximum(expected, 1e-9), 1)
    return HealthList(sensors, colors, silent * (1 - stuck[colors]), silent * stuck[colors], visits)


def health_table(health: Health) -> "pd.DataFrame":
    """The list with the columns x0, x1, ..., p_dead, p_stuck, status, visits and color."""
    import pandas as pd

    listed, grid = list_health(health), health.code.grid
    points, names = points_of(listed.sensors, grid.size), health.code.color_names
    table = pd.DataFrame({f"x{axis}": column for axis, column in enumerate(points.T)}).assign(
        p_dead=listed.p_dead,
        p_stuck=listed.p_stuck,
        status=listed.status,
        visits=listed.visits,
        color=np.array(names)[listed.colors] if names else listed.colors,
    )
    if grid.floor:
        table["x_m"], table["y_m"] = grid.floor.to_meters(points).T
    return table


def save_health(health: Health, path: Path) -> None:
    table = health_table(health).round({"p_dead": 4, "p_stuck": 4, "visits": 2, "x_m": 4, "y_m": 4})
    if health.code.color_names:
        table["color"] = table["color"].map(spreadsheet_safe)
    with replacing(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")


def restore_health(health: Health, earlier: "pd.DataFrame | str | PathLike[str]") -> None:
    """Start from an earlier list, given as a table or as its file."""
    grid = health.code.grid
    source, lines, columns = _columns(earlier, [f"x{axis}" for axis in range(grid.ndim)])

    def require(good: Any, cause: str) -> None:
        if not good.all():
            raise InputError(f"{source}, {lines[good.argmin()]}: {cause}")

    points = np.column_stack([columns[f"x{axis}"] for axis in range(grid.ndim)])
    inside = ((points >= 0) & (points < grid.size) & (points == np.floor(points))).all(axis=1)
    require(inside, f"this is no sensor of the code's {grid}")
    sensors = numbers_of(points.astype(np.int64), grid.size)
    colors = health.code.colors_at(points)
    require(colors >= 0, "no sensor is installed here")
    if "color" in columns and not health.code.color_names:
        require(columns["color"] == colors, "the color differs, so the list is another code's")
    firsts = np.unique(sensors, return_index=True)[1]
    require(np.isin(np.arange(len(sensors)), firsts), "this sensor is listed twice")
    dead, stuck = columns["p_dead"], columns.get("p_stuck", np.zeros(len(sensors)))
    require((dead >= 0) & (stuck >= 0) & (dead + stuck <= 1.001), "chances must be from 0 to 1")
    visits = columns.get("visits", np.ones(len(sensors)))
    require((visits >= 0) & (visits < np.inf), "visits must be a number, 0 or more")
    health.restore(sensors, dead + stuck, visits)
    if "p_stuck" in columns:
        health.background.restore(np.bincount(colors, stuck, health.code.n_colors).astype(float))


def _columns(
    earlier: "pd.DataFrame | str | PathLike[str]", axes: list[str]
) -> tuple[str, list[str], dict[str, Floats]]:
    """What to call the list and each of its rows, and its columns of numbers."""
    import pandas as pd

    if isinstance(earlier, pd.DataFrame):
        names = _known_columns("the health list", list(map(str, earlier.columns)), axes)
        numbers = earlier.iloc[:, list(names.values())].apply(pd.to_numeric, errors="coerce")
        columns = dict(zip(names, numbers.to_numpy(np.float64).T, strict=True))
        return "the health list", [f"row {label}" for label in earlier.index], columns
    if not isinstance(earlier, str | PathLike):
        raise InputError(f"health must be a DataFrame or the path of a file, got {earlier!r}")
    table = Table(Path(earlier))
    header = [cell.strip().lower() for cell in table.head.pop(0)[1]]
    names = _known_columns(str(earlier), header, axes)
    rows = [row for batch in table.batches(len(header)) for row in batch] if table.head else []

    def read(name: str, column: int) -> Floats:
        if not rows or (name == "color" and not all(row[column].isdecimal() for _, row in rows)):
            return np.full(len(rows), np.nan)
        return np.array(table.convert(rows, column, table.numbers.real))

    columns = {name: read(name, column) for name, column in names.items()}
    return str(earlier), [f"line {line}" for line, _ in rows], columns


def _known_columns(source: str, header: list[str], axes: list[str]) -> dict[str, int]:
    needed = [*axes, "p_dead"]
    if any(header.count(name) != 1 for name in needed) or f"x{len(axes)}" in header:
        cause = f"needs the columns {', '.join(needed)}, once each; got {', '.join(header[:12])}"
        raise InputError(f"{source}: {cause}")
    known = (*needed, "p_stuck", "visits", "color")
    return {name: header.index(name) for name in known if name in header}
