"""Where on the grid errors fall."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from codes import Code, Grid
from codes.arrays import Floats, Ints
from codes.erasures import miss_chances
from simulator.report.plan import draw_plan, draw_tiles, plan_inches
from simulator.report.series import Series, scored
from simulator.report.style import MOST_PANELS, literal, panels
from simulator.results.exact import expected
from simulator.results.results import PointDetails

_MOST_TILES = 512


def error_map(
    series: list[Series], where: str, code_of: Callable[[PointDetails], Code | None]
) -> tuple[str, Figure]:
    """A caption, and the share of frames missed at each place over the first two axes.

    A snapshot's count of misses mostly shows which position wins a tie. So where a point has an
    exact curve, its map is computed from the code, with each tie shared among its candidates.

    Args:
        series: One point each, for a panel each.
        where: Words that say which points these are.
        code_of: Gives a point's code, or None if its file is gone.
    """
    series = [one for one in series if one.points[0].places][:MOST_PANELS]
    points = [one.points[0] for one in series]
    grids, rates, exact = [], [], []
    for point in points:
        given = point.settings["grid"]
        code = code_of(point) if point.exact or given.get("floor") else None
        grids.append(code.grid if code else Grid(given["size"], given["block"], given["topology"]))
        exact.append(bool(code and point.exact))
        rates.append(_exact_rates(code, point) if code and point.exact else _counted_rates(point))
    every = np.concatenate([rate[~np.isnan(rate)] for rate in rates])
    top = every.max(initial=0) or 1
    if not any(exact) and grids[0].ndim > 1 and every.any():
        # A rarely visited place with one miss would set the scale, and darken all the rest.
        top = np.quantile(every, 0.99) or top
    name = f"Share of {scored(series)} missed"
    inches = (3.4, 3.3) if len(series) > 1 else (5.0, 4.0)
    if floor := grids[0].floor:
        inches = plan_inches(floor, 4.7)
    figure, axes = panels(len(series), *inches)
    shades = None
    for one, grid, rate, is_exact, ax in zip(series, grids, rates, exact, axes, strict=True):
        ax.set_title(one.label + ", exact" * (is_exact and not all(exact)), size=10 if floor else 8)
        shades = _draw(ax, grid, rate, top, name) or shades
    if shades:
        clipped = "max" if every.max(initial=0) > top else "neither"
        figure.colorbar(shades, ax=axes, label=name, extend=clipped, aspect=30)
    figure.suptitle(literal(where), fontsize="medium")
    return _caption(points, exact), figure


def _caption(points: list[PointDetails], exact: list[bool]) -> str:
    counted = [point for point, is_exact in zip(points, exact, strict=True) if not is_exact]
    sentences = ["Where errors fall, by true position."]
    if any(exact):
        which = "Exact maps are" if counted else "This is"
        sentences.append(f"{which} computed from the code, with a tie shared among its candidates.")
    if counted:
        sentences.append("No object was ever where it is white.")
    if any(point.settings["observer"]["decoder"] == "snapshot" for point in counted):
        sentences.append("In a count, ties go to the first position, which favors the origin.")
    return " ".join(sentences)


def _counted_rates(point: PointDetails) -> Floats:
    objects, misses = np.moveaxis(np.array(point.places), -1, 0)
    return np.where(objects > 0, misses / np.maximum(objects, 1), np.nan)


def _exact_rates(code: Code, point: PointDetails) -> Floats:
    grid, faults = code.grid, point.settings["faults"]
    chances = [expected(only.tolist(), faults) for only in np.eye(grid.volume + 1)]
    rates = np.full(grid.extent, np.nan)
    rates[tuple(grid.positions().T)] = chances @ miss_chances(code)
    projected: Floats = rates.reshape(*(*grid.extent, 1)[:2], -1).mean(axis=2)
    return projected


def _draw(ax: Axes, grid: Grid, rates: Floats, top: float, name: str) -> ScalarMappable | None:
    """Spread the `rates` evenly over the positions. A line needs no color scale."""
    scale: dict[str, Any] = {"vmin": 0, "vmax": top, "cmap": "viridis"}
    if grid.floor:
        # A position is drawn as the cell round the middle of its block.
        low = np.divide(grid.block, 2) - 1
        tiles = draw_tiles(ax, grid.floor, _on_floor(grid, rates), low, grid.extent, **scale)
        draw_plan(ax, grid.floor)
        return tiles
    if grid.ndim == 1:
        ax.stairs(rates[:, 0], np.linspace(-0.5, grid.extent[0] - 0.5, len(rates) + 1), fill=True)
        ax.set(xlabel="x0", ylabel=name, ylim=(0, 1.05 * top))
        return None
    box = (-0.5, grid.extent[1] - 0.5, grid.extent[0] - 0.5, -0.5)
    image = ax.imshow(rates, extent=box, aspect="auto", **scale)
    ax.set(xlabel="x1 (column)", ylabel="x0 (row)")
    ax.locator_params(integer=True, nbins=6)
    return image


def _on_floor(grid: Grid, rates: Floats) -> Floats:
    """The rate of each position's bin, so that no bin colors a place where no object can be."""
    assert grid.allowed is not None
    shown = [_bins(min(side, _MOST_TILES), side) for side in grid.extent]
    bins = [_bins(*sides)[at] for at, *sides in zip(shown, grid.extent, rates.shape, strict=True)]
    return np.where(grid.allowed[np.ix_(*shown)], rates[np.ix_(*bins)], np.nan)


def _bins(count: int, n_bins: int) -> Ints:
    """Which of `n_bins` equal parts of a line holds the middle of each of `count` equal parts."""
    return ((np.arange(count) + 0.5) * (n_bins / count)).astype(np.int64)
